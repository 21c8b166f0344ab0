//! A program's interface, and what passes through it in one instant.

use std::fmt;

use lockstep_kernel::{Event, MAX_STRING_BYTES, SignalId, Type, Value};
use lockstep_trace::{Interface, Port, Ports, SignalError, Spelled};

/// An input or an output of a program.
#[derive(Clone, Copy, Debug)]
pub struct Signal<'a>(pub(super) &'a Port);

/// The inputs that are present in one instant.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Inputs(Vec<(String, Option<Value>)>);

/// The outputs that are present in one instant. `Display` spells them as a trace does.
#[derive(Clone)]
pub struct Outputs {
    pub(super) interface: Interface,
    pub(super) event: Event,
}

impl<'a> Signal<'a> {
    /// The name in the main module.
    pub fn name(self) -> &'a str {
        &self.0.name
    }

    /// `None` for a pure signal.
    pub fn ty(self) -> Option<Type> {
        self.0.ty
    }

    /// Whether it is a sensor, which keeps the value that it was last given.
    pub fn is_sensor(self) -> bool {
        self.0.sensor
    }
}

impl Inputs {
    /// An instant in which every input is absent.
    pub fn new() -> Inputs {
        Inputs::default()
    }

    /// Makes a pure signal present.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>) -> Inputs {
        self.0.push((name.into(), None));
        self
    }

    /// Makes a valued signal present, or gives a sensor a value.
    #[must_use]
    pub fn with_value(mut self, name: impl Into<String>, value: Value) -> Inputs {
        self.0.push((name.into(), Some(value)));
        self
    }

    pub(super) fn event(&self, ports: &Ports) -> Result<Event, SignalError> {
        let entries = self.0.iter().map(|(name, value)| entry(ports.resolve(name)?, value));
        let mut event = entries.collect::<Result<Event, SignalError>>()?;
        event.sort_by_key(|(id, _)| *id);
        event.dedup();
        match event.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            Some(pair) => Err(bad_value(ports.port(pair[0].0), "is given two different values")),
            None => Ok(event),
        }
    }
}

fn entry(port: &Port, value: &Option<Value>) -> Result<(SignalId, Option<Value>), SignalError> {
    match (port.ty, value) {
        (_, Some(Value::String(text))) if text.len() > MAX_STRING_BYTES => {
            Err(bad_value(port, &format!("is given more than {MAX_STRING_BYTES} bytes")))
        }
        (ty, _) if ty == value.as_ref().map(Value::ty) => Ok((port.id, value.clone())),
        (Some(ty), _) => Err(bad_value(port, &format!("needs a value of type {ty}"))),
        (None, _) => Err(bad_value(port, "is a pure signal and takes no value")),
    }
}

fn bad_value(port: &Port, complaint: &str) -> SignalError {
    SignalError::BadValue(format!("{} {complaint}", port.name))
}

/// Pure signals, by name.
impl<S: Into<String>> FromIterator<S> for Inputs {
    fn from_iter<I: IntoIterator<Item = S>>(names: I) -> Inputs {
        names.into_iter().fold(Inputs::new(), Inputs::with)
    }
}

impl Outputs {
    /// Whether an output of this name is present.
    pub fn is_present(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    /// The value of an output, if it is present and has one.
    pub fn value(&self, name: &str) -> Option<&Value> {
        self.find(name)?.as_ref()
    }

    /// The names and values of those present, in the order of declaration.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, Option<&Value>)> {
        let ports = self.interface.outputs();
        self.event.iter().map(|(id, value)| (ports.port(*id).name.as_str(), value.as_ref()))
    }

    fn find(&self, name: &str) -> Option<&Option<Value>> {
        let id = self.interface.outputs().find(name)?.id;
        Some(&self.event[self.event.binary_search_by_key(&id, |(id, _)| *id).ok()?].1)
    }
}

impl PartialEq for Outputs {
    fn eq(&self, other: &Outputs) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Eq for Outputs {}

impl fmt::Display for Outputs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Spelled(self.interface.outputs(), &self.event).fmt(f)
    }
}

impl fmt::Debug for Outputs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Outputs({self})")
    }
}
