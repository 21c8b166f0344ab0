//! The tree of cells: the part of the expansion that control can reach.

use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};

use lockstep_kernel::{Code, Failure, NodeId, Statement, recurse};

use super::{Analysis, IncarnationId};
use crate::{CodeSet, Status};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct CellId(NonZeroU32);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Completion {
    /// The statement is surely executed, and has completed with this code.
    Must(Code),
    Can(CodeSet),
}

#[derive(Debug)]
pub(crate) struct Cell {
    pub node: NodeId,
    pub parent: Option<CellId>,
    pub first_child: Option<CellId>,
    pub next_sibling: Option<CellId>,
    pub completion: Completion,
    /// The incarnation that the statement declares or emits.
    pub slot: u32,
    /// The outcome of the statement's test or condition, and the time at which it became known.
    pub decision: Status,
    pub decided_at: u32,
    /// The cell stands for the expansion of an active statement, not for a fresh start.
    pub resumed: bool,
    /// The paper's tag `m`.
    pub sure: bool,
    pub visited: bool,
    /// Something that the cell depends on has become known since its last visit.
    pub stale: bool,
    pub watching: bool,
    /// The initial value of the declaration has been computed.
    pub initialised: bool,
    /// Control cannot reach the cell any more.
    pub ruled_out: bool,
    /// When it was ruled out by its parent, and not along with it.
    pub cut_at: Option<NonZeroU32>,
}

impl CellId {
    pub const ROOT: CellId = CellId(NonZeroU32::MIN);
}

impl Completion {
    pub fn new(code: Code, sure: bool) -> Completion {
        if sure { Completion::Must(code) } else { Completion::Can(code.into()) }
    }

    pub fn codes(&self) -> CodeSet {
        match self {
            Completion::Must(code) => (*code).into(),
            Completion::Can(codes) => codes.clone(),
        }
    }
}

impl Cell {
    pub fn is_complete(&self) -> bool {
        matches!(self.completion, Completion::Must(_))
    }

    pub fn pauses(&self) -> bool {
        self.completion == Completion::Must(Code::PAUSE)
    }
}

impl Index<CellId> for Analysis<'_> {
    type Output = Cell;

    fn index(&self, id: CellId) -> &Cell {
        &self.cells[id.0.get() as usize - 1]
    }
}

impl IndexMut<CellId> for Analysis<'_> {
    fn index_mut(&mut self, id: CellId) -> &mut Cell {
        &mut self.cells[id.0.get() as usize - 1]
    }
}

impl Analysis<'_> {
    pub fn cell_ids(&self) -> impl Iterator<Item = CellId> + use<> {
        (0..self.cells.len() as u32).map(|index| CellId(NonZeroU32::MIN.saturating_add(index)))
    }

    /// The cell, then those around it.
    pub fn ancestors(&self, id: CellId) -> impl Iterator<Item = CellId> {
        std::iter::successors(Some(id), |&inner| self[inner].parent)
    }

    pub fn children(&self, id: CellId) -> impl Iterator<Item = CellId> {
        std::iter::successors(self[id].first_child, |&child| self[child].next_sibling)
    }

    pub(super) fn add_cell(
        &mut self,
        parent: Option<CellId>,
        node: NodeId,
        resumed: bool,
    ) -> CellId {
        let id = CellId(NonZeroU32::MIN.saturating_add(self.cells.len() as u32));
        self.cells.push(Cell {
            node,
            parent,
            first_child: None,
            next_sibling: None,
            completion: Completion::Can(CodeSet::EMPTY),
            slot: 0,
            decision: Status::Unknown,
            decided_at: 0,
            resumed,
            sure: false,
            visited: false,
            stale: true,
            watching: false,
            initialised: false,
            ruled_out: false,
            cut_at: None,
        });
        id
    }

    /// The child that follows `previous`, or the first one. It is unfolded if it is new.
    pub(super) fn child(
        &mut self,
        id: CellId,
        previous: Option<CellId>,
        (node, resumed): (NodeId, bool),
    ) -> CellId {
        let known = previous.map_or(self[id].first_child, |previous| self[previous].next_sibling);
        known.unwrap_or_else(|| {
            let child = self.add_cell(Some(id), node, resumed);
            match previous {
                Some(previous) => self[previous].next_sibling = Some(child),
                None => self[id].first_child = Some(child),
            }
            child
        })
    }

    /// Has the next pass visit the cell.
    pub(super) fn mark_stale(&mut self, id: CellId) {
        let mut next = Some(id).filter(|&id| !self[id].ruled_out && !self[id].is_complete());
        while let Some(id) = next.filter(|&id| !self[id].stale) {
            self[id].stale = true;
            next = self[id].parent;
        }
    }

    /// Takes a child that was only possibly executed out of Can.
    pub(super) fn cut(&mut self, id: CellId) -> Result<(), Failure> {
        if self[id].cut_at.is_none() {
            self[id].cut_at = NonZeroU32::new(self.tick());
        }
        self.rule_out(id)
    }

    fn rule_out(&mut self, id: CellId) -> Result<(), Failure> {
        if std::mem::replace(&mut self[id].ruled_out, true) {
            return Ok(());
        }
        if let Statement::Emit { .. } = self.kernel.statement(self[id].node) {
            self.close_emitter(IncarnationId(self[id].slot))?;
        }
        let mut next = self[id].first_child;
        while let Some(child) = next {
            recurse(|| self.rule_out(child))?;
            next = self[child].next_sibling;
        }
        Ok(())
    }

    /// Makes the incarnation that the cell declares, if any, the visible one. Every walk goes down
    /// from the root, and a declaration never lies inside itself, so nothing needs to be restored.
    pub fn enter(&mut self, id: CellId) {
        let slot = self[id].slot;
        match self.kernel.statement(self[id].node) {
            Statement::Signal { signal, .. } => {
                self.visible_signals[signal.index()] = IncarnationId(slot);
            }
            Statement::Var { variable, .. } => self.visible_variables[variable.index()] = slot,
            _ => {}
        }
    }
}
