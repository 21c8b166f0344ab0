//! Replay jobs.

use std::future::ready;

use axum::response::Response;
use futures_util::{StreamExt, stream};
use lockstep_proto::v1::{self, SubmitJobRequest};

use super::exchange::{Exchange, Framed, Request};
use super::replay::{format, options, replies, summary};
use super::required;
use super::streams::{MOST_MESSAGE_BYTES, first, incoming, outgoing};
use crate::model::{JobStatus, JobView};
use crate::{Call, Operation, Problem, Service};

pub async fn submit(exchange: Exchange) -> Result<Response, Problem> {
    let Exchange { service, caller, body } = exchange;
    let call = service.begin(Operation::SubmitJob, &caller)?;
    let mut messages = incoming(body, MOST_MESSAGE_BYTES);
    let head: SubmitJobRequest = first(&service, &mut messages).await?;
    let (program, options) = options(head.options)?;
    let rest = stream::try_unfold((messages, head.last), async |(mut messages, is_whole)| {
        match (
            messages.next().await.transpose()?.map(SubmitJobRequest::read).transpose()?,
            is_whole,
        ) {
            (None, true) => Ok(None),
            (None, false) => Err(Problem::invalid("the upload ended before a message with `last`")),
            (Some(_), true) => Err(Problem::invalid("a message follows the one with `last`")),
            (Some(SubmitJobRequest { options: None, data, last, .. }), false) => {
                Ok(Some((data, (messages, last))))
            }
            (Some(_), false) => Err(Problem::invalid("only the first message may have options")),
        }
    });
    let input = stream::once(ready(Ok(head.data))).chain(rest);
    let view = service.submit_job(call, &program, options, input).await?;
    Ok(Framed::of(&job(view))?.into_response())
}

pub async fn list(
    service: Service,
    call: Call,
    _: v1::ListJobsRequest,
) -> Result<v1::ListJobsResponse, Problem> {
    let jobs = service.list_jobs(call).await?.jobs.into_iter().map(job).collect();
    Ok(message!(v1::ListJobsResponse { jobs }))
}

pub async fn get(
    service: Service,
    call: Call,
    request: v1::GetJobRequest,
) -> Result<v1::Job, Problem> {
    service.get_job(call, &request.job).await.map(job)
}

pub async fn results(exchange: Exchange) -> Result<Response, Problem> {
    let (service, caller) = (exchange.service.clone(), exchange.caller);
    let (call, request): (_, v1::GetJobResultsRequest) =
        exchange.admit(Operation::JobResults).await?;
    let output = required(format(request.output_format, "output_format")?, "output_format")?;
    let replay = service.job_results(call, &request.job, output).await?;
    Ok(outgoing(service, caller, replies(replay)))
}

pub async fn cancel(
    service: Service,
    call: Call,
    request: v1::CancelJobRequest,
) -> Result<v1::Job, Problem> {
    service.cancel_job(call, &request.job).await.map(job)
}

pub async fn delete(
    service: Service,
    call: Call,
    request: v1::DeleteJobRequest,
) -> Result<v1::DeleteJobResponse, Problem> {
    service.delete_job(call, &request.job).await.map(|()| Default::default())
}

fn job(view: JobView) -> v1::Job {
    let status = match view.status {
        JobStatus::Running => v1::JobStatus::Running,
        JobStatus::Done => v1::JobStatus::Done,
        JobStatus::Cancelled => v1::JobStatus::Cancelled,
        JobStatus::Failed => v1::JobStatus::Failed,
    };
    message!(v1::Job {
        id: view.id,
        program: view.program,
        status: status.into(),
        chunks: view.chunks,
        chunks_done: view.chunks_done,
        submitted_unix_millis: view.submitted_unix_millis,
        error: view.error.unwrap_or_default(),
        summary: view.summary.map(summary),
    })
}
