//! The signals that a trace of a program may name.

use std::ops::Deref;
use std::sync::Arc;

use foldhash::HashMap;
use lockstep_kernel::{Event, Kernel, SignalId, SignalKind, Type, Value};

use crate::SignalError;
use crate::error::quoted;

/// A program's inputs and outputs. Clones share one copy.
#[derive(Clone, Debug)]
pub struct Interface(Arc<(Ports, Ports)>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Port {
    pub name: String,
    /// `None` for a pure signal.
    pub ty: Option<Type>,
    pub id: SignalId,
    pub sensor: bool,
}

/// The inputs or the outputs, in the order of declaration, which is that of their ids.
#[derive(Debug)]
pub struct Ports {
    list: Vec<Port>,
    by_name: HashMap<Box<[u8]>, usize>,
    valued: Vec<usize>,
    by_id: Vec<Option<u32>>,
    role: &'static str,
}

impl Interface {
    pub fn of(kernel: &Kernel) -> Interface {
        let ports = |ids: &[SignalId]| ids.iter().map(|&id| Port::of(kernel, id)).collect();
        Interface::from_ports(ports(kernel.inputs()), ports(kernel.outputs()))
    }

    /// For a client that has only names and types. The ids number the inputs, then the outputs.
    pub fn new(
        inputs: Vec<(String, Option<Type>)>,
        outputs: Vec<(String, Option<Type>)>,
    ) -> Interface {
        let input_count = inputs.len();
        let numbered = inputs.into_iter().chain(outputs).zip(0..);
        let mut ports: Vec<Port> = numbered
            .map(|((name, ty), id)| Port { name, ty, id: SignalId(id), sensor: false })
            .collect();
        let outputs = ports.split_off(input_count);
        Interface::from_ports(ports, outputs)
    }

    /// Within each list, ids must rise.
    pub fn from_ports(inputs: Vec<Port>, outputs: Vec<Port>) -> Interface {
        Interface(Arc::new((Ports::new(inputs, "input"), Ports::new(outputs, "output"))))
    }

    /// Inputs, inputoutputs and sensors.
    pub fn inputs(&self) -> &Ports {
        &self.0.0
    }

    /// Outputs and inputoutputs.
    pub fn outputs(&self) -> &Ports {
        &self.0.1
    }
}

impl Ports {
    fn new(list: Vec<Port>, role: &'static str) -> Ports {
        let numbered = || list.iter().enumerate();
        let by_name =
            numbered().map(|(index, port)| (port.name.as_bytes().into(), index)).collect();
        let mut by_id = vec![None; list.last().map_or(0, |port| port.id.index() + 1)];
        numbered().for_each(|(index, port)| by_id[port.id.index()] = Some(index as u32));
        let valued = numbered().filter_map(|(index, port)| port.ty.and(Some(index))).collect();
        Ports { list, by_name, valued, by_id, role }
    }

    /// The outputs and the local signals, to suggest one when a name is none of the program's.
    pub fn outputs_and_locals(kernel: &Kernel) -> Ports {
        let all = (0..kernel.signals().len() as u32).map(SignalId);
        let is_listed = |&id: &SignalId| match kernel.signal(id).kind {
            SignalKind::Input | SignalKind::Sensor => false,
            // Desugaring adds signals, whose names are no identifiers.
            _ => kernel.signal(id).name.starts_with(char::is_alphabetic),
        };
        let list = all.filter(is_listed).map(|id| Port::of(kernel, id)).collect();
        Ports::new(list, "output or local signal")
    }

    /// What these are, for a message.
    pub(crate) fn role(&self) -> &'static str {
        self.role
    }

    pub fn find(&self, name: &str) -> Option<&Port> {
        self.by_name.get(name.as_bytes()).map(|&index| &self.list[index])
    }

    /// As [`Ports::find`], with an error that suggests what was meant.
    pub fn resolve(&self, name: &str) -> Result<&Port, SignalError> {
        self.find(name).ok_or_else(|| self.unknown(name))
    }

    /// As [`Ports::resolve`], giving the place in this list.
    #[inline]
    pub fn place_of(&self, name: &[u8]) -> Result<usize, SignalError> {
        self.by_name.get(name).copied().ok_or_else(|| self.unknown(&String::from_utf8_lossy(name)))
    }

    /// The places of the ports that have a type.
    pub fn valued(&self) -> &[usize] {
        &self.valued
    }

    /// The place of a signal in this list.
    ///
    /// # Panics
    /// If the signal is not in it.
    pub fn index(&self, id: SignalId) -> usize {
        self.by_id[id.index()].expect("the signal is one of these ports") as usize
    }

    /// # Panics
    /// If the signal is not in this list.
    pub fn port(&self, id: SignalId) -> &Port {
        &self.list[self.index(id)]
    }

    /// Each port, with `None` if it is absent from the event and its value if it is present.
    pub(crate) fn statuses<'a>(
        &'a self,
        event: &'a Event,
    ) -> impl Iterator<Item = (&'a Port, Option<&'a Option<Value>>)> {
        let mut present = event.iter().peekable();
        self.iter().map(move |port| {
            (port, present.next_if(|(id, _)| *id == port.id).map(|(_, value)| value))
        })
    }

    /// Sorts signals as the user listed them into an event. Saying a thing twice does no harm.
    pub(crate) fn settle(&self, event: &mut Event) -> Result<(), SignalError> {
        if event.is_sorted_by(|a, b| a.0 < b.0) {
            return Ok(());
        }
        event.sort_by_key(|(id, _)| *id);
        event.dedup();
        match event.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            Some(pair) => Err(SignalError::BadValue(format!(
                "{} is given two different values in one instant",
                self.port(pair[0].0).name
            ))),
            None => Ok(()),
        }
    }

    /// The port whose name is most like `name`, if one is close enough for a slip of the hand.
    pub(crate) fn nearest(&self, name: &str) -> Option<&Port> {
        const LONGEST: usize = 128;
        let name = (name.len() <= LONGEST).then(|| name.to_lowercase())?;
        let allowed = (name.len() / 3).min(2);
        self.iter()
            .filter(|port| port.name.len().abs_diff(name.len()) <= allowed)
            .map(|port| (strsim::osa_distance(&name, &port.name.to_lowercase()), port))
            .filter(|&(distance, _)| distance <= allowed)
            .min_by_key(|&(distance, _)| distance)
            .map(|(_, port)| port)
    }

    /// The first few names, for a message.
    pub(crate) fn listed(&self) -> String {
        const SHOWN: usize = 8;
        let names: Vec<&str> = self.iter().take(SHOWN).map(|port| port.name.as_str()).collect();
        match self.len() {
            0 => format!("the program has no {}s", self.role),
            1..=SHOWN => format!("the {}s are {}", self.role, names.join(", ")),
            all => format!("the {}s are {} and {} more", self.role, names.join(", "), all - SHOWN),
        }
    }

    #[cold]
    fn unknown(&self, name: &str) -> SignalError {
        let hint = match self.nearest(name) {
            Some(port) if port.name.eq_ignore_ascii_case(name) => {
                format!("case matters: did you mean `{}`?", port.name)
            }
            Some(port) => format!("did you mean `{}`?", port.name),
            None => self.listed(),
        };
        SignalError::Unknown(format!("{} is not an {}; {hint}", quoted(name), self.role))
    }
}

impl Deref for Ports {
    type Target = [Port];

    fn deref(&self) -> &[Port] {
        &self.list
    }
}

impl Port {
    fn of(kernel: &Kernel, id: SignalId) -> Port {
        let signal = kernel.signal(id);
        let sensor = signal.kind == SignalKind::Sensor;
        Port { name: signal.name.clone(), ty: signal.ty, id, sensor }
    }

    /// This signal's entry in an event. It must be given a value exactly if it has a type.
    pub(crate) fn entry<T>(
        &self,
        given: Option<T>,
        convert: impl FnOnce(T, Type) -> Result<Value, SignalError>,
    ) -> Result<(SignalId, Option<Value>), SignalError> {
        let name = &self.name;
        match (self.ty, given) {
            (None, None) => Ok((self.id, None)),
            (Some(ty), Some(given)) => {
                Ok((self.id, Some(convert(given, ty).map_err(|error| error.of(name))?)))
            }
            (None, Some(_)) => {
                Err(SignalError::BadValue(format!("{name} is a pure signal and takes no value")))
            }
            (Some(ty), None) => {
                Err(SignalError::BadValue(format!("{name} needs a value of type {ty}")))
            }
        }
    }
}
