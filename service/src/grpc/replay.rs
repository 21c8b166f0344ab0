//! Replay, streamed both ways.

use std::future::ready;
use std::iter;

use axum::response::Response;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use lockstep_proto::v1::replay_response::Part;
use lockstep_proto::v1::{self, ReplayRequest, ReplayResponse, start};
use lockstep_trace::Format;

use super::exchange::{Exchange, Request};
use super::status::places;
use super::streams::{MOST_MESSAGE_BYTES, first, incoming, outgoing};
use super::{given, known, required};
use crate::model::{CoverageView, Finding, ReplayOptions, ReplaySummary, Start, TraceFormat};
use crate::{Operation, Problem, Replay, Replayed};

/// Well within what clients take by default.
const PIECE_BYTES: usize = 1 << 20;

pub async fn replay(exchange: Exchange) -> Result<Response, Problem> {
    let Exchange { service, caller, body } = exchange;
    let call = service.begin(Operation::Replay, &caller)?;
    let mut messages = incoming(body, MOST_MESSAGE_BYTES);
    let head: ReplayRequest = first(&service, &mut messages).await?;
    let (program, mut options) = options(head.options)?;
    options.output = format(head.output_format, "output_format")?;
    let rest = messages.map(|message| match ReplayRequest::read(message?)? {
        ReplayRequest { options: None, output_format: 0, data, .. } => Ok(data),
        _ => Err(Problem::invalid("only the first message may have options or an output format")),
    });
    let input = stream::once(ready(Ok(head.data))).chain(rest);
    let replay = service.replay(call, &program, options, input).await?;
    Ok(outgoing(service, caller, replies(replay)))
}

pub fn replies(replay: Replay) -> impl Stream<Item = Result<ReplayResponse, Problem>> {
    let parts = replay.map_ok(|replayed| {
        let (mut bytes, last) = match replayed {
            Replayed::Output(bytes) => (bytes, None),
            Replayed::Summary(whole) => (Default::default(), Some(summary(*whole).into())),
        };
        let pieces = iter::from_fn(move || {
            (!bytes.is_empty()).then(|| bytes.split_to(bytes.len().min(PIECE_BYTES)))
        });
        let parts = pieces.map(Part::Data).chain(last.map(Part::Summary));
        stream::iter(parts.map(|part| Ok(message!(ReplayResponse { part: Some(part) }))))
    });
    parts.try_flatten()
}

/// The program's id, and the options with no output.
pub fn options(options: Option<v1::ReplayOptions>) -> Result<(String, ReplayOptions), Problem> {
    let v1::ReplayOptions {
        program, input_format, charset, start: from, validate, coverage, ..
    } = required(options, "options")?;
    let (input, charset) = (format(input_format, "input_format")?, given(charset));
    let start = start(from)?;
    Ok((program, ReplayOptions { input, output: None, start, validate, coverage, charset }))
}

pub fn start(start: Option<v1::Start>) -> Result<Start, Problem> {
    match start.map(|start| start.state) {
        None => Ok(Start::Initial),
        Some(Some(start::State::Snapshot(snapshot))) => Ok(Start::Snapshot(snapshot)),
        Some(Some(start::State::Session(session))) => Ok(Start::Session(session)),
        Some(_) => Err(Problem::invalid("`start` needs a snapshot or a session")),
    }
}

pub fn format(number: i32, field: &str) -> Result<Option<TraceFormat>, Problem> {
    Ok(Some(TraceFormat::Trace(match known(number, field)? {
        v1::TraceFormat::Json => return Ok(Some(TraceFormat::Json)),
        v1::TraceFormat::Packed => Format::Packed,
        v1::TraceFormat::Esi => Format::Esi,
        v1::TraceFormat::Eso => Format::Eso,
        v1::TraceFormat::JsonLines => Format::JsonLines,
        v1::TraceFormat::Csv => Format::Csv,
        v1::TraceFormat::Tsv => Format::Tsv,
        v1::TraceFormat::Tv => Format::Tv,
        v1::TraceFormat::Vcd => Format::Vcd,
        v1::TraceFormat::Diagram => Format::Diagram,
        _ => return Ok(None),
    })))
}

pub fn summary(summary: ReplaySummary) -> v1::ReplaySummary {
    message!(v1::ReplaySummary {
        traces: summary.traces,
        reactions: summary.reactions,
        output_counts: summary.outputs,
        failed: summary.failed,
        first_failure: summary.first_failure.map(finding),
        compared: summary.compared,
        differing: summary.differing,
        first_difference: summary.first_difference.map(finding),
        coverage: summary.coverage.map(coverage),
        warnings: summary.warnings,
    })
}

fn finding(Finding { trace, name, instant, line, code, detail }: Finding) -> v1::Finding {
    message!(v1::Finding {
        trace,
        trace_name: name.unwrap_or_default(),
        instant,
        line,
        code,
        detail
    })
}

fn coverage(coverage: CoverageView) -> v1::Coverage {
    message!(v1::Coverage {
        pauses: coverage.pauses,
        emits: coverage.emits,
        unreached_pauses: places(coverage.unreached_pauses),
        unreached_emits: places(coverage.unreached_emits),
    })
}
