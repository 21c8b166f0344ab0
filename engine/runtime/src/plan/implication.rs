//! A tree of wires in which a wire is false wherever its parent is. It recovers the nesting of the
//! program's branches: all that lies under an empty wire can be skipped.

use std::ops::Range;

use lockstep_circuit::{Circuit, Effect, Gate, Step, Wire};

use super::ARGUMENTS;

/// A wire that would lie deeper hangs from a higher ancestor, which keeps walks short.
const MAX_DEPTH: u8 = 48;

pub(super) const ROOT: Wire = Wire::TRUE;

pub(super) struct Implications {
    /// The result of an assignment is its guard under another name. Other wires map to themselves.
    aliases: Vec<Wire>,
    parents: Vec<Wire>,
    depths: Vec<u8>,
    /// The preorder numbers of each wire's subtree.
    subtrees: Vec<Range<u32>>,
}

impl Implications {
    pub fn new(circuit: &Circuit) -> Implications {
        let count = circuit.wire_count;
        let mut tree = Implications {
            aliases: (0..count as u32).map(Wire).collect(),
            parents: vec![ROOT; count],
            depths: vec![1; count],
            subtrees: vec![0..1; count],
        };
        tree.depths[ROOT.index()] = 0;
        for step in &circuit.steps {
            match step {
                Step::Gate(gate) => tree.attach(gate.output, tree.governor(gate)),
                Step::Act { action, result: Some(result) } => {
                    let guard = tree.alias(action.guard);
                    match action.effect {
                        Effect::Test(_) => tree.attach(*result, guard),
                        Effect::Assign(_) => tree.aliases[result.index()] = guard,
                    }
                }
                Step::Act { .. } | Step::Cycle(_) => {}
            }
        }
        tree.number();
        tree
    }

    pub fn alias(&self, wire: Wire) -> Wire {
        self.aliases[wire.index()]
    }

    pub fn parent(&self, wire: Wire) -> Wire {
        self.parents[wire.index()]
    }

    pub fn subtree(&self, wire: Wire) -> Range<u32> {
        self.subtrees[wire.index()].clone()
    }

    pub fn contains(&self, ancestor: Wire, wire: Wire) -> bool {
        self.subtree(ancestor).contains(&self.subtree(wire).start)
    }

    /// Where this wire is false, the step does nothing and its result is false.
    pub fn scope(&self, step: &Step) -> Wire {
        match step {
            Step::Gate(gate) => self.parent(gate.output),
            Step::Act { action, .. } => self.alias(action.guard),
            Step::Cycle(_) => ROOT,
        }
    }

    fn depth(&self, wire: Wire) -> u8 {
        self.depths[wire.index()]
    }

    fn attach(&mut self, wire: Wire, parent: Wire) {
        let parent = if self.depth(parent) == MAX_DEPTH { self.parent(parent) } else { parent };
        self.parents[wire.index()] = parent;
        self.depths[wire.index()] = self.depth(parent) + 1;
    }

    /// The deepest wire above some inputs that, being false, make the gate false.
    fn governor(&self, gate: &Gate) -> Wire {
        let candidate = |subset: u8| {
            let members = (0..3).filter(move |input| subset >> input & 1 == 1);
            let rows = members.clone().fold(gate.table, |rows, input| rows & !ARGUMENTS[input]);
            let wires = members.map(|input| self.alias(gate.inputs[input]));
            (rows == 0).then(|| wires.reduce(|a, b| self.common_ancestor(a, b)))?
        };
        (1..8).filter_map(candidate).max_by_key(|&wire| self.depth(wire)).unwrap_or(ROOT)
    }

    pub fn common_ancestor(&self, mut a: Wire, mut b: Wire) -> Wire {
        while a != b {
            let deeper = if self.depth(a) > self.depth(b) { &mut a } else { &mut b };
            *deeper = self.parent(*deeper);
        }
        a
    }

    fn number(&mut self) {
        let mut wires: Vec<usize> = (0..self.parents.len()).collect();
        wires.sort_by_key(|&wire| self.depths[wire]);
        let mut sizes = vec![1; wires.len()];
        for &wire in wires[1..].iter().rev() {
            sizes[self.parents[wire].index()] += sizes[wire];
        }
        // Each range grows as its children take their numbers.
        for &wire in &wires[1..] {
            let parent = &mut self.subtrees[self.parents[wire].index()];
            let start = parent.end;
            parent.end += sizes[wire];
            self.subtrees[wire] = start..start + 1;
        }
    }
}
