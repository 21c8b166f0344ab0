//! Covers the network with as few three-input gates as it can find.
//!
//! Each node gets a list of *cuts*: sets of at most three nodes that determine it. The first choice
//! goes by area flow, which shares a gate's cost among its readers; later rounds choose the cut that
//! adds the fewest gates to the cover so far.

use crate::design::Design;
use crate::literal::Lit;
use crate::network::{ARGUMENTS, Lut, Table, compose};

const CUTS_KEPT: usize = 8;
const ROUNDS: usize = 2;
/// How far a change of cut is followed, which keeps long chains linear.
const MAX_CONE: usize = 24;

pub(crate) fn map(design: &mut Design) {
    let cuts = enumerate(design);
    let mut cover = Cover {
        chosen: cuts.iter().map(|cuts| cuts.first().copied().unwrap_or_default()).collect(),
        readers: vec![0; cuts.len()],
        pending: Vec::new(),
    };
    for _ in 0..ROUNDS {
        cover.count_readers(design);
        for node in design.network.gates() {
            cover.improve(node, &cuts[node]);
        }
    }
    design.rebuild(&cover.chosen);
}

/// The cuts of each node, the least area flow first.
fn enumerate(design: &Design) -> Vec<Vec<Lut>> {
    let nodes = design.network.nodes();
    let readers = design.reference_counts();
    let mut cuts: Vec<Vec<Lut>> = vec![Vec::new(); nodes.len()];
    let mut flow = vec![0f32; nodes.len()];
    for node in design.network.gates() {
        let lut = nodes[node];
        let choices = |place: usize| {
            let input = lut.inputs[place];
            let itself =
                Lut { inputs: [input, 0, 0], table: if input == 0 { 0 } else { ARGUMENTS[0] } };
            std::iter::once(itself).chain(cuts[input as usize].iter().copied())
        };
        let mut found: Vec<Lut> = Vec::new();
        for a in choices(0) {
            for b in choices(1) {
                let Some(leaves) = union(a.inputs, b) else { continue };
                for c in choices(2) {
                    let Some(leaves) = union(leaves, c) else { continue };
                    let table = compose(lut.table, [a, b, c].map(|cut| over(cut, leaves)));
                    let cut = Lut::reduced(table, leaves.map(|leaf| Lit::of(leaf as usize)));
                    if !found.iter().any(|other| other.inputs == cut.inputs) {
                        found.push(cut);
                    }
                }
            }
        }
        let cost =
            |cut: &Lut| own_cost(*cut) as f32 + cut.nodes().map(|leaf| flow[leaf]).sum::<f32>();
        found.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
        found.truncate(CUTS_KEPT);
        flow[node] = cost(&found[0]) / readers[node].max(1) as f32;
        cuts[node] = found;
    }
    cuts
}

fn own_cost(cut: Lut) -> usize {
    usize::from(cut.as_literal().is_none())
}

fn union(mut leaves: [u32; 3], cut: Lut) -> Option<[u32; 3]> {
    for node in cut.nodes() {
        let node = node as u32;
        *leaves.iter_mut().find(|leaf| **leaf == node || **leaf == 0)? = node;
    }
    Some(leaves)
}

/// The cut's table, as a function of `leaves`.
fn over(cut: Lut, leaves: [u32; 3]) -> Table {
    let argument = |node: u32| leaves.iter().position(|&leaf| leaf == node && node != 0);
    compose(cut.table, cut.inputs.map(|node| argument(node).map_or(0, |place| ARGUMENTS[place])))
}

struct Cover {
    chosen: Vec<Lut>,
    /// How many gates of the cover and roots read each node.
    readers: Vec<i32>,
    pending: Vec<usize>,
}

impl Cover {
    fn count_readers(&mut self, design: &Design) {
        self.readers.fill(0);
        design.roots().for_each(|root| self.readers[root.node()] += 1);
        for node in design.network.gates().rev() {
            if self.readers[node] > 0 {
                self.chosen[node].nodes().for_each(|leaf| self.readers[leaf] += 1);
            }
        }
    }

    fn improve(&mut self, node: usize, cuts: &[Lut]) {
        if cuts.len() == 1 {
            return;
        }
        let mut released: Vec<usize> = Vec::new();
        let in_cover = self.readers[node] > 0;
        if in_cover {
            self.change(self.chosen[node], -1, &mut released);
        }
        let mut touched: Vec<usize> = Vec::new();
        let best = cuts.iter().copied().min_by_key(|&cut| {
            let added = self.change(cut, 1, &mut touched);
            touched.drain(..).for_each(|leaf| self.readers[leaf] -= 1);
            added + own_cost(cut)
        });
        let best = best.expect("a gate has a cut");
        if best == self.chosen[node] {
            released.into_iter().for_each(|leaf| self.readers[leaf] += 1);
        } else if in_cover {
            self.change(best, 1, &mut touched);
        }
        self.chosen[node] = best;
    }

    /// Adds (`by` = 1) or removes (−1) a reader of each leaf of `cut`, and of the leaves of each
    /// gate that thereby enters or leaves the cover. Returns the number of such gates.
    fn change(&mut self, cut: Lut, by: i32, touched: &mut Vec<usize>) -> usize {
        let mut gates = 0;
        self.pending.extend(cut.nodes());
        while let Some(leaf) = self.pending.pop() {
            touched.push(leaf);
            self.readers[leaf] += by;
            if self.readers[leaf] == by.max(0) && gates < MAX_CONE {
                gates += own_cost(self.chosen[leaf]);
                self.pending
                    .extend(self.chosen[leaf].nodes().filter(|_| touched.len() < 4 * MAX_CONE));
            }
        }
        gates
    }
}
