//! The CBS in polynomial time, with data.
//!
//! The state's expansion is unfolded into a tree of *cells*, as far as control can reach. A cell is
//! one incarnation of a statement, and holds its Must or Can. Each incarnation of a signal has one
//! status. It becomes present when an emitter is surely executed, which its declaration then is as
//! well (Can⁺ against Can⊥), and absent when no emitter is left in Can. Either event marks the
//! cells that wait for it, and their Must and Can are computed again, until nothing changes.
//!
//! Must and Can are monotone in the statuses, so this reaches the fixed point that the paper's
//! nested definition reaches by evaluating each declaration's body three times.

mod cells;
mod outcome;
mod rules;
mod signals;

use lockstep_kernel::{Event, Failure, Kernel, Reaction, State, Value};

pub(crate) use cells::{Cell, CellId, Completion};
pub use outcome::{Reincarnations, reincarnations};
pub(crate) use signals::{Incarnation, IncarnationId};

use crate::memory::check_relations;
use crate::selection::Selection;

pub fn react(kernel: &Kernel, state: &State, event: &Event) -> Result<Reaction, Failure> {
    Analysis::of(kernel, state, event)?.reaction()
}

/// All that Must and Can find out about one instant.
pub(crate) struct Analysis<'a> {
    pub kernel: &'a Kernel,
    pub state: &'a State,
    pub selection: Selection,
    /// The root is first. A terminated program has no cells.
    pub cells: Vec<Cell>,
    /// In the order in which control would enter their declarations.
    pub incarnations: Vec<Incarnation>,
    /// The incarnation of each signal that the cell at hand sees.
    visible_signals: Vec<IncarnationId>,
    watchers: Vec<signals::Watcher>,
    /// The value of each incarnation of a variable.
    variables: Vec<Option<Value>>,
    visible_variables: Vec<u32>,
    /// Counts the decisions, so that an explanation can tell causes from consequences.
    clock: u32,
}

impl<'a> Analysis<'a> {
    /// Fails on a broken relation or a data fault, but not for being stuck.
    pub fn of(kernel: &'a Kernel, state: &'a State, event: &Event) -> Result<Self, Failure> {
        check_relations(kernel, event)?;
        let mut analysis = Analysis {
            kernel,
            state,
            selection: Selection::of(kernel, state),
            cells: Vec::with_capacity(kernel.statements().len().min(4096)),
            incarnations: Vec::with_capacity(kernel.signals().len().min(1024)),
            visible_signals: vec![IncarnationId(0); kernel.signals().len()],
            watchers: Vec::new(),
            variables: Vec::new(),
            visible_variables: vec![0; kernel.variables().len()],
            clock: 0,
        };
        if analysis.selection.contains(kernel.root()) || !state.has_started() {
            analysis.run(event)?;
        }
        Ok(analysis)
    }

    fn run(&mut self, event: &Event) -> Result<(), Failure> {
        self.declare_interface(event);
        let interface = (0..self.incarnations.len() as u32).map(IncarnationId);
        // Most inputs are never emitted. Settling them first keeps the tree small.
        let is_emitted =
            |this: &Self, id: IncarnationId| !this.kernel.emitters(this[id].signal).is_empty();
        for id in interface.clone() {
            if !is_emitted(self, id) {
                self.close_emitter(id)?;
            }
        }
        let root = self.add_cell(None, self.kernel.root(), self.state.has_started());
        self.refine(root, true)?;
        for id in interface {
            if is_emitted(self, id) {
                self.close_emitter(id)?;
            }
        }
        self.refine(root, true)
    }

    fn tick(&mut self) -> u32 {
        self.clock += 1;
        self.clock
    }
}
