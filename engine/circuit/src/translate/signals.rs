//! Signal incarnations: their statuses, their values, and `pre`.

use lockstep_kernel::{BinaryOperator, Expression, Layout, NodeId, SignalId, SignalKind, Test};

use super::Translator;
use super::statements::Resumption;
use crate::literal::{Connectives, Lit};
use crate::netlist::Phase;
use crate::{Effect, Formula, SlotId, ValueHome};

pub(super) struct Incarnation {
    status: Lit,
    /// True in the incarnation's first instant.
    is_new: Lit,
    received: Lit,
    emitters: Vec<Emitter>,
    pub value: Option<SignalValue>,
}

#[derive(Clone, Copy)]
pub(super) struct SignalValue {
    pub home: ValueHome,
    /// Known once every emitter has run or is ruled out.
    pub settled: Lit,
}

#[derive(Clone, Copy)]
struct Emitter {
    node: NodeId,
    go: Lit,
    /// `go`, once the value is computed.
    done: Lit,
    /// Where a combined signal's emitter leaves its value.
    contribution: Option<SlotId>,
}

impl Translator<'_> {
    pub(super) fn incarnation(&self, signal: SignalId) -> &Incarnation {
        self.incarnations[signal.index()].as_ref().expect("the term is well scoped")
    }

    pub(super) fn test(&mut self, test: &Test) -> Lit {
        self.work += 1;
        match test {
            Test::Tick => Lit::TRUE,
            Test::FirstInstant => !self.net.register(Layout::STARTED),
            Test::Signal(signal) => self.incarnation(*signal).status,
            Test::Pre { signal, initially } => {
                let bit = self.kernel.layout().pre_bit(*signal).expect("the layout saw this pre");
                match (self.incarnation(*signal).is_new, *initially) {
                    (is_new, true) => self.net.or(is_new, self.net.register(bit)),
                    (Lit::TRUE, false) => Lit::FALSE,
                    // An interface signal's register starts false.
                    (_, false) => self.net.register(bit),
                }
            }
            Test::Not(inner) => !self.test(inner),
            Test::And(tests) | Test::Or(tests) => {
                let lits: Vec<Lit> = tests.iter().map(|test| self.test(test)).collect();
                if matches!(test, Test::And(_)) { self.net.all(lits) } else { self.net.any(lits) }
            }
        }
    }

    /// Returns the wire on which control goes on.
    pub(super) fn emit(
        &mut self,
        node: NodeId,
        signal: SignalId,
        value: Option<&Expression>,
        go: Lit,
    ) -> Lit {
        let mut emitter = Emitter { node, go, done: go, contribution: None };
        if let (Some(expression), Some(value)) = (value, self.incarnation(signal).value) {
            let mut home = value.home;
            if self.kernel.signal(signal).combine.is_some() {
                let slot = self.slots.add(self.kernel.type_of(expression));
                emitter.contribution = Some(slot);
                home = ValueHome { slot, initialised: None };
            }
            emitter.done = self.store(&[home], Some(expression), go);
        }
        let incarnation = self.incarnations[signal.index()].as_mut();
        incarnation.expect("the term is well scoped").emitters.push(emitter);
        emitter.done
    }

    /// Opens the interface signals, and returns the slots in which input values arrive.
    pub(super) fn open_interface(&mut self) -> Vec<Option<SlotId>> {
        self.remember_previous_values();
        let boot = !self.net.register(Layout::STARTED);
        for signal in self.interface() {
            let home = self.stored_home(signal);
            self.open(signal, boot, home);
        }
        let inputs = self.kernel.inputs().iter().enumerate();
        inputs.map(|(index, &signal)| self.receive(signal, self.net.input(index))).collect()
    }

    /// Connects the outputs, and returns the slots from which their values are read.
    pub(super) fn close_interface(&mut self) -> Vec<Option<SlotId>> {
        let boot = !self.net.register(Layout::STARTED);
        let alive = self.net.or(boot, self.selected[self.kernel.root().index()]);
        for &signal in self.kernel.outputs() {
            let mut present = self.incarnation(signal).status;
            if self.kernel.signal(signal).kind == SignalKind::InputOutput {
                present = self.net.and(present, alive);
            }
            self.net.results.outputs.push(present);
        }
        for signal in self.interface() {
            self.close(signal, Lit::TRUE, Lit::FALSE);
        }
        self.kernel.outputs().iter().map(|&signal| Some(self.stored_home(signal)?.slot)).collect()
    }

    /// Opens a new incarnation, and returns the wire that starts the declaration's body.
    pub(super) fn start_signal(
        &mut self,
        signal: SignalId,
        initial: Option<&Expression>,
        go: Lit,
    ) -> Lit {
        let declared = self.kernel.signal(signal);
        // Control orders all access to a single signal's value, so its incarnations share a slot.
        // Contributions are combined off the path of control, so there each needs its own.
        let home = match (declared.ty, declared.combine) {
            (Some(ty), Some(_)) => Some(self.slots.add_home(ty)),
            _ => self.stored_home(signal),
        };
        let homes: Vec<ValueHome> =
            home.into_iter().chain(self.slots.previous[signal.index()]).collect();
        let go = if homes.is_empty() { go } else { self.store(&homes, initial, go) };
        self.open(signal, Lit::TRUE, home);
        go
    }

    pub(super) fn resume_signal(&mut self, signal: SignalId, wires: Resumption) {
        if let Some(bit) = self.kernel.layout().pre_bit(signal) {
            self.hold_register(bit, wires);
        }
        self.open(signal, Lit::FALSE, self.stored_home(signal));
    }

    /// Closes an incarnation, which lives on if its body `pauses` and is not killed.
    pub(super) fn close_local(&mut self, signal: SignalId, pauses: Lit, kill: Lit) {
        let homes = self.incarnation(signal).value.zip(self.stored_home(signal));
        if let Some((own, stored)) = homes.filter(|(own, stored)| own.home.slot != stored.slot) {
            let lives_on = self.net.and(pauses, !kill);
            self.copy(Phase::Epilogue, lives_on, stored, own.home);
        }
        self.close(signal, pauses, kill);
    }

    fn interface(&self) -> Vec<SignalId> {
        let signals = (0..).map(SignalId).zip(self.kernel.signals());
        signals.filter(|(_, signal)| signal.kind != SignalKind::Local).map(|(id, _)| id).collect()
    }

    fn stored_home(&self, signal: SignalId) -> Option<ValueHome> {
        Some(self.slots.homes[self.kernel.layout().signal_value(signal)?])
    }

    fn remember_previous_values(&mut self) {
        for signal in (0..self.kernel.signals().len() as u32).map(SignalId) {
            if let Some((previous, stored)) =
                self.slots.previous[signal.index()].zip(self.stored_home(signal))
            {
                self.copy(Phase::Prologue, Lit::TRUE, previous, stored);
            }
        }
    }

    fn receive(&mut self, signal: SignalId, received: Lit) -> Option<SlotId> {
        let incarnation = self.incarnations[signal.index()].as_mut()?;
        incarnation.received = received;
        let home = incarnation.value?.home;
        let port = self.slots.add(self.slots.types[home.slot.index()]);
        let effect = Effect::Assign(home.assignments(Some(Formula::Slot(port))).collect());
        self.net.act(Phase::Prologue, received, Vec::new(), effect);
        Some(port)
    }

    fn open(&mut self, signal: SignalId, is_new: Lit, home: Option<ValueHome>) {
        let value = home.map(|home| SignalValue { home, settled: self.net.barrier(Vec::new()) });
        let (status, received, emitters) = (self.net.forward(), Lit::FALSE, Vec::new());
        self.incarnations[signal.index()] =
            Some(Incarnation { status, is_new, received, emitters, value });
    }

    fn close(&mut self, signal: SignalId, pauses: Lit, kill: Lit) {
        let incarnation = self.incarnations[signal.index()].take().expect("the signal is open");
        let sources =
            || incarnation.emitters.iter().map(|emitter| emitter.go).chain([incarnation.received]);
        let status = self.net.any(sources());
        self.net.define(incarnation.status, status);
        if let Some(bit) = self.kernel.layout().pre_bit(signal) {
            let remembered = self.net.and(status, pauses);
            self.set_register(bit, remembered, kill);
        }
        match (incarnation.value, self.kernel.signal(signal).combine) {
            (None, _) => {}
            (Some(value), Some(operator)) => self.combine(incarnation, value, operator),
            (Some(value), None) => {
                let twice = self.net.at_least_two(sources());
                self.emitted_twice = self.net.or(self.emitted_twice, twice);
                self.net.extend_barrier(
                    value.settled,
                    incarnation.emitters.iter().map(|emitter| emitter.done),
                );
            }
        }
    }

    /// Folds the contributions into the value, in the order that the kernel fixes.
    fn combine(
        &mut self,
        mut incarnation: Incarnation,
        value: SignalValue,
        operator: BinaryOperator,
    ) {
        // The copies of one emitter were made in the order in which they can run.
        incarnation.emitters.sort_by_key(|emitter| emitter.node);
        let (mut seen, mut folded) = (incarnation.received, Lit::TRUE);
        for emitter in incarnation.emitters {
            let contribution = Formula::Slot(emitter.contribution.expect("a combined emitter"));
            let so_far = Box::new(Formula::Slot(value.home.slot));
            let combined = Formula::Binary(operator, so_far, Box::new(contribution.clone()));
            let mut after = vec![folded];
            for (when, formula) in [(!seen, contribution), (seen, combined)] {
                let guard = self.net.and(emitter.done, when);
                let effect = Effect::Assign(value.home.assignments(Some(formula)).collect());
                after.push(self.net.act(Phase::Body, guard, vec![folded], effect));
            }
            folded = self.net.barrier(after);
            seen = self.net.or(seen, emitter.done);
        }
        self.net.extend_barrier(value.settled, [folded]);
    }
}
