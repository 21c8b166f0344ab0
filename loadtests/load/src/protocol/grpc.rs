//! Reactions over gRPC, with signals as bits.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use bytes::Bytes;
use futures_util::stream::{self, StreamExt};
use lockstep_kernel::{Event, Value};
use lockstep_proto::v1::value::Kind;
use lockstep_proto::v1::{
    self, ReactBatchRequest, ReactRequest, ReactionResult, RunStatus, SignalForm, Signals, Step,
};
use lockstep_proto::{Client, Replies};
use lockstep_trace::{Interface, Ports};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};

use super::{Called, answer_of_problem, refused};
use crate::Subject;
use crate::answer::Answer;
use crate::ledger::Ask;

pub struct GrpcCodec {
    interface: Interface,
    events: Vec<Signals>,
}

#[derive(Clone)]
pub struct GrpcLine {
    pub client: Client,
    pub codec: Arc<GrpcCodec>,
}

pub struct StreamLine {
    line: GrpcLine,
    /// Opened at the first call, and again after the service has ended it.
    open: Option<(UnboundedSender<Vec<ReactRequest>>, Replies<ReactionResult>)>,
}

impl GrpcCodec {
    pub fn new(subject: &Subject) -> GrpcCodec {
        let interface = subject.program.interface().clone();
        let events = subject.events.iter().map(|event| signals(interface.inputs(), event));
        GrpcCodec { events: events.collect(), interface }
    }

    fn step(&self, sessions: &[String], ask: &Ask) -> Step {
        Step::new(&sessions[ask.session as usize], self.events[ask.event as usize].clone())
    }

    fn request(&self, sessions: &[String], ask: &Ask) -> ReactRequest {
        let mut request = ReactRequest::from(self.step(sessions, ask));
        request.set_output_form(SignalForm::Bits);
        request
    }

    fn answer(&self, reaction: &v1::Reaction) -> Result<Answer> {
        let mut answer = match reaction.status() {
            RunStatus::Running => Answer::reaction(reaction.instant, false),
            RunStatus::Terminated => Answer::reaction(reaction.instant, true),
            _ => bail!("a reply lacks its status"),
        };
        let outputs = reaction.outputs.as_ref().context("a reply lacks its outputs")?;
        for (place, mut byte) in outputs.bits.iter().copied().enumerate() {
            while byte != 0 {
                answer = answer.output(8 * place + byte.trailing_zeros() as usize);
                byte &= byte - 1;
            }
        }
        let ports = self.interface.outputs();
        for (name, value) in &outputs.values {
            answer = answer.value(ports.index(ports.resolve(name)?.id), &read_value(value)?);
        }
        Ok(answer)
    }

    fn answer_of_result(&self, result: &ReactionResult) -> Result<Answer> {
        use v1::reaction_result::Result::{Problem, Reaction};
        match &result.result {
            Some(Reaction(reaction)) => self.answer(reaction),
            Some(Problem(problem)) => answer_of_problem(&problem.code, &problem.detail)?
                .context("part of a batch was shed"),
            _ => bail!("a result is empty"),
        }
    }
}

fn signals(ports: &Ports, event: &Event) -> Signals {
    let (mut bits, mut values) = (vec![0; ports.len().div_ceil(8)], BTreeMap::new());
    for (id, value) in event {
        let place = ports.index(*id);
        bits[place / 8] |= 1 << (place % 8);
        values.extend(value.as_ref().map(|value| (ports[place].name.clone(), write_value(value))));
    }
    let mut signals = Signals::from_bits(Bytes::from(bits));
    signals.values = values;
    signals
}

fn write_value(value: &Value) -> v1::Value {
    match value {
        Value::Boolean(value) => (*value).into(),
        Value::Integer(value) => (*value).into(),
        Value::Float(value) => (*value).into(),
        Value::Double(value) => (*value).into(),
        Value::String(value) => (&**value).into(),
    }
}

fn read_value(value: &v1::Value) -> Result<Value> {
    Ok(match &value.kind {
        Some(Kind::BooleanValue(value)) => Value::Boolean(*value),
        Some(Kind::IntegerValue(value)) => Value::Integer(*value),
        Some(Kind::FloatValue(value)) => Value::Float(*value),
        Some(Kind::DoubleValue(value)) => Value::Double(*value),
        Some(Kind::StringValue(value)) => Value::String(value.as_str().into()),
        _ => bail!("a value is empty"),
    })
}

impl GrpcLine {
    pub async fn call(
        &self,
        sessions: &[String],
        asks: &[Ask],
        answers: &mut Vec<Answer>,
    ) -> Result<Called> {
        let GrpcLine { client, codec } = self;
        let refusal = if let [ask] = asks {
            match client.react(codec.request(sessions, ask)).await {
                Ok(reaction) => {
                    answers.push(codec.answer(&reaction)?);
                    return Ok(Called::Answered);
                }
                Err(error) => error,
            }
        } else {
            let steps: Vec<Step> = asks.iter().map(|ask| codec.step(sessions, ask)).collect();
            let mut request = ReactBatchRequest::from(steps);
            request.set_output_form(SignalForm::Bits);
            match client.react_batch(request).await {
                Ok(reply) => {
                    for result in &reply.results {
                        answers.push(codec.answer_of_result(result)?);
                    }
                    return Ok(Called::Answered);
                }
                Err(error) => error,
            }
        };
        refused(refusal.code(), &refusal.to_string(), answers)
    }
}

impl StreamLine {
    pub fn new(line: GrpcLine) -> StreamLine {
        StreamLine { line, open: None }
    }

    pub async fn call(
        &mut self,
        sessions: &[String],
        asks: &[Ask],
        answers: &mut Vec<Answer>,
    ) -> Result<Called> {
        match self.exchange(sessions, asks, answers).await.map_err(anyhow::Error::downcast) {
            Ok(()) => Ok(Called::Answered),
            Err(Ok::<lockstep_proto::Error, _>(end)) => {
                refused(end.code(), &end.to_string(), answers)
            }
            Err(Err(other)) => Err(other),
        }
    }

    async fn exchange(
        &mut self,
        sessions: &[String],
        asks: &[Ask],
        answers: &mut Vec<Answer>,
    ) -> Result<()> {
        let GrpcLine { client, codec } = &self.line;
        let (sender, mut replies) = match self.open.take() {
            Some(open) => open,
            None => {
                let (sender, mut receiver) = unbounded_channel();
                let batches = stream::poll_fn(move |cx| receiver.poll_recv(cx));
                (sender, client.react_stream(batches.flat_map(stream::iter)).await?)
            }
        };
        // If the stream has ended, the replies say why.
        let _ = sender.send(asks.iter().map(|ask| codec.request(sessions, ask)).collect());
        for _ in asks {
            let result = replies.next().await?.context("the service ended a stream")?;
            answers.push(codec.answer_of_result(&result)?);
        }
        self.open = Some((sender, replies));
        Ok(())
    }
}
