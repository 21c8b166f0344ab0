//! Why an instant went as it did, in the user's own text.
//!
//! The microsteps come from [`micro`](crate::micro). The causal chains and the cycle are read off
//! the polynomial CBS, so programs with data have them too.

mod chain;
mod cycle;
mod microsteps;
mod places;
mod reasons;
mod text;

use lockstep_kernel::{Event, Failure, Kernel, SignalId, Span, State, Value};
use serde::{Deserialize, Serialize};

use crate::polynomial::{self, Analysis};
use places::Places;

/// How many microsteps an explanation lists.
pub const MAX_MICROSTEPS: usize = 20_000;

/// How many causes a chain has, not counting a last line that says that there are more.
pub const MAX_CAUSES: usize = 60;

/// How many incarnations get a chain.
pub const MAX_CHAINS: usize = 32;

/// Displays as text for a terminal.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Explanation {
    /// As in a trace: `O`, `Level(7)`.
    pub outputs: Vec<String>,
    pub error: Option<Problem>,
    /// In order. A stuck instant has those up to where it sticks.
    pub microsteps: Vec<Microstep>,
    /// Why there are no microsteps, or why some are left out.
    pub microsteps_note: Option<String>,
    /// One for each incarnation of the signal that was asked about.
    pub chains: Vec<Chain>,
    /// Of a stuck instant: a test, an emitter that it waits for, the test that holds up that
    /// emitter, and so on back to the first.
    pub cycle: Vec<Link>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Problem {
    pub code: String,
    pub message: String,
    pub places: Vec<Place>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Microstep {
    pub rule: String,
    pub effect: String,
    /// The step moves control. The others rule something out.
    pub executed: bool,
    pub place: Option<Place>,
    pub signals: Vec<Decided>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Decided {
    pub signal: String,
    pub present: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Chain {
    pub signal: String,
    pub status: Presence,
    /// A tree in preorder: a line gives a reason for the nearest less deep one above it.
    pub causes: Vec<Cause>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Presence {
    Present,
    Absent,
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cause {
    pub depth: u32,
    pub text: String,
    pub place: Option<Place>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Link {
    pub role: Role,
    pub signal: String,
    pub text: String,
    pub place: Option<Place>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    /// Waits for the signal's status.
    Test,
    /// Waits for its value.
    Read,
    Emitter,
}

/// Lines and columns count from 1, columns in characters. The end is exclusive.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Place {
    pub file: String,
    pub line: u32,
    pub column: u32,
    pub end_line: u32,
    pub end_column: u32,
    pub span: Span,
    /// The start of the text, on one line.
    pub excerpt: String,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the program has no signal named `{0}`")]
pub struct UnknownSignal(pub String);

/// Explains one instant, and in it each signal that bears the name `signal`. The state and the event
/// are as for [`react`](crate::react). An instant that fails is explained too.
pub fn explain(
    kernel: &Kernel,
    state: &State,
    event: &Event,
    signal: Option<&str>,
) -> Result<Explanation, UnknownSignal> {
    let ids = (0..kernel.signals().len() as u32).map(SignalId);
    let asked: Vec<SignalId> = ids.filter(|&id| Some(&*kernel.signal(id).name) == signal).collect();
    if let (Some(name), []) = (signal, asked.as_slice()) {
        return Err(UnknownSignal(name.to_owned()));
    }
    let (places, mut explanation) = (Places::new(kernel), Explanation::default());
    match polynomial::react(kernel, state, event) {
        Ok(reaction) => {
            let outputs = reaction.outputs.iter();
            explanation.outputs =
                outputs.map(|(s, value)| spelled(kernel, *s, value.as_ref())).collect();
        }
        Err(failure) => explanation.error = Some(problem(kernel, &places, &failure)),
    }
    (explanation.microsteps, explanation.microsteps_note) =
        microsteps::list(kernel, state, event, &places);
    if let Ok(mut analysis) = Analysis::of(kernel, state, event) {
        let waits = cycle::Waits::of(&mut analysis);
        explanation.cycle = waits.cycle(&analysis, &places);
        explanation.chains = chain::chains(&analysis, &waits, &places, &asked);
    }
    Ok(explanation)
}

fn problem(kernel: &Kernel, places: &Places, failure: &Failure) -> Problem {
    let places =
        failure.spans(kernel).into_iter().filter_map(|span| places.of_span(span)).collect();
    Problem { code: failure.code().to_owned(), message: failure.message(kernel), places }
}

fn spelled(kernel: &Kernel, signal: SignalId, value: Option<&Value>) -> String {
    let name = &kernel.signal(signal).name;
    value.map_or_else(|| name.clone(), |value| format!("{name}({value})"))
}
