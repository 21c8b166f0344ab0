//! A SAT solver that holds one instant of a model, and keeps to a budget.

use batsat::{Callbacks, ClauseKind, Lit, SolverInterface, SolverOpts, lbool};

use super::model::{BYTES_PER_GATE, Model};
use super::{Budget, Limit};
use crate::Wire;
use crate::clauses::clauses;

pub(super) struct Solver {
    sat: batsat::Solver<Meter>,
    wires: Vec<Lit>,
    /// How many variables have served one query and are now dead weight.
    pub spent: usize,
}

#[derive(Default)]
struct Meter {
    budget: Option<Budget>,
    bytes: usize,
}

/// A clause's header, its two watches, and its literals.
fn clause_bytes(clause: &[Lit]) -> usize {
    48 + size_of_val(clause)
}

impl Callbacks for Meter {
    fn on_new_clause(&mut self, clause: &[Lit], kind: ClauseKind) {
        if kind == ClauseKind::Learnt {
            self.bytes += clause_bytes(clause);
        }
    }

    fn on_delete_clause(&mut self, clause: &[Lit]) {
        self.bytes = self.bytes.saturating_sub(clause_bytes(clause));
    }

    fn stop(&self) -> bool {
        self.budget.as_ref().is_some_and(|budget| budget.allows(self.bytes).is_err())
    }
}

impl Solver {
    pub fn new(model: &Model) -> Solver {
        let gates = &model.logic.gates;
        let meter = Meter { budget: None, bytes: gates.len() * BYTES_PER_GATE / 2 };
        let sat = batsat::Solver::new(SolverOpts::default(), meter);
        let mut solver = Solver { sat, wires: Vec::new(), spent: 0 };
        let wire_count = 2 + model.logic.argument_count + gates.len();
        solver.wires = (0..wire_count).map(|_| solver.fresh()).collect();
        solver.add([!solver.wire(Wire::FALSE)]);
        solver.add([solver.wire(Wire::TRUE)]);
        for gate in gates {
            let (output, inputs) =
                (solver.wire(gate.output), gate.inputs.map(|it| solver.wire(it)));
            clauses(gate.table, inputs, output).for_each(|clause| solver.add(clause));
        }
        solver
    }

    pub fn fresh(&mut self) -> Lit {
        Lit::new(self.sat.new_var_default(), true)
    }

    pub fn wire(&self, wire: Wire) -> Lit {
        self.wires[wire.index()]
    }

    pub fn add(&mut self, clause: impl IntoIterator<Item = Lit>) {
        let mut clause: Vec<Lit> = clause.into_iter().collect();
        self.sat.cb_mut().bytes += clause_bytes(&clause);
        self.sat.add_clause_reuse(&mut clause);
    }

    /// Whether the assumptions can hold together with `clause`, which counts for this query alone.
    pub fn solve(
        &mut self,
        mut assumptions: Vec<Lit>,
        clause: Option<Vec<Lit>>,
        budget: &Budget,
    ) -> Result<bool, Limit> {
        budget.allows(self.sat.cb().bytes)?;
        self.sat.cb_mut().budget = Some(budget.clone());
        let switch = clause.map(|clause| {
            let switch = self.fresh();
            self.add(clause.into_iter().chain([!switch]));
            assumptions.insert(0, switch);
            switch
        });
        let answer = self.sat.solve_limited(&assumptions);
        if let Some(switch) = switch {
            self.add([!switch]);
            self.spent += 1;
        }
        if answer == lbool::UNDEF {
            return Err(budget.allows(self.sat.cb().bytes).err().unwrap_or(Limit::Time));
        }
        Ok(answer == lbool::TRUE)
    }

    /// After a query that can hold.
    pub fn value(&self, wire: Wire) -> bool {
        self.sat.value_lit(self.wire(wire)) == lbool::TRUE
    }

    /// After a query that cannot hold: whether this assumption is among the reasons.
    pub fn was_needed(&self, assumption: Lit) -> bool {
        self.sat.unsat_core_contains_lit(!assumption)
    }
}
