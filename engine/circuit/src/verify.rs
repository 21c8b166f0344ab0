//! The invariants that the runtime relies on, checked in debug builds.

use crate::{Circuit, CycleNode, CycleOperation, Step, Wire};

/// Panics unless every wire is written exactly once, before it is read.
pub(crate) fn verify(circuit: &Circuit) {
    let mut written = vec![false; circuit.wire_count];
    written[..circuit.register(circuit.next.len()).index()].fill(true);
    for step in &circuit.steps {
        let (reads, writes): (Vec<Wire>, Vec<Wire>) = match step {
            Step::Gate(gate) => (gate.inputs.to_vec(), vec![gate.output]),
            Step::Act { action, result } => (vec![action.guard], result.iter().copied().collect()),
            Step::Cycle(cycle) => {
                let exists = |node: &CycleNode| (node.0 as usize) < cycle.nodes.len();
                let mut imports: Vec<Wire> = Vec::new();
                for node in &cycle.nodes {
                    match node {
                        CycleOperation::Import(wire) => imports.push(*wire),
                        CycleOperation::And(a, b) => assert!(exists(&a.node) && exists(&b.node)),
                        CycleOperation::Act { action, after } => {
                            assert!(exists(&action.guard.node) && after.iter().all(exists));
                        }
                    }
                }
                (
                    imports,
                    cycle.exports.iter().map(|&(wire, _)| wire).chain([cycle.stuck]).collect(),
                )
            }
        };
        assert!(reads.iter().all(|wire| written[wire.index()]), "{step:?} reads too early");
        for wire in writes {
            assert!(
                !std::mem::replace(&mut written[wire.index()], true),
                "{wire:?} is written twice"
            );
        }
    }
    assert!(!written.contains(&false), "a wire is never written");
}
