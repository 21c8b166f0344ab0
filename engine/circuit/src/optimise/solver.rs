//! Networks as clauses of a SAT solver.

use batsat::{Callbacks, ClauseKind, SolverInterface, SolverOpts, lbool};

use crate::clauses::clauses;
use crate::design::Design;
use crate::literal::Lit;
use crate::network::{Network, Table};

/// A solver's work is counted in propagations, not in time, so that compiling is deterministic.
const WORK_PER_NODE: u64 = 1000;
const MAX_WORK: u64 = 800_000;

/// Its literals are [`Lit`]s, whose nodes are its variables. Variable 0 is false.
pub(super) struct Solver {
    sat: batsat::Solver<Conflicts>,
    budget: u64,
    branching: Branching,
    buffer: Vec<batsat::Lit>,
}

/// The leaves determine the gates. Trying values for leaves alone finds examples sooner, and trying
/// gates too finds long proofs sooner.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Branching {
    OnLeaves,
    OnGates,
}

#[derive(Default)]
struct Conflicts {
    left: u64,
}

impl Callbacks for Conflicts {
    fn on_new_clause(&mut self, _: &[batsat::Lit], _: ClauseKind) {
        self.left = self.left.saturating_sub(1);
    }

    fn stop(&self) -> bool {
        self.left == 0
    }
}

impl Solver {
    /// A solver in which each node of the design is the variable of the same number.
    pub fn of(design: &Design, branching: Branching) -> Solver {
        let sat = batsat::Solver::new(SolverOpts::default(), Conflicts::default());
        let budget = MAX_WORK.min(WORK_PER_NODE * design.network.nodes().len() as u64);
        let mut solver = Solver { sat, budget, branching, buffer: Vec::new() };
        let leaves: Vec<Lit> =
            (0..design.network.leaf_count()).map(|_| solver.variable()).collect();
        solver.require([Lit::TRUE]);
        solver.add(&design.network, leaves);
        design.tests().for_each(|(result, guard)| solver.require([!Lit::of(result), guard]));
        solver
    }

    /// Adds the gates of `network`, given its leaves. Returns the literal of each node.
    pub fn add(&mut self, network: &Network, mut images: Vec<Lit>) -> Vec<Lit> {
        for lut in &network.nodes()[network.gates()] {
            images.push(self.gate(lut.table, lut.arguments().map(|lit| lit.through(&images))));
        }
        images
    }

    pub fn gate(&mut self, table: Table, arguments: [Lit; 3]) -> Lit {
        let is_choice = self.branching == Branching::OnGates;
        let output = Lit::of(self.sat.new_var(lbool::UNDEF, is_choice).idx() as usize);
        clauses(table, arguments, output).for_each(|clause| self.require(clause));
        output
    }

    pub fn variable(&mut self) -> Lit {
        Lit::of(self.sat.new_var_default().idx() as usize)
    }

    /// From now on, one of these is true.
    pub fn require(&mut self, clause: impl IntoIterator<Item = Lit>) {
        self.fill_buffer(clause);
        self.sat.add_clause_reuse(&mut self.buffer);
    }

    /// Whether all of these can be true. `None` if the budget does not reach to tell.
    pub fn is_possible(&mut self, lits: impl IntoIterator<Item = Lit>) -> Option<bool> {
        self.fill_buffer(lits);
        // A conflict may cost a good part of a whole assignment.
        let work_left = self.budget.checked_sub(self.sat.num_propagations())?;
        self.sat.cb_mut().left = 8 * work_left / u64::from(self.sat.num_vars());
        let answer = self.sat.solve_limited(&self.buffer);
        (answer != lbool::UNDEF).then(|| answer == lbool::TRUE)
    }

    pub fn is_spent(&self) -> bool {
        self.sat.num_propagations() > self.budget
    }

    /// A literal's value in the example that the last question found.
    pub fn value(&self, lit: Lit) -> bool {
        (self.sat.get_model()[lit.node()] == lbool::TRUE) != lit.is_negated()
    }

    fn fill_buffer(&mut self, lits: impl IntoIterator<Item = Lit>) {
        self.buffer.clear();
        for lit in lits {
            let variable = batsat::Var::unsafe_from_idx(lit.node() as u32);
            self.buffer.push(batsat::Lit::new(variable, !lit.is_negated()));
        }
    }
}
