//! Passes that make a design smaller. Simulation only guides them: the solver proves each change.

mod invariant;
mod map;
mod oracle;
mod registers;
mod resubstitute;
mod simulate;
mod solver;
mod support;

use fastrand::Rng;
use lockstep_kernel::Kernel;

pub(crate) use self::invariant::Invariant;
pub(crate) use self::map::map;
use self::registers::remove_registers;
use self::resubstitute::resubstitute;
use crate::Passes;
use crate::design::Design;

/// A larger design is only mapped.
const MAX_SOLVED_NODES: usize = 20_000;

/// Returns the invariant that the design has come to rely on, if any.
pub(crate) fn optimise(kernel: &Kernel, design: &mut Design, passes: Passes) -> Option<Invariant> {
    let map = |design: &mut Design| {
        if passes.map {
            map(design);
        }
    };
    map(design);
    let is_wanted = passes.registers || passes.resubstitute;
    if !is_wanted || design.network.nodes().len() > MAX_SOLVED_NODES {
        return None;
    }
    let invariant = Invariant::find(kernel, design);
    let random = &mut Rng::with_seed(0);
    if passes.registers {
        remove_registers(design, &invariant, random);
    }
    if passes.resubstitute {
        resubstitute(design, &invariant, random);
    }
    map(design);
    Some(invariant)
}
