//! Short ways to make the messages that are used most.

use bytes::Bytes;

use crate::Error;
use crate::v1::*;

impl CreateProgramRequest {
    /// A program of one file.
    pub fn new(name: impl Into<String>, content: impl Into<Bytes>) -> CreateProgramRequest {
        CreateProgramRequest { files: vec![SourceFile::new(name, content)], ..Default::default() }
    }
}

impl SourceFile {
    /// `name` is for diagnostics.
    pub fn new(name: impl Into<String>, content: impl Into<Bytes>) -> SourceFile {
        SourceFile { name: name.into(), content: content.into() }
    }
}

impl Signals {
    /// These signals are present.
    pub fn from_names(names: impl IntoIterator<Item = impl Into<String>>) -> Signals {
        Signals { names: names.into_iter().map(Into::into).collect(), ..Signals::default() }
    }

    /// The signals of these [bits](Signals::bits) are present.
    pub fn from_bits(bits: impl Into<Bytes>) -> Signals {
        Signals { bits: bits.into(), ..Signals::default() }
    }

    /// Adds a signal that is present with a value.
    #[must_use]
    pub fn with_value(mut self, name: impl Into<String>, value: impl Into<Value>) -> Signals {
        self.values.insert(name.into(), value.into());
        self
    }
}

impl Step {
    /// The next instant of a session, whichever that is.
    pub fn new(session: impl Into<String>, inputs: Signals) -> Step {
        Step { session: session.into(), inputs: Some(inputs), instant: None }
    }

    /// States the [instant](Step::instant), which makes the step safe to retry.
    #[must_use]
    pub fn at(self, instant: u64) -> Step {
        Step { instant: Some(instant), ..self }
    }
}

impl From<Step> for ReactRequest {
    fn from(step: Step) -> ReactRequest {
        ReactRequest { step: Some(step), ..ReactRequest::default() }
    }
}

impl From<Vec<Step>> for ReactBatchRequest {
    fn from(steps: Vec<Step>) -> ReactBatchRequest {
        ReactBatchRequest { steps, ..ReactBatchRequest::default() }
    }
}

impl ReactionResult {
    /// The reaction, or the error that a call of its own would have given.
    pub fn into_result(self) -> Result<Reaction, Error> {
        match self.result {
            Some(reaction_result::Result::Reaction(reaction)) => Ok(reaction),
            Some(reaction_result::Result::Problem(problem)) => Err((*problem).into()),
            None => Err(Error::transport("a result holds neither a reaction nor a problem")),
        }
    }
}

impl Matrix {
    /// `data` must have the [size](Matrix::data) that the session and the layout call for.
    pub fn new(layout: Layout, data: impl Into<Bytes>) -> Matrix {
        Matrix { layout: layout.into(), data: data.into() }
    }
}

impl ReactMatrixRequest {
    /// The next instant of every instance of a session.
    pub fn new(session: impl Into<String>, inputs: Matrix) -> ReactMatrixRequest {
        ReactMatrixRequest { session: session.into(), inputs: Some(inputs), ..Default::default() }
    }
}

impl GetJobResultsRequest {
    /// The results of a job, in a format.
    pub fn new(job: impl Into<String>, output_format: TraceFormat) -> GetJobResultsRequest {
        GetJobResultsRequest { job: job.into(), output_format: output_format.into() }
    }
}

impl Start {
    /// The state in a [`Snapshot::data`].
    pub fn from_snapshot(snapshot: impl Into<Bytes>) -> Start {
        Start { state: Some(start::State::Snapshot(snapshot.into())) }
    }

    /// The state that a session is in.
    pub fn from_session(session: impl Into<String>) -> Start {
        Start { state: Some(start::State::Session(session.into())) }
    }
}

impl From<Value> for Constant {
    fn from(value: Value) -> Constant {
        Constant { kind: Some(constant::Kind::Value(value)) }
    }
}

macro_rules! values {
    ($($rust:ty => $case:ident),*) => {$(
        impl From<$rust> for Value {
            fn from(value: $rust) -> Value {
                Value { kind: Some(value::Kind::$case(value.into())) }
            }
        }
    )*};
}

values!(
    bool => BooleanValue, i32 => IntegerValue, f32 => FloatValue, f64 => DoubleValue,
    String => StringValue, &str => StringValue
);

macro_rules! from_id {
    ($field:ident: $($request:ident),*) => {$(
        impl From<&str> for $request {
            fn from(id: &str) -> $request {
                let mut request = $request::default();
                request.$field.push_str(id);
                request
            }
        }

        impl From<&String> for $request {
            fn from(id: &String) -> $request {
                id.as_str().into()
            }
        }
    )*};
}

from_id!(program: GetProgramRequest, GetSourceRequest, UpdateProgramRequest, ResetProgramRequest);
from_id!(program: DeleteProgramRequest, CreateSessionRequest, CreateSessionsRequest);
from_id!(program: ReplayOptions, ExplainRequest, CheckRequest);
from_id!(session: GetSessionRequest, GetStateRequest, ResetSessionRequest, DeleteSessionRequest);
from_id!(session: GetSnapshotRequest, RestoreSessionRequest, ForkSessionRequest);
from_id!(job: GetJobRequest, CancelJobRequest, DeleteJobRequest);
from_id!(reproducer: GetReproducerRequest, DeleteReproducerRequest);
