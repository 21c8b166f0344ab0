//! The whole pipeline, pass by pass.

use lockstep_kernel::Kernel;

use crate::design::Design;
use crate::literal::Lit;
use crate::optimise::Invariant;
use crate::schedule::Scheduler;
use crate::translate::{Storage, translate};
use crate::{Circuit, Port, Wire, canonical, cycles, optimise, verify};

/// The most nodes that a circuit may have before it is optimised.
pub const MAX_CIRCUIT_SIZE: usize = 4_000_000;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CompileError {
    #[error("the program's circuit would have more than {MAX_CIRCUIT_SIZE} nodes")]
    TooLarge,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Whether to fill [`Circuit::probes`].
    pub probes: bool,
    pub passes: Passes,
}

/// The passes that can be turned off. None of them changes a reaction or a canonical state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Passes {
    /// Counters that are never in use together share their registers.
    pub share_counters: bool,
    /// Three-valued constant folding, before cycles are looked for.
    pub fold: bool,
    /// Cycles with few feedback wires become straight-line logic.
    pub unroll: bool,
    /// Mapping to three-input gates.
    pub map: bool,
    /// Registers that are constant, or follow from up to three others, are removed.
    pub registers: bool,
    /// Gates are expressed by others, using what the program's structure excludes.
    pub resubstitute: bool,
}

impl Passes {
    pub const ALL: Passes = Passes {
        share_counters: true,
        fold: true,
        unroll: true,
        map: true,
        registers: true,
        resubstitute: true,
    };
    pub const NONE: Passes = Passes {
        share_counters: false,
        fold: false,
        unroll: false,
        map: false,
        registers: false,
        resubstitute: false,
    };

    /// All, none, and all but each one, for tests.
    pub fn variants() -> Vec<(&'static str, Passes)> {
        vec![
            ("all", Passes::ALL),
            ("none", Passes::NONE),
            ("no-share-counters", Passes { share_counters: false, ..Passes::ALL }),
            ("no-fold", Passes { fold: false, ..Passes::ALL }),
            ("no-unroll", Passes { unroll: false, ..Passes::ALL }),
            ("no-map", Passes { map: false, ..Passes::ALL }),
            ("no-registers", Passes { registers: false, ..Passes::ALL }),
            ("no-resubstitute", Passes { resubstitute: false, ..Passes::ALL }),
        ]
    }
}

impl Default for Passes {
    fn default() -> Passes {
        Passes::ALL
    }
}

pub fn compile(kernel: &Kernel, options: &Options) -> Result<Circuit, CompileError> {
    let passes = options.passes;
    let (mut netlist, storage) = translate(kernel, options)?;
    if passes.fold {
        cycles::fold_constants(&mut netlist);
    }
    let mut design = cycles::resolve(netlist, passes.unroll);
    let invariant = optimise::optimise(kernel, &mut design, passes);
    let circuit = assemble(kernel, &design, invariant, storage);
    if cfg!(debug_assertions) {
        verify::verify(&circuit);
    }
    Ok(circuit)
}

fn assemble(
    kernel: &Kernel,
    design: &Design,
    invariant: Option<Invariant>,
    storage: Storage,
) -> Circuit {
    let results = &design.results;
    let mut scheduler = Scheduler::new(design);
    let inputs = (2..).zip(storage.inputs).map(|(wire, value)| Port { present: Wire(wire), value });
    let outputs = results.outputs.iter().zip(storage.outputs);
    let faults = results.faults.iter().filter(|&&(_, lit)| lit != Lit::FALSE);
    Circuit {
        inputs: inputs.collect(),
        outputs: outputs
            .map(|(&lit, value)| Port { present: scheduler.wire(lit), value })
            .collect(),
        next: design.registers.iter().map(|&bit| scheduler.wire(results.next[bit])).collect(),
        faults: faults.map(|&(kind, lit)| (kind, scheduler.wire(lit))).collect(),
        probes: results.probes.iter().map(|&(node, lit)| (node, scheduler.wire(lit))).collect(),
        slots: storage.slots,
        state_map: canonical::state_map(kernel, design, invariant, storage.values),
        wire_count: scheduler.wire_count,
        steps: scheduler.steps,
    }
}
