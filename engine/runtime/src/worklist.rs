//! Settles a cycle in three values. Each node has two rails: known false and known true.
//!
//! The worklist is a bit set that is swept in the circuit's order, round and round. A node is on it
//! only if an operand has changed in some lane, so later sweeps touch few nodes.

use lockstep_circuit::{Cycle, CycleOperation, Literal};

use crate::data::{Data, DataCode, DataCompiler};
use crate::plan::Cell;
use crate::plane::Bits;
use crate::vector::Vector;

/// Cells, each with the node that it is copied to or from.
type Ends = Vec<(Cell, u32)>;

pub(crate) struct Component {
    pub imports: Ends,
    pub exports: Ends,
    pub stuck: Cell,
    nodes: Vec<Node>,
    /// Node `n` is read by `readers[first_reader[n]..first_reader[n + 1]]`.
    readers: Vec<u32>,
    first_reader: Vec<u32>,
    /// The worklist at the start: all but the imports.
    initial: Vec<u64>,
}

/// The index of the rail on which a literal is true. It is false on the other one of the pair.
#[derive(Clone, Copy)]
struct Rail(u32);

enum Node {
    Import,
    And(Rail, Rail),
    Act { action: u32, guard: Rail, after: Box<[u32]> },
}

/// Scratch space, which all components share.
#[derive(Clone)]
pub(crate) struct Worklist<W> {
    rails: Vec<W>,
    pending: Vec<u64>,
}

impl Rail {
    fn of(literal: Literal) -> Rail {
        Rail(2 * literal.node.0 + u32::from(!literal.negated))
    }

    /// Where the literal is known false, and where known true.
    #[inline(always)]
    fn read<W: Bits>(self, rails: &[W]) -> (W, W) {
        (rails[self.0 as usize ^ 1], rails[self.0 as usize])
    }
}

#[inline(always)]
fn known<W: Bits>(rails: &[W], node: usize) -> W {
    rails[2 * node] | rails[2 * node + 1]
}

impl Component {
    pub fn new(
        cycle: &Cycle,
        (imports, exports): (Ends, Ends),
        stuck: Cell,
        data: &mut DataCompiler,
    ) -> Component {
        let (mut nodes, mut edges) = (Vec::new(), Vec::new());
        let mut initial = vec![0; cycle.nodes.len().div_ceil(64)];
        for (index, operation) in (0u32..).zip(&cycle.nodes) {
            let node = match operation {
                CycleOperation::Import(_) => Node::Import,
                CycleOperation::And(a, b) => {
                    edges.extend([(a.node.0, index), (b.node.0, index)]);
                    Node::And(Rail::of(*a), Rail::of(*b))
                }
                CycleOperation::Act { action, after } => {
                    let after: Box<[u32]> = after.iter().map(|node| node.0).collect();
                    edges.extend(after.iter().chain([&action.guard.node.0]).map(|&n| (n, index)));
                    let guard = Rail::of(action.guard);
                    Node::Act { action: data.action(&[&action.effect]), guard, after }
                }
            };
            initial[index as usize / 64] |=
                u64::from(!matches!(node, Node::Import)) << (index % 64);
            nodes.push(node);
        }
        edges.sort_unstable();
        edges.dedup();
        let first_reader = (0..=nodes.len() as u32)
            .map(|node| edges.partition_point(|&(operand, _)| operand < node) as u32)
            .collect();
        let readers = edges.into_iter().map(|(_, reader)| reader).collect();
        Component { imports, exports, stuck, nodes, readers, first_reader, initial }
    }
}

impl<W: Bits> Worklist<W> {
    pub fn new(components: &[Component]) -> Worklist<W> {
        let size = components.iter().map(|component| component.nodes.len()).max().unwrap_or(0);
        Worklist { rails: vec![W::splat(0); 2 * size], pending: vec![0; size.div_ceil(64)] }
    }

    #[inline(always)]
    pub fn settle<V: Vector>(
        &mut self,
        vector: V,
        component: &Component,
        cells: &mut [W],
        (code, data): (&DataCode, &mut Data<W>),
    ) {
        let live = cells[Cell::LIVE.index()];
        let rails = &mut self.rails[..2 * component.nodes.len()];
        let pending = &mut self.pending[..component.initial.len()];
        rails.fill(W::splat(0));
        pending.copy_from_slice(&component.initial);
        // Idle lanes stay unknown throughout, so they cause no work.
        for &(cell, node) in &component.imports {
            rails[2 * node as usize] = !cells[cell.index()] & live;
            rails[2 * node as usize + 1] = cells[cell.index()] & live;
        }

        let mut sweep = Sweep::default();
        while let Some(node) = sweep.next(pending) {
            let (low, high) = match &component.nodes[node] {
                Node::Import => continue,
                Node::And(a, b) => {
                    let (a, b) = (a.read(rails), b.read(rails));
                    (a.0 | b.0, a.1 & b.1)
                }
                Node::Act { action, guard, after } => {
                    let (idle, guarded) = guard.read(rails);
                    let mut due = guarded & !known(rails, node);
                    for &earlier in after {
                        due = due & known(rails, earlier as usize);
                    }
                    let mut result = due;
                    if !due.is_empty() {
                        vector.act(code, code.action(*action), data, &mut result);
                    }
                    (rails[2 * node] | idle | due & !result, rails[2 * node + 1] | result)
                }
            };
            if ((low | high) ^ known(rails, node)).is_empty() {
                continue;
            }
            (rails[2 * node], rails[2 * node + 1]) = (low, high);
            let (first, end) = (component.first_reader[node], component.first_reader[node + 1]);
            for &reader in &component.readers[first as usize..end as usize] {
                pending[reader as usize / 64] |= 1 << (reader % 64);
            }
        }

        let mut settled = live;
        for node in 0..component.nodes.len() {
            settled = settled & known(rails, node);
        }
        cells[component.stuck.index()] = live & !settled;
        for &(cell, node) in &component.exports {
            cells[cell.index()] = rails[2 * node as usize + 1];
        }
    }
}

/// A position in the worklist.
#[derive(Default)]
struct Sweep {
    word: usize,
    /// The bits of that word that this sweep has passed.
    passed: u64,
}

impl Sweep {
    /// Takes the next pending node, going round at the end.
    #[inline(always)]
    fn next(&mut self, pending: &mut [u64]) -> Option<usize> {
        for _ in 0..=pending.len() {
            let ahead = pending.get(self.word)? & !self.passed;
            if ahead != 0 {
                let bit = ahead.trailing_zeros();
                pending[self.word] ^= 1 << bit;
                self.passed = ahead ^ (ahead - 1);
                return Some(self.word * 64 + bit as usize);
            }
            self.passed = 0;
            self.word = if self.word + 1 == pending.len() { 0 } else { self.word + 1 };
        }
        None
    }
}
