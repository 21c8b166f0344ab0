//! The incarnations of signals: who can still emit them, and who waits for them.

use std::ops::{Index, IndexMut};

use lockstep_kernel::{
    Event, Expression, Failure, Kernel, SignalId, SignalKind, Test, Value, VariableId,
};

use super::{Analysis, CellId};
use crate::Status;
use crate::data::{Emissions, Values, for_each_read};
use crate::memory::{Memory, interface, received};
use crate::status::{Statuses, for_each_tested};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct IncarnationId(pub u32);

#[derive(Debug)]
pub(crate) struct Incarnation {
    pub signal: SignalId,
    /// `None` for an interface signal.
    pub declaration: Option<CellId>,
    pub status: Status,
    pub decided_at: u32,
    /// The emitter that made it present. `None` if it was received.
    pub first_emitter: Option<CellId>,
    /// `None` in its first instant.
    pub pre: Option<bool>,
    pub previous_value: Option<Value>,
    /// The emitters in Can that have not run, plus one until all of them are unfolded.
    pub open_emitters: u32,
    pub(super) emissions: Emissions,
    combined: Option<Value>,
    first_watcher: Option<u32>,
}

/// An entry in the list of cells that wait for an incarnation.
pub(super) struct Watcher {
    cell: CellId,
    next: Option<u32>,
}

impl Incarnation {
    /// `?S`, once no emitter is open.
    pub fn value(&self) -> Option<&Value> {
        self.combined.as_ref().or(self.previous_value.as_ref())
    }
}

impl Index<IncarnationId> for Analysis<'_> {
    type Output = Incarnation;

    fn index(&self, id: IncarnationId) -> &Incarnation {
        &self.incarnations[id.0 as usize]
    }
}

impl IndexMut<IncarnationId> for Analysis<'_> {
    fn index_mut(&mut self, id: IncarnationId) -> &mut Incarnation {
        &mut self.incarnations[id.0 as usize]
    }
}

impl Analysis<'_> {
    pub fn visible(&self, signal: SignalId) -> IncarnationId {
        self.visible_signals[signal.index()]
    }

    /// The incarnation that a cell sees, whichever cell was visited last.
    pub fn incarnation_at(&self, cell: CellId, signal: SignalId) -> IncarnationId {
        if self.kernel.signal(signal).kind != SignalKind::Local {
            return self.visible(signal);
        }
        let scope = self.kernel.layout().signal_scope(signal);
        let declaration = self.ancestors(cell).find(|&id| self[id].node == scope);
        IncarnationId(self[declaration.expect("the term is well scoped")].slot)
    }

    pub(super) fn declare(
        &mut self,
        signal: SignalId,
        declaration: Option<CellId>,
        pre: Option<bool>,
        previous_value: Option<Value>,
    ) -> IncarnationId {
        let id = IncarnationId(self.incarnations.len() as u32);
        self.incarnations.push(Incarnation {
            signal,
            declaration,
            status: Status::Unknown,
            decided_at: 0,
            first_emitter: None,
            pre,
            previous_value,
            open_emitters: 1,
            emissions: Emissions::default(),
            combined: None,
            first_watcher: None,
        });
        self.visible_signals[signal.index()] = id;
        id
    }

    pub(super) fn declare_interface(&mut self, event: &Event) {
        for signal in interface(self.kernel) {
            let Memory { pre, value, .. } = Memory::load_signal(self.kernel, self.state, signal);
            let id = self.declare(signal, None, self.state.has_started().then_some(pre), value);
            if let Some(value) = received(event, signal) {
                self[id].status = Status::Present;
                self[id].emissions = Emissions::received(value.as_ref());
            }
        }
    }

    /// CSig⁺: the signal is in Must.
    pub(super) fn make_present(&mut self, id: IncarnationId, emitter: CellId) {
        if self[id].status == Status::Unknown {
            self[id].first_emitter = Some(emitter);
            self.set_status(id, Status::Present);
        }
    }

    /// Notes that one emitter has run or is ruled out. The last settles the value, and if none has
    /// run the signal is not in Can: CSig⁻.
    pub(super) fn close_emitter(&mut self, id: IncarnationId) -> Result<(), Failure> {
        self[id].open_emitters -= 1;
        if self[id].open_emitters > 0 {
            return Ok(());
        }
        let signal = self[id].signal;
        if self[id].status == Status::Unknown {
            self.set_status(id, Status::Absent);
        } else if self.kernel.signal(signal).ty.is_some() {
            let emissions = std::mem::take(&mut self[id].emissions);
            self[id].combined = emissions.combine(self.kernel, signal)?;
            self.wake_watchers(id);
        }
        Ok(())
    }

    fn set_status(&mut self, id: IncarnationId, status: Status) {
        self[id].status = status;
        self[id].decided_at = self.tick();
        self.wake_watchers(id);
    }

    fn wake_watchers(&mut self, id: IncarnationId) {
        let mut next = self[id].first_watcher;
        while let Some(index) = next {
            let watcher = &self.watchers[index as usize];
            next = watcher.next;
            self.mark_stale(watcher.cell);
        }
    }

    fn watch(&mut self, cell: CellId, signal: SignalId) {
        let (id, index) = (self.visible(signal), self.watchers.len() as u32);
        let next = self[id].first_watcher.replace(index);
        self.watchers.push(Watcher { cell, next });
    }

    /// The outcome of the cell's test. While it is unknown, the cell waits for its signals.
    pub(super) fn decide(&mut self, cell: CellId, test: &Test) -> Status {
        if self[cell].decision == Status::Unknown {
            let decision = self.test(test);
            if decision != Status::Unknown {
                self.record_decision(cell, decision);
            } else if !std::mem::replace(&mut self[cell].watching, true) {
                for_each_tested(test, |signal| self.watch(cell, signal));
            }
        }
        self[cell].decision
    }

    pub(super) fn record_decision(&mut self, cell: CellId, decision: Status) {
        self[cell].decision = decision;
        self[cell].decided_at = self.tick();
    }

    /// Runs the cell's data action, if control surely reaches it and every `?S` in it is settled.
    pub(super) fn act(
        &mut self,
        cell: CellId,
        expression: &Expression,
    ) -> Result<Option<Value>, Failure> {
        if !self[cell].sure {
            return Ok(None);
        }
        let mut ready = true;
        for_each_read(expression, |signal| ready &= self[self.visible(signal)].open_emitters == 0);
        if ready {
            return self.evaluate(expression, self[cell].node).map(Some);
        }
        if !std::mem::replace(&mut self[cell].watching, true) {
            for_each_read(expression, |signal| self.watch(cell, signal));
        }
        Ok(None)
    }
}

impl Statuses for Analysis<'_> {
    fn status(&self, signal: SignalId) -> Status {
        self[self.visible(signal)].status
    }

    fn pre(&self, signal: SignalId) -> Option<bool> {
        self[self.visible(signal)].pre
    }

    fn is_first_instant(&self) -> bool {
        !self.state.has_started()
    }
}

impl Values for Analysis<'_> {
    fn kernel(&self) -> &Kernel {
        self.kernel
    }

    fn variable(&self, variable: VariableId) -> Option<&Value> {
        self.variables[self.visible_variables[variable.index()] as usize].as_ref()
    }

    fn value(&self, signal: SignalId) -> Option<&Value> {
        self[self.visible(signal)].value()
    }

    fn previous_value(&self, signal: SignalId) -> Option<&Value> {
        self[self.visible(signal)].previous_value.as_ref()
    }
}
