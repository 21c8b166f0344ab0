//! The event `E` in which the rules are applied, and the set `E'` that they return.

use std::collections::BTreeSet;

use lockstep_kernel::{Event, Kernel, SignalId, SignalKind, State};

use crate::memory::{interface, received};
use crate::status::Statuses;
use crate::{Error, MAX_RULE_APPLICATIONS, Memory, Node, Semantics, Status};

pub type Signals = BTreeSet<SignalId>;

/// No declaration lies inside itself, so `s^b * E` overwrites the signal's one entry.
#[derive(Clone, Debug)]
pub struct Environment<'k> {
    pub(crate) kernel: &'k Kernel,
    /// The names of the rules that have been applied.
    pub fired: BTreeSet<&'static str>,
    pub(crate) semantics: Semantics,
    statuses: Vec<Status>,
    pre: Vec<Option<bool>>,
    first_instant: bool,
    applications: usize,
}

impl<'k> Environment<'k> {
    /// Received signals are present, those that nothing emits are absent, and the rest are unknown.
    pub fn new(semantics: Semantics, kernel: &'k Kernel, state: &State, event: &Event) -> Self {
        let mut statuses = vec![Status::Unknown; kernel.signals().len()];
        let mut pre = vec![None; kernel.signals().len()];
        for signal in interface(kernel) {
            if received(event, signal).is_some() {
                statuses[signal.index()] = Status::Present;
            } else if kernel.emitters(signal).is_empty() {
                statuses[signal.index()] = Status::Absent;
            }
            let last = || Memory::load_signal(kernel, state, signal).pre;
            pre[signal.index()] = state.has_started().then(last);
        }
        let (fired, first_instant) = (BTreeSet::new(), !state.has_started());
        Environment { kernel, fired, semantics, statuses, pre, first_instant, applications: 0 }
    }

    pub fn set(&mut self, signal: SignalId, status: Status) {
        self.statuses[signal.index()] = status;
    }

    /// `s^b * E`, on entering a declaration.
    pub(crate) fn declare<P>(&mut self, declaration: &Node<P>, signal: SignalId, status: Status) {
        self.set(signal, status);
        if self.is_local(signal) {
            self.pre[signal.index()] = declaration.memory.as_ref().map(|memory| memory.pre);
        }
    }

    /// `E' \ s`. An interface signal stays, to be reported.
    pub(crate) fn restrict(&self, signals: &mut Signals, signal: SignalId) {
        if self.is_local(signal) {
            signals.remove(&signal);
        }
    }

    pub(crate) fn is_local(&self, signal: SignalId) -> bool {
        self.kernel.signal(signal).kind == SignalKind::Local
    }

    pub(crate) fn fire(&mut self, rule: &'static str) {
        self.fired.insert(rule);
    }

    /// Counts rule applications against the bound.
    pub(crate) fn spend(&mut self, applications: usize) -> Result<(), Error> {
        self.applications += applications;
        match self.applications <= MAX_RULE_APPLICATIONS {
            true => Ok(()),
            false => Err(Error::Bound(self.semantics)),
        }
    }
}

impl Statuses for Environment<'_> {
    fn status(&self, signal: SignalId) -> Status {
        self.statuses[signal.index()]
    }

    fn pre(&self, signal: SignalId) -> Option<bool> {
        self.pre[signal.index()]
    }

    fn is_first_instant(&self) -> bool {
        self.first_instant
    }
}

/// Adds the smaller set to the larger.
pub(crate) fn union(a: Signals, b: Signals) -> Signals {
    let (mut larger, smaller) = if a.len() >= b.len() { (a, b) } else { (b, a) };
    larger.extend(smaller);
    larger
}
