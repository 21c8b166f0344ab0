//! Builds the [`StateMap`]: the logic between a design's registers and the canonical state.

use lockstep_kernel::{CounterHome, CounterId, Kernel, Layout, SignalId};

use crate::design::Design;
use crate::literal::{Connectives, Lit, selection};
use crate::netlist::Results;
use crate::network::Network;
use crate::optimise::{Invariant, map};
use crate::schedule::Scheduler;
use crate::{Logic, StateMap, Step, ValueHome};

pub(crate) fn state_map(
    kernel: &Kernel,
    design: &Design,
    invariant: Option<Invariant>,
    values: Vec<ValueHome>,
) -> StateMap {
    let register_count = design.registers.len();
    StateMap {
        decode: logic(register_count, |network| {
            let bits = bits(design, network);
            decode(kernel, network, bits)
        }),
        terminated: logic(register_count, |network| {
            let bits = bits(design, network);
            let idle = network.all(bits[1..=kernel.pause_count()].iter().map(|&pause| !pause));
            vec![network.and(bits[Layout::STARTED], idle)]
        }),
        admits: logic(kernel.layout().bit_count(), |network| {
            vec![invariant.map_or(Lit::TRUE, |invariant| admits(&invariant, network))]
        }),
        register_bits: register_bits(design),
        values,
    }
}

fn register_bits(design: &Design) -> Vec<(u32, u32)> {
    let shared = design.shared_bits.iter().map(|&(bit, host)| {
        (design.registers.binary_search(&host).expect("a counter keeps its registers"), bit)
    });
    let own = design.registers.iter().copied().enumerate();
    own.chain(shared).map(|(register, bit)| (register as u32, bit as u32)).collect()
}

/// Each canonical bit, in a network whose arguments are the registers.
fn bits(design: &Design, network: &mut Network) -> Vec<Lit> {
    let mut leaves = vec![Lit::FALSE; design.bit_leaf(design.results.next.len())];
    for (register, &bit) in design.registers.iter().enumerate() {
        leaves[design.bit_leaf(bit)] = Lit::of(1 + register);
    }
    for &(bit, host) in &design.shared_bits {
        leaves[design.bit_leaf(bit)] = leaves[design.bit_leaf(host)];
    }
    for &(bit, lut) in design.derived_bits.iter().rev() {
        leaves[design.bit_leaf(bit)] = network.copy(lut, &leaves);
    }
    leaves.split_off(design.bit_leaf(0))
}

/// Registers of inactive statements may hold anything, and canonical bits may not.
fn decode(kernel: &Kernel, network: &mut Network, mut bits: Vec<Lit>) -> Vec<Lit> {
    let layout = kernel.layout();
    let selected = selection(kernel, network, &bits);
    for signal in (0..kernel.signals().len() as u32).map(SignalId) {
        if let Some(bit) = layout.pre_bit(signal) {
            bits[bit] = network.and(bits[bit], selected[layout.signal_scope(signal).index()]);
        }
    }
    for counter in (0..kernel.counter_count() as u32).map(CounterId) {
        if let CounterHome::Bits { first, width } = layout.counter(counter) {
            let active = selected[layout.counter_scope(counter).index()];
            bits[first..first + width].iter_mut().for_each(|bit| *bit = network.and(*bit, active));
        }
    }
    bits.extend(layout.holders().iter().map(|holder| selected[holder.scope.index()]));
    bits
}

/// The invariant, in a network whose arguments are the canonical bits.
fn admits(invariant: &Invariant, network: &mut Network) -> Lit {
    let mut images: Vec<Lit> = (0..invariant.network.leaf_count()).map(Lit::of).collect();
    for &lut in &invariant.network.nodes()[invariant.network.gates()] {
        images.push(network.copy(lut, &images));
    }
    invariant.holds.through(&images)
}

fn logic(argument_count: usize, build: impl FnOnce(&mut Network) -> Vec<Lit>) -> Logic {
    let mut network = Network::new(1 + argument_count);
    let results = Results { outputs: build(&mut network), ..Results::default() };
    let mut design = Design { network, input_count: argument_count, results, ..Design::default() };
    design.sweep();
    map(&mut design);
    let mut scheduler = Scheduler::new(&design);
    let results = design.results.outputs.iter().map(|&lit| scheduler.wire(lit)).collect();
    let gates = scheduler.steps.into_iter().map(|step| match step {
        Step::Gate(gate) => gate,
        _ => unreachable!("the design has no stages"),
    });
    Logic { argument_count, gates: gates.collect(), results }
}
