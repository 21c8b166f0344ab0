use std::sync::Arc;

use bytes::Bytes;
use compact_str::CompactString;
use lockstep_kernel::{Event, Row, Value};
use lockstep_trace::packed::Layout;
use lockstep_trace::{Ports, json};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::JsonValues;
use crate::{Kind, Problem, Program};

/// The inputs of one instant, as a protocol carries them.
pub trait Inputs: Send + Sync + 'static {
    /// The row must hold a value of the right type for each valued input that is present.
    fn row(&self, inputs: &Ports) -> Result<Row, Problem>;
}

impl Inputs for Event {
    fn row(&self, inputs: &Ports) -> Result<Row, Problem> {
        let (mut row, mut ports) = (Row::absent(inputs.len()), inputs.iter().enumerate());
        for (id, value) in self {
            let port = ports.find(|(_, port)| port.id == *id);
            let Some((place, _)) =
                port.filter(|(_, port)| port.ty == value.as_ref().map(Value::ty))
            else {
                let detail = "the event is out of order, or does not fit the program's inputs";
                return Err(Problem::new(Kind::Unprocessable, "bad-value", detail));
            };
            row.insert(place);
            row.values.extend(value.clone().map(|value| (place, value)));
        }
        Ok(row)
    }
}

/// One reaction that is asked of a session.
#[derive(Clone, Debug, Default)]
pub struct Step<I> {
    pub session: CompactString,
    pub inputs: I,
    /// The number that this reaction must have, which makes the request safe to repeat.
    pub instant: Option<u64>,
}

#[derive(Clone, Debug)]
pub struct Reacted {
    pub program: Arc<Program>,
    pub instant: u64,
    pub outputs: Row,
    pub terminated: bool,
}

impl Reacted {
    /// The outputs that are present.
    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        let ports = self.program.interface().outputs();
        self.outputs.ports().map(|place| ports[place].name.as_str())
    }
}

/// One reaction of every instance of a session.
#[derive(Clone, Debug)]
pub struct MatrixStep {
    pub layout: Layout,
    /// A bare packed matrix of one instant.
    pub inputs: Bytes,
    pub instant: Option<u64>,
}

/// It is also stored, to answer a repeated request: a change here changes the store's format.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ReactedMatrix {
    pub instant: u64,
    /// In the layout of the inputs.
    pub outputs: Bytes,
    /// The instances that failed, in order. They keep their state and have no outputs.
    pub failed: Vec<u32>,
    /// Why the first hundred of them failed.
    pub errors: Vec<InstanceError>,
    /// Whether every instance has terminated.
    pub terminated: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct InstanceError {
    pub instance: u32,
    pub code: String,
    pub detail: String,
}

/// A signal's value. A float that is not finite is `"Infinity"`, `"-Infinity"` or `"NaN"`.
#[derive(ToSchema)]
#[schema(as = Value)]
#[serde(untagged)]
pub enum JsonValue {
    Boolean(bool),
    Number(f64),
    String(String),
}

/// The inputs of one instant.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct InstantView {
    pub inputs: Vec<String>,
    #[serde(skip_serializing_if = "JsonValues::is_empty", default)]
    #[schema(value_type = BTreeMap<String, JsonValue>)]
    pub values: JsonValues,
}

impl InstantView {
    pub(crate) fn of(ports: &Ports, event: &Event) -> InstantView {
        let (names, values) = json::names_and_values(ports, event);
        InstantView { inputs: names.into_iter().map(str::to_owned).collect(), values }
    }
}
