//! Design → steps: numbers the wires, and places each gate before the first stage that needs it.

use crate::design::{Design, Stage};
use crate::literal::Lit;
use crate::network::{ARGUMENTS, compose};
use crate::{Action, Cycle, CycleNode, CycleOperation, Gate, Step, Wire};

pub(crate) struct Scheduler<'a> {
    design: &'a Design,
    pub steps: Vec<Step>,
    pub wire_count: usize,
    /// The wires that carry each node and its negation.
    wires: Vec<[Option<Wire>; 2]>,
    /// Whether a root wants the node negated. Gates absorb negations, so only roots care.
    negated: Vec<bool>,
    is_read: Vec<bool>,
    next_gate: usize,
}

impl<'a> Scheduler<'a> {
    /// Places the stages. [`Scheduler::wire`] then places what each result needs.
    pub fn new(design: &'a Design) -> Scheduler<'a> {
        let node_count = design.network.nodes().len();
        let mut scheduler = Scheduler {
            design,
            steps: Vec::new(),
            wire_count: 2,
            wires: vec![[None; 2]; node_count],
            negated: vec![false; node_count],
            is_read: design.reference_counts().into_iter().map(|count| count > 0).collect(),
            next_gate: design.network.leaf_count(),
        };
        scheduler.wires[0] = [Some(Wire::FALSE), Some(Wire::TRUE)];
        design.roots().for_each(|root| scheduler.negated[root.node()] |= root.is_negated());
        let registers = design.registers.iter().map(|&bit| design.bit_leaf(bit));
        for leaf in (1..=design.input_count).chain(registers) {
            scheduler.define(Lit::of(leaf));
        }
        design.stages.iter().for_each(|stage| scheduler.place(stage));
        scheduler
    }

    pub fn wire(&mut self, lit: Lit) -> Wire {
        while self.next_gate <= lit.node() {
            self.place_gate(self.next_gate);
            self.next_gate += 1;
        }
        self.existing(lit).unwrap_or_else(|| {
            let inputs =
                [self.existing(!lit).expect("the node is placed"), Wire::FALSE, Wire::FALSE];
            let output = self.define(lit);
            self.steps.push(Step::Gate(Gate { output, inputs, table: !ARGUMENTS[0] }));
            output
        })
    }

    fn existing(&self, lit: Lit) -> Option<Wire> {
        self.wires[lit.node()][usize::from(lit.is_negated())]
    }

    fn define(&mut self, lit: Lit) -> Wire {
        let wire = Wire(self.wire_count as u32);
        self.wire_count += 1;
        self.wires[lit.node()][usize::from(lit.is_negated())] = Some(wire);
        wire
    }

    fn define_if_read(&mut self, leaf: usize) -> Option<Wire> {
        self.is_read[leaf].then(|| self.define(Lit::of(leaf)))
    }

    fn place_gate(&mut self, node: usize) {
        let lut = self.design.network.nodes()[node];
        let (mut inputs, mut arguments) = ([Wire::FALSE; 3], ARGUMENTS);
        for (place, lit) in lut.arguments().into_iter().enumerate() {
            inputs[place] = self.existing(lit).unwrap_or_else(|| {
                arguments[place] = !arguments[place];
                self.existing(!lit).expect("an input is placed before its reader")
            });
        }
        let lit = Lit::of(node).negated_if(self.negated[node]);
        let table = lit.lanes(compose(lut.table, arguments).into()) as u8;
        let output = self.define(lit);
        self.steps.push(Step::Gate(Gate { output, inputs, table }));
    }

    fn place(&mut self, stage: &Stage) {
        let operands: Vec<Wire> = stage.operands().iter().map(|&lit| self.wire(lit)).collect();
        let step = match stage {
            Stage::Act { action, result } => Step::Act {
                action: Action { guard: operands[0], effect: action.effect.clone() },
                result: result.and_then(|leaf| self.define_if_read(leaf)),
            },
            Stage::Cycle { nodes, first_leaf, .. } => {
                let imported = operands.into_iter().map(CycleOperation::Import);
                let members = nodes[imported.len()..].iter().cloned();
                let exports = (0..nodes.len()).filter_map(|node| {
                    Some((self.define_if_read(first_leaf + node)?, CycleNode(node as u32)))
                });
                Step::Cycle(Cycle {
                    exports: exports.collect(),
                    nodes: imported.chain(members).collect(),
                    stuck: self.define(Lit::of(first_leaf + nodes.len())),
                })
            }
        };
        self.steps.push(step);
    }
}
