//! Reading the reaction, or the reason why there is none, off a finished analysis.

use std::collections::HashSet;

use lockstep_kernel::{
    Event, Failure, Kernel, NodeId, Reaction, SignalId, State, Statement, Wait, recurse,
};

use super::{Analysis, CellId, Incarnation};
use crate::Status;
use crate::data::{Values, for_each_read};
use crate::memory::{Memory, interface, terminated};
use crate::status::{Statuses, for_each_tested};

/// What was surely executed twice or more in one instant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reincarnations {
    pub signal: bool,
    pub parallel: bool,
}

pub fn reincarnations(kernel: &Kernel, state: &State, event: &Event) -> Reincarnations {
    let cells = Analysis::of(kernel, state, event).map_or(Vec::new(), |analysis| analysis.cells);
    let (mut found, mut seen) = (Reincarnations::default(), HashSet::new());
    for cell in cells.iter().filter(|cell| cell.sure && !seen.insert(cell.node)) {
        found.signal |= matches!(kernel.statement(cell.node), Statement::Signal { .. });
        found.parallel |= matches!(kernel.statement(cell.node), Statement::Parallel(_));
    }
    found
}

impl Analysis<'_> {
    pub fn is_stuck(&self) -> bool {
        self.cells.first().is_some_and(|root| !root.is_complete())
    }

    /// Whether control surely entered the incarnation's declaration.
    pub fn is_entered(&self, incarnation: &Incarnation) -> bool {
        incarnation.declaration.is_none_or(|cell| self[cell].sure && self[cell].initialised)
    }

    pub(super) fn reaction(mut self) -> Result<Reaction, Failure> {
        if self.is_stuck() {
            return Err(self.diagnosis());
        }
        let (kernel, mut next) = (self.kernel, terminated(self.kernel));
        if self.cells.is_empty() {
            return Ok(Reaction { outputs: Event::new(), next });
        }
        let outputs = kernel.outputs().iter().filter(|&&s| self.status(s) == Status::Present);
        let outputs = outputs.map(|&signal| (signal, self.value(signal).cloned())).collect();
        if self[CellId::ROOT].pauses() {
            for signal in interface(kernel) {
                self.signal_memory(signal).store_signal(kernel, &mut next, signal);
            }
            self.store(CellId::ROOT, &mut next);
        }
        Ok(Reaction { outputs, next })
    }

    fn signal_memory(&self, signal: SignalId) -> Memory {
        let present = self.status(signal) == Status::Present;
        Memory::of_signal(self.kernel, signal, present, self.value(signal).cloned())
    }

    /// Stores the derivative of a cell that pauses. By δ, the others leave nothing.
    fn store(&mut self, id: CellId, next: &mut State) {
        self.enter(id);
        let node = self[id].node;
        if let Statement::Suspend { body, .. } = self.kernel.statement(node)
            && self[id].decision == Status::Present
        {
            return self.keep(*body, next);
        }
        self.memory(id).store(self.kernel, next, node);
        let mut child = self[id].first_child;
        while let Some(id) = child {
            if self[id].pauses() {
                recurse(|| self.store(id, next));
            }
            child = self[id].next_sibling;
        }
    }

    fn memory(&self, id: CellId) -> Memory {
        let cell = &self[id];
        let before = || Memory::load(self.kernel, self.state, cell.node).count;
        match self.kernel.statement(cell.node) {
            Statement::Signal { signal, .. } => self.signal_memory(*signal),
            Statement::Var { variable, .. } => Memory::holding(self.variable(*variable).cloned()),
            Statement::Abort { count: Some(_), test, .. } if cell.resumed => {
                Memory::counting(before() - u32::from(self.test(test) == Status::Present))
            }
            Statement::Repeat { .. } if cell.resumed => {
                let restarted = cell.first_child.is_some_and(|first| !self[first].pauses());
                Memory::counting(before() - u32::from(restarted))
            }
            other => Memory::counting(other.count().map_or(0, |count| self.amount(count.amount))),
        }
    }

    /// Copies the state of a suspended statement.
    fn keep(&self, node: NodeId, next: &mut State) {
        Memory::load(self.kernel, self.state, node).store(self.kernel, next, node);
        for child in self.kernel.statement(node).children() {
            if self.selection.contains(child) {
                recurse(|| self.keep(child, next));
            }
        }
    }

    /// The failure of a stuck instant.
    pub fn diagnosis(&mut self) -> Failure {
        let is_open = |incarnation: &&Incarnation| {
            let has_value = self.kernel.signal(incarnation.signal).ty.is_some();
            incarnation.status == Status::Unknown || has_value && incarnation.open_emitters > 0
        };
        let open = self.incarnations.iter().filter(is_open).filter(|open| self.is_entered(open));
        let mut unknown: Vec<SignalId> = open.map(|open| open.signal).collect();
        unknown.sort_unstable();
        unknown.dedup();
        let mut waiting: Vec<Wait> = self.waits().into_iter().map(|(_, wait)| wait).collect();
        waiting.sort_unstable();
        waiting.dedup();
        Failure::NonConstructive { unknown, waiting }
    }

    /// The cells that control surely reached and could not pass.
    pub fn waits(&mut self) -> Vec<(CellId, Wait)> {
        let (mut waits, mut ahead) = (Vec::new(), vec![CellId::ROOT]);
        while let Some(id) = ahead.pop() {
            if self[id].sure && !self[id].is_complete() {
                self.enter(id);
                waits.extend(self.waits_of(id).into_iter().map(|wait| (id, wait)));
                ahead.extend(self.children(id));
            }
        }
        waits.reverse();
        waits
    }

    /// What a cell itself waits for. Its declarations have been entered.
    fn waits_of(&self, id: CellId) -> Vec<Wait> {
        let (cell, mut waits) = (&self[id], Vec::new());
        if !cell.watching || cell.decision != Status::Unknown || cell.initialised {
            return waits;
        }
        let (node, statement) = (cell.node, self.kernel.statement(cell.node));
        if let Some(test) = statement.test() {
            for_each_tested(test, |signal| {
                if self.status(signal) == Status::Unknown {
                    waits.push(Wait { node, signal, on_value: false });
                }
            });
        }
        if let Some(expression) = statement.expression() {
            for_each_read(expression, |signal| {
                if self[self.visible(signal)].open_emitters > 0 {
                    waits.push(Wait { node, signal, on_value: true });
                }
            });
        }
        waits
    }
}
