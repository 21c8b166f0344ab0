//! The route of replay, and what it shares with those of jobs.

use std::time::Duration;

use axum::body::Body;
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use lockstep_trace::Format;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::openapi::{Binary, ReplayReply, Traces};
use super::reply::{JSON, Reply, large_json, problem_line, typed};
use super::request::{Exchange, is_type};
use crate::model::{ReplayOptions, Start, TraceFormat, base64};
use crate::{Operation, Problem, Replay, Replayed, Service};

const PACKED: TraceFormat = TraceFormat::Trace(Format::Packed);
/// Lets a last line leave the buffers before the connection is broken.
const LAST_WORDS: Duration = Duration::from_millis(100);

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new().routes(routes!(replay))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct ReplayQuery {
    /// The format of the body, if neither `Content-Type` nor its content is to say.
    #[param(pattern = "^(json|esi|eso|jsonl|csv|tsv|tv|packed)$")]
    format: Option<String>,
    /// `summary`, or the format of the results, if `Accept` is not to say. By default `packed` for a
    /// body that is declared as packed, and otherwise `json`.
    #[param(pattern = "^(summary|json|esi|eso|jsonl|csv|tsv|tv|packed|vcd|diagram)$")]
    pub output: Option<String>,
    /// Start every trace from this snapshot, in base64url.
    #[serde(default, deserialize_with = "base64::optional")]
    #[param(value_type = Option<String>)]
    snapshot: Option<Bytes>,
    /// Start every trace from the present state of this session.
    session: Option<String>,
    /// Check every reaction against the reference semantics before giving it out.
    validate: Option<bool>,
    /// `false` leaves coverage out of a summary, which is faster.
    coverage: Option<bool>,
}

impl ReplayQuery {
    /// The options for a summary.
    pub fn into_options(self, exchange: &Exchange) -> Result<ReplayOptions, Problem> {
        let input = self.format.as_deref().map(str::parse).transpose()?;
        Ok(ReplayOptions {
            input: input.or_else(|| named_by(exchange.content_type())),
            output: None,
            start: start(self.snapshot, self.session)?,
            validate: self.validate.unwrap_or(false),
            coverage: self.coverage.unwrap_or(true),
            charset: exchange.charset().map(str::to_owned),
        })
    }
}

pub(super) fn start(snapshot: Option<Bytes>, session: Option<String>) -> Result<Start, Problem> {
    match (snapshot, session) {
        (None, None) => Ok(Start::Initial),
        (Some(snapshot), None) => Ok(Start::Snapshot(snapshot)),
        (None, Some(session)) => Ok(Start::Session(session)),
        (Some(_), Some(_)) => Err(Problem::invalid("give `snapshot` or `session`, not both")),
    }
}

fn named_by(media_type: &str) -> Option<TraceFormat> {
    let json = is_type(media_type, JSON).then_some(TraceFormat::Json);
    json.or_else(|| Format::from_media_type(media_type).map(TraceFormat::Trace))
}

/// The format that the query or `Accept` asks for, if any.
pub(super) fn asked_format(
    exchange: &Exchange,
    name: Option<&str>,
) -> Result<Option<TraceFormat>, Problem> {
    Ok(name.map(str::parse).transpose()?.or_else(|| named_by(exchange.accepted())))
}

/// Replay traces.
///
/// Both bodies are streams. An error after the first results breaks the connection.
#[utoipa::path(post, path = "/v1/programs/{id}/replay", tag = "replay",
    params(("id" = String, Path), ReplayQuery),
    request_body(content(
        (Traces = "application/json"), (String = "text/plain"), (String = "text/csv"),
        (Binary = "application/vnd.lockstep.packed"),
    )),
    responses((status = 200, description = "The results, or their summary.", content(
        (ReplayReply = "application/json"), (Binary = "application/vnd.lockstep.packed"),
        (String = "application/jsonl"), (String = "text/*"),
    ))))]
async fn replay(mut exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::Replay)?;
    let mut query: ReplayQuery = exchange.query()?;
    let output = query.output.take();
    let mut options = query.into_options(&exchange)?;
    if output.as_deref() != Some("summary") {
        let usual = options.input.filter(|&input| input == PACKED).unwrap_or(TraceFormat::Json);
        options.output = Some(asked_format(&exchange, output.as_deref())?.unwrap_or(usual));
        options.coverage = false;
    }
    let (format, input) = (options.output, exchange.stream());
    let replay = exchange.service.replay(call, &exchange.id, options, input).await?;
    respond(&exchange, replay, format).await
}

/// Waits for the first item, so that an error up to then has its own status.
pub(super) async fn respond(
    exchange: &Exchange,
    mut replay: Replay,
    format: Option<TraceFormat>,
) -> Reply {
    let first =
        replay.next().await.ok_or_else(|| Problem::internal("the replay gave nothing"))??;
    let format = match (format, &first) {
        (None, Replayed::Summary(summary)) => return large_json(summary.clone()).await,
        (format, _) => format.unwrap_or(TraceFormat::Json),
    };
    let (service, caller) = (exchange.service.clone(), exchange.caller);
    let chunks = stream::iter([Ok(first)]).chain(replay).flat_map(move |item| {
        stream::iter(
            match item {
                Ok(Replayed::Output(bytes)) => [Some(Ok(bytes)), None],
                Ok(Replayed::Summary(_)) => [None, None],
                Err(problem) => {
                    service.report(&caller, &problem);
                    let line = format!(
                        "\n{}",
                        problem_line(&problem.clone().of_request(caller.request_id))
                    );
                    [(format != PACKED).then(|| Ok(line.into())), Some(Err(problem))]
                }
            }
            .into_iter()
            .flatten(),
        )
    });
    let chunks = chunks.then(|chunk: Result<Bytes, Problem>| async {
        if chunk.is_err() {
            tokio::time::sleep(LAST_WORDS).await;
        }
        chunk
    });
    Ok(typed(format.media_type(), Body::from_stream(chunks)))
}
