//! Removes each pause register that is constant, equals another, or follows from up to three.
//!
//! Of the two pauses of `loop await A; await B end`, the first is active exactly when the program
//! has started and the second is not. One gate says so, and all that computed its next value goes.

use fastrand::Rng;
use lockstep_kernel::Layout;

use super::invariant::Invariant;
use super::oracle::Oracle;
use super::support::{MAX_DIVISORS, Search};
use crate::design::Design;
use crate::literal::Lit;

pub(super) fn remove_registers(design: &mut Design, invariant: &Invariant, random: &mut Rng) {
    let mut oracle = Oracle::new(design, invariant, random);
    let mut definitions = design.network.nodes().to_vec();
    let own_gates = own_gates(design);
    let mut pauses: Vec<usize> = (Layout::STARTED + 1..invariant.bit_count()).collect();
    pauses.sort_by_key(|&bit| std::cmp::Reverse(own_gates[design.results.next[bit].node()]));

    let mut is_removed = vec![false; definitions.len()];
    for most in [1, 3] {
        // What a gate is made of stays, so that no register costs more than one gate to derive.
        let mut is_needed = vec![false; definitions.len()];
        for &bit in &pauses {
            let leaf = design.bit_leaf(bit);
            let pays = most == 1 || own_gates[design.results.next[bit].node()] > 0;
            if is_removed[leaf] || is_needed[leaf] || !pays || oracle.is_spent() {
                continue;
            }
            let reach = MAX_DIVISORS / 2 - 1;
            let near = bit.saturating_sub(reach).max(1)..(bit + reach).min(invariant.bit_count());
            let others = [Layout::STARTED].into_iter().chain(near).map(|bit| design.bit_leaf(bit));
            let divisors: Vec<usize> = others.filter(|&other| other != leaf).collect();
            let mut search = Search::new(leaf, &divisors);
            let allowed = search.those(|other| !is_removed[other]);
            if let Some(lut) = search.find(&mut oracle, allowed, most) {
                lut.nodes().for_each(|other| is_needed[other] = most > 1);
                (definitions[leaf], is_removed[leaf]) = (lut, true);
                design.derived_bits.push((bit, lut));
                design.results.next[bit] = Lit::FALSE;
            }
        }
    }
    let first_leaf = design.bit_leaf(0);
    design.registers.retain(|bit| !is_removed[first_leaf + bit]);
    design.rebuild(&definitions);
}

/// For each node, how many gates go if its only reader does.
fn own_gates(design: &Design) -> Vec<usize> {
    let readers = design.reference_counts();
    let mut own = vec![0; readers.len()];
    for node in design.network.gates().filter(|&node| readers[node] == 1) {
        own[node] = 1 + design.network.nodes()[node].nodes().map(|input| own[input]).sum::<usize>();
    }
    own
}
