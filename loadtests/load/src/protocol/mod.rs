//! The ways to ask for reactions.

mod grpc;
mod http;
mod json;

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use self::grpc::{GrpcCodec, GrpcLine, StreamLine};
use self::http::Connection;
use self::json::{JsonCodec, JsonLine};
use crate::answer::Answer;
use crate::ledger::Ask;
use crate::{Protocol, Subject, Target};

pub enum Called {
    Answered,
    /// Refused for lack of room. Only the reactions that have an answer were run.
    Shed,
}

/// One caller's way to the service.
pub enum Line {
    Json(JsonLine),
    Grpc(GrpcLine),
    Stream(Box<StreamLine>),
    Health(Connection),
}

pub struct Connector<'a> {
    target: &'a Target,
    protocol: Protocol,
    json: Arc<JsonCodec>,
    grpc: Arc<GrpcCodec>,
}

impl Connector<'_> {
    pub fn new<'a>(target: &'a Target, subject: &Subject, protocol: Protocol) -> Connector<'a> {
        let (json, grpc) = (JsonCodec::new(subject).into(), GrpcCodec::new(subject).into());
        Connector { target, protocol, json, grpc }
    }

    /// Opens one connection, and returns a line for each of its callers.
    pub async fn connect(&self, callers: usize) -> Result<Vec<Line>> {
        let over_grpc = async |wrap: fn(GrpcLine) -> Line| {
            let line = GrpcLine { client: self.target.connect().await?, codec: self.grpc.clone() };
            Ok(vec![line; callers].into_iter().map(wrap).collect())
        };
        match self.protocol {
            Protocol::Grpc => over_grpc(Line::Grpc).await,
            Protocol::Stream => over_grpc(|line| Line::Stream(StreamLine::new(line).into())).await,
            Protocol::Health => Ok(vec![Line::Health(Connection::open(self.target).await?)]),
            Protocol::Http => {
                let connection = Connection::open(self.target).await?;
                Ok(vec![Line::Json(JsonLine::new(connection, self.json.clone()))])
            }
        }
    }
}

impl Line {
    /// Makes one request, and adds an answer for each reaction that it ran or that failed.
    pub async fn call(
        &mut self,
        sessions: &[String],
        asks: &[Ask],
        answers: &mut Vec<Answer>,
    ) -> Result<Called> {
        match self {
            Line::Json(line) => line.call(sessions, asks, answers).await,
            Line::Grpc(line) => line.call(sessions, asks, answers).await,
            Line::Stream(line) => line.call(sessions, asks, answers).await,
            Line::Health(connection) => {
                let (status, _) = connection.request("GET", &["/healthz"], b"").await?;
                ensure!(status == 200, "/healthz gave status {status}");
                Ok(Called::Answered)
            }
        }
    }
}

/// The answer that a problem amounts to, or `None` if the reaction was shed.
fn answer_of_problem(code: &str, detail: &str) -> Result<Option<Answer>> {
    match code {
        "broken-relation" | "non-constructive" | "division-by-zero" | "emitted-twice"
        | "uninitialised" => Ok(Some(Answer::failure(code))),
        "overloaded" => Ok(None),
        _ => bail!("a request failed with {code}: {detail}"),
    }
}

/// What becomes of a whole request that is refused.
fn refused(code: &str, detail: &str, answers: &mut Vec<Answer>) -> Result<Called> {
    let answer = answer_of_problem(code, detail)?;
    answers.extend(answer);
    Ok(answer.map_or(Called::Shed, |_| Called::Answered))
}
