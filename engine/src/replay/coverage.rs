//! Which pauses and emits a replay reached.

use std::collections::BTreeMap;

use lockstep_kernel::{Kernel, NodeId, Span, Statement};
use serde::{Deserialize, Serialize};

use crate::executable::Executable;
use crate::location::Place;

/// A flag for each pause and each `emit` of the kernel term, in the order of its statements.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Coverage {
    reached: Vec<bool>,
}

/// Coverage in terms of the source. A statement that stands for several of the kernel, such as one
/// in a module that runs twice, counts once, and is reached if any of them is.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CoverageReport {
    pub pauses: usize,
    pub emits: usize,
    pub unreached_pauses: Vec<Place>,
    pub unreached_emits: Vec<Place>,
}

/// The statements that [`Circuit::probes`](lockstep_circuit::Circuit::probes) watches, in its order.
fn probed(kernel: &Kernel) -> impl Iterator<Item = (NodeId, &Statement)> {
    kernel.statements().filter(|(_, statement)| {
        statement.pause().is_some() || matches!(statement, Statement::Emit { .. })
    })
}

impl Coverage {
    pub(super) fn new(program: &Executable) -> Coverage {
        Coverage { reached: vec![false; probed(program.kernel()).count()] }
    }

    pub(super) fn add(&mut self, reached: &[bool]) {
        self.reached.iter_mut().zip(reached).for_each(|(so_far, now)| *so_far |= now);
    }

    /// Adds what another replay of the same program reached.
    pub fn merge(&mut self, other: &Coverage) {
        self.add(&other.reached);
    }

    pub fn report(&self, program: &Executable) -> CoverageReport {
        let kernel = program.kernel();
        let (mut pauses, mut emits) = (BTreeMap::new(), BTreeMap::new());
        for ((node, statement), &reached) in probed(kernel).zip(&self.reached) {
            let places = match statement {
                Statement::Emit { signal, .. } if is_helper(&kernel.signal(*signal).name) => {
                    continue;
                }
                Statement::Emit { .. } => &mut emits,
                _ => &mut pauses,
            };
            *places.entry(kernel.span(node)).or_insert(false) |= reached;
        }
        let unreached = |places: &BTreeMap<Span, bool>| {
            program.places(places.iter().filter(|(_, reached)| !**reached).map(|(span, _)| *span))
        };
        CoverageReport {
            pauses: pauses.len(),
            emits: emits.len(),
            unreached_pauses: unreached(&pauses),
            unreached_emits: unreached(&emits),
        }
    }
}

/// Desugaring gives its own signals names that no user could.
fn is_helper(name: &str) -> bool {
    !name.chars().all(|character| character.is_alphanumeric() || character == '_')
}
