//! One instant of a trace, and how its stated result compares with the actual one.

use std::fmt;
use std::sync::Arc;

use lockstep_kernel::{Event, SignalId, Value};

use crate::{Interface, Spelled};

/// By how much of their size floats may differ. Expected traces often have only six digits.
pub const DEFAULT_TOLERANCE: f64 = 1e-5;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Instant {
    pub inputs: Event,
    /// What the trace says comes of the inputs, if it says.
    pub result: Option<Outcome>,
    /// The outputs of which `result` says nothing, such as those with no column in a table.
    pub unstated: Option<Arc<[SignalId]>>,
    /// Where the instant is written, or 0 in packed data.
    pub line: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Outputs(Event),
    /// The code of the failure, such as `non-constructive`.
    Error(String),
}

/// The two results of an instant, spelled as in an `.eso` file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    pub expected: String,
    pub actual: String,
    /// The outputs that differ. Empty if either result is an error.
    pub signals: Vec<String>,
}

impl Instant {
    /// How `actual` departs from the stated result. `None` if it does not, or if none is stated.
    pub fn difference(&self, interface: &Interface, actual: &Outcome) -> Option<Difference> {
        self.difference_within(interface, actual, DEFAULT_TOLERANCE)
    }

    pub(crate) fn difference_within(
        &self,
        interface: &Interface,
        actual: &Outcome,
        tolerance: f64,
    ) -> Option<Difference> {
        let expected = self.result.as_ref().filter(|&expected| expected != actual)?;
        let ports = interface.outputs();
        let mut signals = Vec::new();
        if let (Outcome::Outputs(expected), Outcome::Outputs(actual)) = (expected, actual) {
            let unstated = self.unstated.as_deref().unwrap_or_default();
            for ((port, left), (_, right)) in ports.statuses(expected).zip(ports.statuses(actual)) {
                let agree = match (left, right) {
                    (Some(Some(left)), Some(Some(right))) => are_close(left, right, tolerance),
                    _ => left == right,
                };
                if !agree && unstated.binary_search(&port.id).is_err() {
                    signals.push(port.name.clone());
                }
            }
            if signals.is_empty() {
                return None;
            }
        }
        let spell = |outcome: &Outcome| match outcome {
            Outcome::Outputs(event) if event.is_empty() => "no output".to_owned(),
            Outcome::Outputs(event) => Spelled(ports, event).to_string(),
            Outcome::Error(code) => format!("the error {}", code.escape_debug()),
        };
        Some(Difference { expected: spell(expected), actual: spell(actual), signals })
    }
}

fn are_close(left: &Value, right: &Value, tolerance: f64) -> bool {
    let close = |a: f64, b: f64| {
        a.is_finite() && b.is_finite() && (a - b).abs() <= tolerance * a.abs().max(b.abs())
    };
    match (left, right) {
        _ if left == right => true,
        (Value::Float(a), Value::Float(b)) => close(f64::from(*a), f64::from(*b)),
        (Value::Double(a), Value::Double(b)) => close(*a, *b),
        _ => false,
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.signals.as_slice() {
            [] => {}
            [signal] => write!(f, "{signal} differs: ")?,
            signals => write!(f, "{} differ: ", signals.join(", "))?,
        }
        write!(f, "expected {}, got {}", self.expected, self.actual)
    }
}
