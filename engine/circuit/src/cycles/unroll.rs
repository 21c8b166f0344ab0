//! Replaces a cycle by acyclic logic that computes its least fixed point.
//!
//! Cut `k` wires so that no cycle is left. One three-valued pass over the component either decides
//! another cut wire or changes nothing, so `k` passes decide all that can be. If they are all
//! decided then so is every other wire, and a last pass in two values computes it.

use super::components::Components;
use crate::literal::{Connectives, Lit};
use crate::network::Network;
use crate::{CycleOperation, Literal};

/// Past this many passes the worklist, which stops early, is the faster.
const MAX_CUTS: usize = 8;
/// How many nodes the search for one cut may visit for each node of the component.
const CANDIDATES: usize = 12;

pub(super) struct Unrolling {
    cuts: Vec<usize>,
    /// Each node comes after those of its operands that are not cut.
    order: Vec<usize>,
}

/// Known true, and known false.
#[derive(Clone, Copy)]
struct Rails(Lit, Lit);

impl Unrolling {
    /// `None` if the cycle has actions, which must run once, or needs too many cuts.
    pub fn plan(nodes: &[CycleOperation]) -> Option<Unrolling> {
        if nodes.iter().any(|node| matches!(node, CycleOperation::Act { .. })) {
            return None;
        }
        let mut cuts: Vec<usize> = Vec::new();
        loop {
            let components = components_without(nodes, &cuts);
            let Some(cut) = best_cut(nodes, &cuts, &components) else {
                return Some(Unrolling { cuts, order: components.into_order() });
            };
            if cuts.len() == MAX_CUTS {
                return None;
            }
            cuts.push(cut);
        }
    }

    /// The number of nodes that [`Unrolling::build`] adds, at most.
    pub fn size(&self) -> usize {
        self.order.len() * (2 * self.cuts.len() + 1)
    }

    /// The value of each node, and a wire that is true where the cycle is stuck.
    pub fn build(
        &self,
        network: &mut Network,
        nodes: &[CycleOperation],
        imports: &[Lit],
    ) -> (Vec<Lit>, Lit) {
        let mut rails = vec![Rails(Lit::FALSE, Lit::FALSE); nodes.len()];
        for _ in 0..self.cuts.len() {
            // The cut wires come last, so that each pass brings them up to date.
            for &node in self.uncut().chain(&self.cuts) {
                let of = |literal: Literal| match rails[literal.node.0 as usize] {
                    Rails(high, low) if literal.negated => Rails(low, high),
                    rails => rails,
                };
                rails[node] = match nodes[node] {
                    CycleOperation::Import(wire) => {
                        Rails(imports[wire.index()], !imports[wire.index()])
                    }
                    CycleOperation::And(a, b) => {
                        Rails(network.and(of(a).0, of(b).0), network.or(of(a).1, of(b).1))
                    }
                    CycleOperation::Act { .. } => unreachable!("the plan has no actions"),
                };
            }
        }
        let decided: Vec<Lit> =
            self.cuts.iter().map(|&cut| network.or(rails[cut].0, rails[cut].1)).collect();

        let mut values: Vec<Lit> = rails.iter().map(|rails| rails.0).collect();
        for &node in self.uncut() {
            if let CycleOperation::And(a, b) = nodes[node] {
                let of =
                    |literal: Literal| values[literal.node.0 as usize].negated_if(literal.negated);
                values[node] = network.and(of(a), of(b));
            }
        }
        (values, !network.all(decided))
    }

    fn uncut(&self) -> impl Iterator<Item = &usize> {
        self.order.iter().filter(|node| !self.cuts.contains(node))
    }
}

fn components_without(nodes: &[CycleOperation], cuts: &[usize]) -> Components {
    Components::find(nodes.len(), 0..nodes.len(), |node, operands| {
        if let CycleOperation::And(a, b) = nodes[node]
            && !cuts.contains(&node)
        {
            operands.extend([a.node.0 as usize, b.node.0 as usize]);
        }
    })
}

/// Of the most read nodes on a cycle, the one whose cut leaves the fewest on one.
fn best_cut(nodes: &[CycleOperation], cuts: &[usize], components: &Components) -> Option<usize> {
    let mut candidates: Vec<usize> = components.cyclic_nodes().collect();
    let mut readers = vec![0usize; nodes.len()];
    for &node in &candidates {
        if let CycleOperation::And(a, b) = nodes[node] {
            readers[a.node.0 as usize] += 1;
            readers[b.node.0 as usize] += usize::from(a != b);
        }
    }
    // Every cycle runs through a signal, and signals are the buffers.
    let is_buffer = |node: usize| matches!(nodes[node], CycleOperation::And(a, b) if a == b);
    candidates.sort_by_key(|&node| std::cmp::Reverse((is_buffer(node), readers[node])));
    candidates.into_iter().take(CANDIDATES).min_by_key(|&candidate| {
        components_without(nodes, &[cuts, &[candidate]].concat()).cyclic_nodes().count()
    })
}
