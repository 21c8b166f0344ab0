//! Random simulation, which rules out most false guesses before the solver is asked.

use fastrand::Rng;

use crate::design::Design;
use crate::network::Network;

/// Every node's value in 64 lanes. `control` has the started bit and the pauses; all other leaves
/// are random.
pub(super) fn simulate(design: &Design, control: &[u64], random: &mut Rng) -> Vec<u64> {
    let network = &design.network;
    let mut values: Vec<u64> = Vec::with_capacity(network.nodes().len());
    values.push(0);
    values.extend((1..network.leaf_count()).map(|_| mixed_densities(random)));
    values[design.bit_leaf(0)..][..control.len()].copy_from_slice(control);
    for (result, guard) in design.tests() {
        evaluate(network, &mut values, guard.node() + 1);
        values[result] &= guard.lanes(values[guard.node()]);
    }
    evaluate(network, &mut values, network.nodes().len());
    values
}

/// Extends `values` to the first `count` nodes.
pub(super) fn evaluate(network: &Network, values: &mut Vec<u64>, count: usize) {
    for lut in network.nodes().get(values.len()..count).unwrap_or_default() {
        let arguments = lut.inputs.map(|input| values[input as usize]);
        values.push(crate::network::apply(lut.table, arguments));
    }
}

/// Lanes that are true with probability ½, ¼, ⅛ and ¾. Sparse inputs get past preemptions, and
/// dense ones past conjunctions.
fn mixed_densities(random: &mut Rng) -> u64 {
    const EVERY_FOURTH: u64 = 0x1111_1111_1111_1111;
    let [a, b, c] = [(); 3].map(|()| random.u64(..));
    let kinds = [a, a & b, a & b & c, a | b];
    (0..4).map(|kind| kinds[kind] & EVERY_FOURTH << kind).sum()
}
