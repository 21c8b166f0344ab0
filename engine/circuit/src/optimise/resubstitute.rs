//! Expresses each gate anew by nodes that exist anyway, where that leaves other gates unread.
//!
//! A node keeps its value in every state that the invariant allows, so one oracle serves the pass.

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::invariant::Invariant;
use super::oracle::{Oracle, Signature};
use super::support::{MAX_DIVISORS, Search};
use crate::design::Design;
use crate::literal::Lit;
use crate::network::Lut;

/// How many readers of one node, and how many lookalikes, are tried as divisors.
const MAX_NEIGHBOURS: usize = 12;
/// How many nodes are visited to show that a divisor does not depend on its target.
const MAX_CONE: usize = 2000;

struct Graph {
    definitions: Vec<Lut>,
    leaf_count: usize,
    /// How many roots and live gates read each node.
    counts: Vec<u32>,
    /// The gates that read each node, or once did.
    readers: Vec<Vec<usize>>,
    /// The last leaf of a stage that each node depends on. That may only fall, for otherwise an
    /// action could come to wait for a later one.
    stages: Vec<usize>,
    /// Each traversal marks nodes with a new number.
    marks: Vec<usize>,
    mark: usize,
}

pub(super) fn resubstitute(design: &mut Design, invariant: &Invariant, random: &mut Rng) {
    let mut oracle = Oracle::new(design, invariant, random);
    let mut graph = Graph::of(design);
    let twins = earlier_twins(&oracle, graph.definitions.len());
    for node in design.network.gates() {
        if graph.counts[node] > 0 && !oracle.is_spent() {
            graph.bypass_buffers(node);
            let twins = std::iter::successors(twins[node], |&twin| twins[twin]);
            let divisors = graph.neighbourhood(node, twins.take(MAX_NEIGHBOURS));
            if let Some(lut) = graph.better_definition(node, &divisors, &mut oracle, random) {
                graph.redefine(node, lut);
            }
        }
    }
    design.rebuild(&graph.definitions);
}

/// For each node, the last one before it that has the same signature or the opposite one.
fn earlier_twins(oracle: &Oracle, node_count: usize) -> Vec<Option<usize>> {
    let mut last: FxHashMap<Signature, usize> = FxHashMap::default();
    let twin = |node: usize| {
        let flip = if oracle.value(node, 0) { u64::MAX } else { 0 };
        last.insert(oracle.signature(node).map(|word| word ^ flip), node)
    };
    (0..node_count).map(twin).collect()
}

impl Graph {
    fn of(design: &Design) -> Graph {
        let definitions = design.network.nodes().to_vec();
        let first_result = design.bit_leaf(design.results.next.len());
        let mut readers = vec![Vec::new(); definitions.len()];
        let mut stages = vec![0; definitions.len()];
        (first_result..design.network.leaf_count()).for_each(|leaf| stages[leaf] = leaf);
        for node in design.network.gates() {
            for input in definitions[node].nodes() {
                readers[input].push(node);
                stages[node] = stages[node].max(stages[input]);
            }
        }
        Graph {
            leaf_count: design.network.leaf_count(),
            counts: design.reference_counts(),
            marks: vec![0; definitions.len()],
            mark: 0,
            definitions,
            readers,
            stages,
        }
    }

    fn better_definition(
        &mut self,
        node: usize,
        divisors: &[usize],
        oracle: &mut Oracle,
        random: &mut Rng,
    ) -> Option<Lut> {
        let old = self.definitions[node];
        let mut search = Search::new(node, divisors);
        // With the node's inputs released, the gates that serve it alone have no readers.
        self.release(old);
        let shared = search.those(|divisor| !self.is_unread_gate(divisor));
        let own: Vec<usize> = old.nodes().filter(|&input| self.is_unread_gate(input)).collect();
        self.acquire(old);

        let most = if own.is_empty() { old.nodes().count().saturating_sub(1) } else { 3 };
        let mut attempts = vec![(shared, most)];
        if shared.count_ones() as usize + 1 < divisors.len() {
            attempts.extend(own.iter().map(|&input| (search.those(|other| other != input), 3)));
        }
        // Saving nothing now, a gate may leave an input to one reader, which can then absorb it.
        let nearly_own = |&input: &usize| input >= self.leaf_count && self.counts[input] == 2;
        if let Some(input) = random.choice(old.nodes().filter(nearly_own).collect::<Vec<usize>>()) {
            let is_old = |other: usize| old.nodes().any(|input| input == other);
            let usable = |other: usize| {
                other != input
                    && (is_old(other) || other < self.leaf_count || self.counts[other] > 1)
            };
            attempts.push((search.those(usable), 3));
        }
        attempts.into_iter().find_map(|(allowed, most)| {
            search.find(oracle, allowed, most).filter(|&lut| self.is_independent(lut, node))
        })
    }

    fn is_unread_gate(&self, node: usize) -> bool {
        node >= self.leaf_count && self.counts[node] == 0
    }

    fn is_buffer(&self, node: usize) -> bool {
        node >= self.leaf_count && self.definitions[node].as_literal().is_some()
    }

    /// Live nodes around `node`, the nearest first. Its readers, and theirs, are mostly left out.
    fn neighbourhood(&mut self, node: usize, twins: impl Iterator<Item = usize>) -> Vec<usize> {
        self.mark += 2;
        let (taken, downstream) = (self.mark - 1, self.mark);
        self.marks[node] = downstream;
        let mut found: Vec<usize> = Vec::with_capacity(MAX_DIVISORS);
        let mut offered: Vec<usize> = self.definitions[node].nodes().chain(twins).collect();
        for expanded in 0.. {
            for other in offered.drain(..) {
                let is_usable = self.counts[other] > 0
                    && self.marks[other] < taken
                    && self.stages[other] <= self.stages[node]
                    && !self.is_buffer(other);
                if is_usable && found.len() < MAX_DIVISORS {
                    let mut inputs = self.definitions[other].nodes();
                    let follows = inputs.any(|input| self.marks[input] == downstream);
                    self.marks[other] = if follows { downstream } else { taken };
                    found.extend((!follows).then_some(other));
                }
            }
            let Some(&next) = found.get(expanded).filter(|_| found.len() < MAX_DIVISORS) else {
                break;
            };
            offered.extend(self.definitions[next].nodes());
            // Gates that were built at about the same time belong to nearby statements.
            let readers = &self.readers[next];
            let middle = readers.partition_point(|&reader| reader < node);
            offered.extend(
                readers[middle.saturating_sub(MAX_NEIGHBOURS / 2)..].iter().take(MAX_NEIGHBOURS),
            );
        }
        found
    }

    /// Whether no input of `lut` depends on `node`.
    fn is_independent(&mut self, lut: Lut, node: usize) -> bool {
        self.mark += 1;
        let mut pending = vec![node];
        for _ in 0..MAX_CONE {
            let Some(next) = pending.pop() else {
                return true;
            };
            if lut.nodes().any(|input| input == next) {
                return false;
            }
            for &reader in &self.readers[next] {
                let reads = self.definitions[reader].nodes().any(|input| input == next);
                if reads && std::mem::replace(&mut self.marks[reader], self.mark) != self.mark {
                    pending.push(reader);
                }
            }
        }
        false
    }

    fn bypass_buffers(&mut self, node: usize) {
        let lut = self.definitions[node];
        if lut.nodes().any(|input| self.is_buffer(input)) {
            let source = |lit: Lit| match self.definitions[lit.node()].as_literal() {
                Some(source) if lit.node() >= self.leaf_count => source,
                _ => lit,
            };
            self.redefine(node, Lut::reduced(lut.table, lut.arguments().map(source)));
        }
    }

    fn redefine(&mut self, node: usize, lut: Lut) {
        self.acquire(lut);
        let old = std::mem::replace(&mut self.definitions[node], lut);
        self.release(old);
        for input in lut.nodes() {
            if let Err(place) = self.readers[input].binary_search(&node) {
                self.readers[input].insert(place, node);
            }
        }
    }

    fn acquire(&mut self, lut: Lut) {
        let mut pending: Vec<usize> = lut.nodes().collect();
        while let Some(input) = pending.pop() {
            self.counts[input] += 1;
            pending.extend(self.definitions[input].nodes().filter(|_| self.counts[input] == 1));
        }
    }

    fn release(&mut self, lut: Lut) {
        let mut pending: Vec<usize> = lut.nodes().collect();
        while let Some(input) = pending.pop() {
            self.counts[input] -= 1;
            pending.extend(self.definitions[input].nodes().filter(|_| self.counts[input] == 0));
        }
    }
}
