//! Builds the [`StateMap`]: the logic between a design's registers and the canonical state.

use lockstep_kernel::{CounterHome, CounterId, Kernel, Layout, SignalId};

use crate::design::Design;
use crate::literal::{Connectives, Lit, selection};
use crate::netlist::Results;
use crate::network::Network;
use crate::optimise::map;
use crate::schedule::Scheduler;
use crate::{Logic, StateMap, Step, ValueHome};

pub(crate) fn state_map(kernel: &Kernel, design: &Design, values: Vec<ValueHome>) -> StateMap {
    let register_bits: Vec<usize> = design.registers().collect();
    let mut arguments = vec![Lit::FALSE; design.network.leaf_count()];
    for (register, &bit) in register_bits.iter().enumerate() {
        arguments[design.bit_leaf(bit)] = Lit::of(1 + register);
    }
    let bits: Vec<Lit> = design.bits.iter().map(|lit| lit.through(&arguments)).collect();
    StateMap {
        decode: logic(register_bits.len(), |network| decode(kernel, network, bits.clone())),
        terminated: logic(register_bits.len(), |network| {
            let idle = network.all(bits[1..=kernel.pause_count()].iter().map(|&pause| !pause));
            vec![network.and(bits[Layout::STARTED], idle)]
        }),
        admits: logic(bits.len(), |network| vec![admits(design, network)]),
        register_bits,
        values,
    }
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

/// Whether each bit that lost its register equals what stands in for it.
fn admits(design: &Design, network: &mut Network) -> Lit {
    let argument = |lit: Lit| {
        Lit::of(lit.node().saturating_sub(design.input_count)).negated_if(lit.is_negated())
    };
    let differences: Vec<Lit> = (0..design.bits.len())
        .map(|bit| network.xor(Lit::of(1 + bit), argument(design.bits[bit])))
        .collect();
    !network.any(differences)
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
