//! The routes of jobs.

use axum::http::StatusCode;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::openapi::{Binary, TraceResults, Traces};
use super::replay::{ReplayQuery, asked_format, respond};
use super::reply::{Reply, json, large_json, no_content, with_status};
use super::request::Exchange;
use crate::model::{JobList, JobView, TraceFormat};
use crate::{Operation, Service};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(submit_job))
        .routes(routes!(list_jobs))
        .routes(routes!(get_job, delete_job))
        .routes(routes!(cancel_job))
        .routes(routes!(job_results))
}

/// Submit traces to be replayed as a job.
///
/// The request is that of a replay. `output` plays no part: it is chosen when the results are fetched.
#[utoipa::path(post, path = "/v1/programs/{id}/jobs", tag = "jobs",
    params(("id" = String, Path), ReplayQuery),
    request_body(content(
        (Traces = "application/json"), (String = "text/plain"), (String = "text/csv"),
        (Binary = "application/vnd.lockstep.packed"),
    )),
    responses((status = 202, description = "The job is queued.", body = JobView)))]
async fn submit_job(mut exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::SubmitJob)?;
    let options = exchange.query::<ReplayQuery>()?.into_options(&exchange)?;
    let input = exchange.stream();
    let job = exchange.service.submit_job(call, &exchange.id, options, input).await?;
    with_status(StatusCode::ACCEPTED, json(&job))
}

/// List jobs.
#[utoipa::path(get, path = "/v1/jobs", tag = "jobs",
    responses((status = 200, description = "Every job.", body = JobList)))]
async fn list_jobs(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::ListJobs)?;
    large_json(exchange.service.list_jobs(call).await?).await
}

/// Describe a job, with its summary once it is done.
#[utoipa::path(get, path = "/v1/jobs/{id}", tag = "jobs", params(("id" = String, Path)),
    responses((status = 200, description = "The job.", body = JobView)))]
async fn get_job(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::GetJob)?;
    json(&exchange.service.get_job(call, &exchange.id).await?)
}

/// Stop a job and delete it.
#[utoipa::path(delete, path = "/v1/jobs/{id}", tag = "jobs", params(("id" = String, Path)),
    responses((status = 204, description = "It is deleted.")))]
async fn delete_job(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::DeleteJob)?;
    exchange.service.delete_job(call, &exchange.id).await.map(no_content)
}

/// Stop a job, unless it has ended.
#[utoipa::path(post, path = "/v1/jobs/{id}/cancel", tag = "jobs", params(("id" = String, Path)),
    responses((status = 200, description = "The job.", body = JobView)))]
async fn cancel_job(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::CancelJob)?;
    json(&exchange.service.cancel_job(call, &exchange.id).await?)
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct ResultsQuery {
    /// The format, if `Accept` is not to say; `json` by default.
    #[param(pattern = "^(json|esi|eso|jsonl|csv|tsv|tv|packed|vcd|diagram)$")]
    output: Option<String>,
}

/// Fetch the results of a job that is done.
#[utoipa::path(get, path = "/v1/jobs/{id}/results", tag = "jobs",
    params(("id" = String, Path), ResultsQuery),
    responses((status = 200, description = "As a replay gives them.", content(
        (TraceResults = "application/json"), (Binary = "application/vnd.lockstep.packed"),
        (String = "application/jsonl"), (String = "text/*"),
    ))))]
async fn job_results(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::JobResults)?;
    let ResultsQuery { output } = exchange.query()?;
    let format = asked_format(&exchange, output.as_deref())?.unwrap_or(TraceFormat::Json);
    let results = exchange.service.job_results(call, &exchange.id, format).await?;
    respond(&exchange, results, Some(format)).await
}
