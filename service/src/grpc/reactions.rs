//! Reactions: single, in batches, on a stream, and of many instances.

use axum::response::Response;
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use lockstep_proto::v1::reaction_result::Result as Case;
use lockstep_proto::v1::{self, ReactionResult, SignalForm, Signals};
use lockstep_trace::packed::Layout;

use super::exchange::{Exchange, Framed, decode};
use super::sessions::run_status;
use super::signals::write_signals;
use super::streams::{MOST_MESSAGE_BYTES, incoming, outgoing};
use super::{known, required, status};
use crate::model::{InstanceError, MatrixStep, Reacted, ReactedMatrix, Status, Step};
use crate::work::Weight;
use crate::{Call, Caller, Operation, Problem, Service};

/// The most requests of a stream that run as one batch.
const MOST_PIPELINED: usize = 4096;
/// About what it takes to write a result.
const RESULT_NANOS: usize = 100;
const RESULT_BYTES: usize = 16;

/// A request, checked.
struct Asked {
    step: Step<Signals>,
    form: SignalForm,
    validate: bool,
}

fn step(step: v1::Step) -> Step<Signals> {
    Step { session: step.session, inputs: step.inputs.unwrap_or_default(), instant: step.instant }
}

fn asked(request: v1::ReactRequest) -> Result<Asked, Problem> {
    let form = known(request.output_form, "output_form")?;
    Ok(Asked { step: step(required(request.step, "step")?), form, validate: request.validate })
}

fn reaction(reacted: &Reacted, form: SignalForm) -> v1::Reaction {
    message!(v1::Reaction {
        instant: reacted.instant,
        outputs: Some(write_signals(reacted.program.interface().outputs(), &reacted.outputs, form)),
        status: run_status(Status::of(reacted.terminated)),
    })
}

fn result(result: Result<Reacted, Problem>, form: SignalForm) -> ReactionResult {
    let result = Some(match result {
        Ok(reacted) => Case::Reaction(reaction(&reacted, form)),
        Err(problem) => Case::Problem(status::message(&problem).into()),
    });
    message!(ReactionResult { result })
}

pub async fn react(
    service: Service,
    call: Call,
    request: v1::ReactRequest,
) -> Result<v1::Reaction, Problem> {
    let Asked { step, form, validate } = asked(request)?;
    Ok(reaction(&service.react(call, step, validate).await?, form))
}

pub async fn batch(
    service: Service,
    call: Call,
    request: v1::ReactBatchRequest,
) -> Result<Framed, Problem> {
    let form = known(request.output_form, "output_form")?;
    let steps = request.steps.into_iter().map(step).collect();
    let results = service.react_batch(call, steps, request.validate).await?;
    // A `ReactBatchResponse`, written a result at a time so that each is freed while in cache.
    const RESULTS_FIELD: u32 = 1;
    let weight = Weight::of_nanos(results.len() * RESULT_NANOS);
    let write = move || {
        Framed::written(results.len() * RESULT_BYTES, |bytes| {
            for each in results {
                prost::encoding::message::encode(RESULTS_FIELD, &result(each, form), bytes);
            }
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
    let read = |message: Result<Bytes, Problem>| asked(decode(message?)?);
    let requests = weight.compute(move || Ok(Vec::from_iter(messages.into_iter().map(read))));
    let mut requests = requests.await?.into_iter().peekable();
    while let Some(Asked { step, form, validate }) = requests.next().transpose()? {
        let (mut steps, mut forms) = (vec![step], vec![form]);
        let is_alike =
            |next: &Result<Asked, _>| next.as_ref().is_ok_and(|n| n.validate == validate);
        while let Some(Ok(next)) = requests.next_if(is_alike) {
            steps.push(next.step);
            forms.push(next.form);
        }
        let call = service.begin(Operation::ReactBatch, caller)?;
        let reacted = service.react_batch(call, steps, validate).await?;
        results.extend(reacted.into_iter().zip(forms).map(|(each, form)| result(each, form)));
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
