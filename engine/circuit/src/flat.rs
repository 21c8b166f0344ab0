//! A circuit as acyclic gates and nothing else, for the prover and for hardware.
//!
//! A cycle becomes enough dual-rail passes over its nodes to reach their least fixed point. An
//! assignment becomes its guard, and a data test its guard and a *free* wire.

use lockstep_kernel::Value;
use rustc_hash::FxHashMap;

use crate::literal::{Connectives, Lit};
use crate::network::ARGUMENTS;
use crate::{Circuit, Cycle, CycleOperation, Effect, Formula, Gate, Literal, Step, Wire};

/// The circuit's wires keep their numbers, and the node of a [`Lit`] is a wire.
pub(crate) struct Flat {
    pub wire_count: usize,
    /// Each comes after those that it reads.
    pub gates: Vec<Gate>,
    /// The outcomes of data tests.
    pub free: Vec<Wire>,
    ands: FxHashMap<(Lit, Lit), Lit>,
}

/// Known true, and known false.
#[derive(Clone, Copy, PartialEq)]
struct Rails(Lit, Lit);

pub(crate) fn lit(wire: Wire) -> Lit {
    if wire == Wire::TRUE { Lit::TRUE } else { Lit::of(wire.index()) }
}

impl Flat {
    /// `None` if that takes more than about `max_gates` steps.
    pub fn of(circuit: &Circuit, max_gates: usize) -> Option<Flat> {
        let (wire_count, ands) = (circuit.wire_count, FxHashMap::default());
        let mut flat = Flat { wire_count, gates: Vec::new(), free: Vec::new(), ands };
        let mut allowance = max_gates.checked_sub(circuit.steps.len())?;
        for step in &circuit.steps {
            match step {
                Step::Gate(gate) => flat.gates.push(*gate),
                Step::Act { result: None, .. } => {}
                Step::Act { action, result: Some(result) } => {
                    let outcome = flat.outcome(&action.effect);
                    let value = flat.and(lit(action.guard), outcome);
                    flat.drive(*result, value);
                }
                Step::Cycle(cycle) => flat.cycle(cycle, &mut allowance)?,
            }
        }
        Some(flat)
    }

    /// A wire that carries `value`.
    pub fn wire(&mut self, value: Lit) -> Wire {
        match value {
            Lit::TRUE => Wire::TRUE,
            _ if !value.is_negated() => Wire(value.node() as u32),
            _ => {
                let wire = self.fresh();
                self.drive(wire, value);
                wire
            }
        }
    }

    pub fn gate(&mut self, inputs: [Wire; 3], table: u8) -> Wire {
        let output = self.fresh();
        self.gates.push(Gate { output, inputs, table });
        output
    }

    fn fresh(&mut self) -> Wire {
        self.wire_count += 1;
        Wire(self.wire_count as u32 - 1)
    }

    fn drive(&mut self, output: Wire, value: Lit) {
        let inputs = [Wire(value.node() as u32), Wire::FALSE, Wire::FALSE];
        self.gates.push(Gate { output, inputs, table: table_of(value, 0) });
    }

    /// The result of an action where it runs.
    fn outcome(&mut self, effect: &Effect) -> Lit {
        match effect {
            Effect::Assign(_) => Lit::TRUE,
            Effect::Test(Formula::Literal(Value::Boolean(holds))) => Lit::FALSE.negated_if(*holds),
            Effect::Test(_) => {
                let wire = self.fresh();
                self.free.push(wire);
                lit(wire)
            }
        }
    }

    fn cycle(&mut self, cycle: &Cycle, allowance: &mut usize) -> Option<()> {
        let outcomes: Vec<Lit> = (cycle.nodes.iter())
            .map(|node| match node {
                CycleOperation::Act { action, .. } => self.outcome(&action.effect),
                _ => Lit::FALSE,
            })
            .collect();
        let mut rails = vec![Rails(Lit::FALSE, Lit::FALSE); cycle.nodes.len()];
        // A pass either decides a node that is read before it is evaluated, or is the last needed.
        for _ in 0..=feedback_count(cycle) {
            *allowance = allowance.checked_sub(2 * cycle.nodes.len())?;
            let before = rails.clone();
            for (node, operation) in cycle.nodes.iter().enumerate() {
                rails[node] = self.evaluate(operation, outcomes[node], &rails);
            }
            if rails == before {
                break;
            }
        }
        for &(wire, node) in &cycle.exports {
            self.drive(wire, rails[node.0 as usize].0);
        }
        let known: Vec<Lit> = rails.iter().map(|rails| self.or(rails.0, rails.1)).collect();
        let all_known = self.all(known);
        self.drive(cycle.stuck, !all_known);
        Some(())
    }

    fn evaluate(&mut self, operation: &CycleOperation, outcome: Lit, rails: &[Rails]) -> Rails {
        let of = |literal: &Literal| match rails[literal.node.0 as usize] {
            Rails(high, low) if literal.negated => Rails(low, high),
            rails => rails,
        };
        match operation {
            CycleOperation::Import(wire) => Rails(lit(*wire), !lit(*wire)),
            CycleOperation::And(a, b) => {
                Rails(self.and(of(a).0, of(b).0), self.or(of(a).1, of(b).1))
            }
            CycleOperation::Act { action, after } => {
                let Rails(mut runs, is_dead) = of(&action.guard);
                for Rails(high, low) in after.iter().map(|node| rails[node.0 as usize]) {
                    let is_known = self.or(high, low);
                    runs = self.and(runs, is_known);
                }
                let fails = self.and(runs, !outcome);
                Rails(self.and(runs, outcome), self.or(is_dead, fails))
            }
        }
    }
}

fn table_of(value: Lit, place: usize) -> u8 {
    value.lanes(ARGUMENTS[place].into()) as u8
}

/// The nodes that an operation reads.
pub(crate) fn operands(operation: &CycleOperation) -> Vec<Literal> {
    match operation {
        CycleOperation::Import(_) => Vec::new(),
        CycleOperation::And(a, b) if a == b => vec![*a],
        CycleOperation::And(a, b) => vec![*a, *b],
        CycleOperation::Act { action, after } => {
            let awaited = after.iter().map(|&node| Literal { node, negated: false });
            [action.guard].into_iter().chain(awaited).collect()
        }
    }
}

fn feedback_count(cycle: &Cycle) -> usize {
    let mut is_feedback = vec![false; cycle.nodes.len()];
    for (reader, operation) in cycle.nodes.iter().enumerate() {
        for node in operands(operation).into_iter().map(|literal| literal.node.0 as usize) {
            is_feedback[node] |= node >= reader;
        }
    }
    is_feedback.into_iter().filter(|&is_feedback| is_feedback).count()
}

impl Connectives for Flat {
    fn and(&mut self, a: Lit, b: Lit) -> Lit {
        let (a, b) = (a.min(b), a.max(b));
        if a == Lit::FALSE || a == !b {
            return Lit::FALSE;
        }
        if a == Lit::TRUE || a == b {
            return b;
        }
        if let Some(&known) = self.ands.get(&(a, b)) {
            return known;
        }
        let inputs = [Wire(a.node() as u32), Wire(b.node() as u32), Wire::FALSE];
        let both = lit(self.gate(inputs, table_of(a, 0) & table_of(b, 1)));
        self.ands.insert((a, b), both);
        both
    }
}
