//! Reactions: single, in batches, on a stream, and of many instances.

use axum::response::Response;
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use lockstep_proto::v1;
use lockstep_trace::packed::Layout;

use super::decoding::{Asked, OneStep};
use super::encoding::{RESULT_BYTES, Reaction, ReactionResult};
use super::exchange::{Exchange, Framed, Request};
use super::sessions::run_status;
use super::streams::{MOST_MESSAGE_BYTES, incoming, outgoing};
use super::{known, required};
use crate::model::{InstanceError, MatrixStep, ReactedMatrix, Status};
use crate::work::Weight;
use crate::{Call, Caller, Operation, Problem, Service};

/// The most requests of a stream that run as one batch.
const MOST_PIPELINED: usize = 4096;
/// About what it takes to write a result.
const RESULT_NANOS: usize = 50;

pub async fn react(
    service: Service,
    call: Call,
    Asked { steps: step, form, validate }: Asked<OneStep>,
) -> Result<Reaction, Problem> {
    Ok(Reaction(service.react(call, step, validate).await?, form))
}

pub async fn batch(
    service: Service,
    call: Call,
    Asked { steps, form, validate }: Asked<Vec<OneStep>>,
) -> Result<Framed, Problem> {
    let results = service.react_batch(call, steps, validate).await?;
    let weight = Weight::of_nanos(results.len() * RESULT_NANOS);
    let write = move || {
        Framed::written(results.len() * RESULT_BYTES, |out| {
            results.into_iter().for_each(|result| ReactionResult(result, form).write_in_batch(out));
        })
    };
    weight.compute(write).await
}

/// Whatever has arrived while one batch ran makes the next. Nothing waits for more to come.
pub async fn stream(exchange: Exchange) -> Result<Response, Problem> {
    let Exchange { service, caller, body } = exchange;
    Operation::ReactBatch.authorise(&caller)?;
    let settings = service.settings();
    let arrivals = incoming(body, settings.max_body_bytes.min(MOST_MESSAGE_BYTES))
        .ready_chunks(settings.max_batch.min(MOST_PIPELINED));
    let start = Some((service.clone(), arrivals, service.draining_token()));
    let batches = stream::unfold(start, move |open| async move {
        let (service, mut arrivals, draining) = open?;
        let messages = tokio::select! {
            messages = arrivals.next() => messages?,
            () = draining.cancelled() => vec![Err(Problem::draining())],
        };
        let mut results = Vec::with_capacity(messages.len());
        let end = pipelined(&service, &caller, messages, &mut results).await.err();
        let open = end.is_none().then_some((service, arrivals, draining));
        Some((stream::iter(results.into_iter().map(Ok).chain(end.map(Err))), open))
    });
    Ok(outgoing(service, caller, batches.flatten()))
}

/// Runs the requests up to the first that ends the stream.
async fn pipelined(
    service: &Service,
    caller: &Caller,
    messages: Vec<Result<Bytes, Problem>>,
    results: &mut Vec<ReactionResult>,
) -> Result<(), Problem> {
    let weight = Weight::of_bytes(messages.iter().flatten().map(Bytes::len).sum());
    let read = |message: Result<Bytes, Problem>| Asked::<OneStep>::read(message?);
    let requests = weight.compute(move || Ok(Vec::from_iter(messages.into_iter().map(read))));
    let mut requests = requests.await?.into_iter().peekable();
    while let Some(Asked { steps: step, form, validate }) = requests.next().transpose()? {
        let (mut steps, mut forms) = (vec![step], vec![form]);
        let is_alike =
            |next: &Result<Asked<_>, _>| next.as_ref().is_ok_and(|n| n.validate == validate);
        while let Some(Ok(next)) = requests.next_if(is_alike) {
            steps.push(next.steps);
            forms.push(next.form);
        }
        let call = service.begin(Operation::ReactBatch, caller)?;
        let reacted = service.react_batch(call, steps, validate).await?;
        results
            .extend(reacted.into_iter().zip(forms).map(|(each, form)| ReactionResult(each, form)));
    }
    Ok(())
}

pub async fn matrix(
    service: Service,
    call: Call,
    request: v1::ReactMatrixRequest,
) -> Result<v1::ReactMatrixResponse, Problem> {
    let inputs = required(request.inputs, "inputs")?;
    let layout = match known(inputs.layout, "layout")? {
        v1::Layout::Rows => Some(Layout::Rows),
        v1::Layout::Planes => Some(Layout::Planes),
        _ => None,
    };
    let (layout, instant) = (required(layout, "layout")?, request.instant);
    let step = MatrixStep { layout, inputs: inputs.data, instant };
    let ReactedMatrix { instant, outputs, failed, errors, terminated } =
        service.react_matrix(call, &request.session, step, request.validate).await?;
    let failure = |InstanceError { instance, code, detail }| {
        message!(v1::InstanceFailure { instance: instance.into(), code, detail })
    };
    Ok(message!(v1::ReactMatrixResponse {
        instant,
        outputs: Some(message!(v1::Matrix { layout: inputs.layout, data: outputs })),
        failed: failed.into_iter().map(u64::from).collect(),
        failures: errors.into_iter().map(failure).collect(),
        status: run_status(Status::of(terminated)),
    }))
}
