//! A reproducer as a JSON document. Signals and values are readable; the program and the states are
//! their stored forms in base 64.

use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use lockstep_kernel::{Event, Kernel, Reaction, State};
use lockstep_trace::{Ports, json};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};

use super::reproducer::Case;
use super::{Answer, Reproducer};
use crate::envelope::{FormatError, encode, take};
use crate::executable::Definition;

const FORMAT: &str = "lockstep-reproducer";
const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u64,
}

#[derive(Serialize, Deserialize)]
struct Document {
    #[serde(flatten)]
    header: Header,
    module: String,
    program_id: String,
    engine: String,
    state: String,
    inputs: Signals,
    fast: Outcome,
    reference: Outcome,
    program: String,
}

#[derive(Serialize, Deserialize)]
struct Signals {
    present: Vec<String>,
    values: Map<String, Json>,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Outcome {
    Reacted { outputs: Signals, terminated: bool, next: String },
    Failed { error: String },
}

impl Reproducer {
    pub fn to_bytes(&self) -> Vec<u8> {
        let Case { definition, engine, state, event, fast, reference } = &*self.0;
        let document = Document {
            header: Header { format: FORMAT.to_owned(), version: VERSION },
            module: definition.kernel.name().to_owned(),
            program_id: definition.id.clone(),
            engine: engine.clone(),
            state: write_state(state),
            inputs: Signals::of(definition.interface.inputs(), event),
            fast: Outcome::of(definition, fast),
            reference: Outcome::of(definition, reference),
            program: BASE64_STANDARD.encode(definition.to_bytes()),
        };
        serde_json::to_vec_pretty(&document).expect("every key is a string")
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Reproducer, FormatError> {
        let header = serde_json::from_slice(bytes).ok().filter(|it: &Header| it.format == FORMAT);
        match header.ok_or(FormatError::NotA("reproducer"))?.version {
            VERSION => {}
            other => return Err(FormatError::Version(other)),
        }
        let document: Document = serde_json::from_slice(bytes).map_err(damaged)?;
        let program = BASE64_STANDARD.decode(&document.program).map_err(damaged)?;
        let definition = Definition::from_bytes(&program)?;
        Ok(Reproducer(Arc::new(Case {
            engine: document.engine,
            state: read_state(&definition.kernel, &document.state)?,
            event: document.inputs.event(definition.interface.inputs())?,
            fast: document.fast.answer(&definition)?,
            reference: document.reference.answer(&definition)?,
            definition: Arc::new(definition),
        })))
    }
}

impl Signals {
    fn of(ports: &Ports, event: &Event) -> Signals {
        let (present, values) = json::names_and_values(ports, event);
        Signals { present: present.into_iter().map(str::to_owned).collect(), values }
    }

    fn event(&self, ports: &Ports) -> Result<Event, FormatError> {
        let values = self.values.iter().map(|(name, value)| (name.as_str(), value));
        json::event(ports, self.present.iter().map(String::as_str), values).map_err(damaged)
    }
}

impl Outcome {
    fn of(definition: &Definition, answer: &Answer) -> Outcome {
        match answer {
            Answer::Failed(code) => Outcome::Failed { error: code.to_string() },
            Answer::Reacted(Reaction { outputs, next }) => Outcome::Reacted {
                outputs: Signals::of(definition.interface.outputs(), outputs),
                terminated: next.is_terminated(&definition.kernel),
                next: write_state(next),
            },
        }
    }

    fn answer(self, definition: &Definition) -> Result<Answer, FormatError> {
        Ok(match self {
            Outcome::Failed { error } => Answer::Failed(error.into()),
            Outcome::Reacted { outputs, next, .. } => Answer::Reacted(Reaction {
                outputs: outputs.event(definition.interface.outputs())?,
                next: read_state(&definition.kernel, &next)?,
            }),
        })
    }
}

fn write_state(state: &State) -> String {
    BASE64_STANDARD.encode(encode(state, Vec::new()))
}

/// Checks the size alone: a state that no reaction could give may be just what is being reported.
fn read_state(kernel: &Kernel, text: &str) -> Result<State, FormatError> {
    let state: State = take(&mut &*BASE64_STANDARD.decode(text).map_err(damaged)?)?;
    let initial = State::initial(kernel);
    let fits =
        state.words.len() == initial.words.len() && state.values.len() == initial.values.len();
    if fits { Ok(state) } else { Err(FormatError::Damaged) }
}

fn damaged<E>(_: E) -> FormatError {
    FormatError::Damaged
}
