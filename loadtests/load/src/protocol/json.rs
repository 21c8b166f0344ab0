//! Reactions as JSON over HTTP.

use std::borrow::Cow;
use std::io::Write;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use lockstep_trace::{Interface, json};
use serde::Deserialize;
use serde_json::{Map, Value as Json};

use super::http::Connection;
use super::{Called, answer_of_problem, refused};
use crate::Subject;
use crate::answer::Answer;
use crate::ledger::Ask;

pub struct JsonCodec {
    interface: Interface,
    /// The JSON object of each event.
    events: Vec<Vec<u8>>,
}

pub struct JsonLine {
    connection: Connection,
    codec: Arc<JsonCodec>,
    body: Vec<u8>,
}

/// A reaction, or in a batch an error.
#[derive(Deserialize)]
struct Reply<'a> {
    instant: Option<u64>,
    #[serde(borrow, default)]
    outputs: Vec<&'a str>,
    #[serde(default)]
    values: Map<String, Json>,
    status: Option<&'a str>,
    error: Option<Problem<'a>>,
}

#[derive(Deserialize)]
struct Replies<'a> {
    #[serde(borrow)]
    results: Vec<Reply<'a>>,
}

#[derive(Deserialize)]
struct Problem<'a> {
    code: &'a str,
    detail: Cow<'a, str>,
}

impl JsonCodec {
    pub fn new(subject: &Subject) -> JsonCodec {
        let interface = subject.program.interface().clone();
        let events = subject.events.iter().map(|event| {
            let object = match json::names_and_values(interface.inputs(), event) {
                (names, values) if values.is_empty() => serde_json::json!({ "inputs": names }),
                (names, values) => serde_json::json!({ "inputs": names, "values": values }),
            };
            object.to_string().into_bytes()
        });
        JsonCodec { events: events.collect(), interface }
    }

    fn answer(&self, reply: &Reply) -> Result<Answer> {
        let mut answer = match (&reply.error, reply.instant, reply.status) {
            (Some(Problem { code, detail }), ..) => {
                return answer_of_problem(code, detail)?.context("part of a batch was shed");
            }
            (None, Some(instant), Some("running")) => Answer::reaction(instant, false),
            (None, Some(instant), Some("terminated")) => Answer::reaction(instant, true),
            _ => bail!("a reply lacks its instant or its status"),
        };
        let ports = self.interface.outputs();
        for name in &reply.outputs {
            answer = answer.output(ports.index(ports.resolve(name)?.id));
        }
        for (name, value) in &reply.values {
            let port = ports.resolve(name)?;
            let ty = port.ty.with_context(|| format!("a reply has a value for the pure {name}"))?;
            answer = answer.value(ports.index(port.id), &json::from_json(value, ty)?);
        }
        Ok(answer)
    }
}

impl JsonLine {
    pub fn new(connection: Connection, codec: Arc<JsonCodec>) -> JsonLine {
        JsonLine { connection, codec, body: Vec::new() }
    }

    pub async fn call(
        &mut self,
        sessions: &[String],
        asks: &[Ask],
        answers: &mut Vec<Answer>,
    ) -> Result<Called> {
        let JsonLine { connection, codec, body } = self;
        let event = |ask: &Ask| &codec.events[ask.event as usize];
        let (status, reply) = if let [ask] = asks {
            let path = ["/v1/sessions/", &sessions[ask.session as usize], "/react"];
            connection.request("POST", &path, event(ask)).await?
        } else {
            body.clear();
            body.extend(br#"{"reactions":["#);
            for ask in asks {
                write!(body, r#"{{"session":"{}","#, sessions[ask.session as usize])?;
                body.extend(&event(ask)[1..]);
                body.push(b',');
            }
            body.pop();
            body.extend(b"]}");
            connection.request("POST", &["/v1/react"], body).await?
        };
        let unreadable = || format!("cannot read a reply with status {status}");
        if status != 200 {
            let Problem { code, detail } =
                serde_json::from_slice(reply).with_context(unreadable)?;
            return refused(code, &detail, answers);
        }
        if asks.len() == 1 {
            answers.push(codec.answer(&serde_json::from_slice(reply).with_context(unreadable)?)?);
        } else {
            let Replies { results } = serde_json::from_slice(reply).with_context(unreadable)?;
            for result in &results {
                answers.push(codec.answer(result)?);
            }
        }
        Ok(Called::Answered)
    }
}
