//! A circuit as straight-line operations on cells: what the tape runs and native code is made from.
//!
//! An instant reads one bank of registers and writes the other, so that a failed instant leaves the
//! earlier registers whole. Each probe is one more register, which stays true once it is.

mod branches;
mod cells;
mod implication;
mod lower;

use lockstep_circuit::Circuit;

use crate::data::DataCode;
use crate::worklist::Component;

/// A place for one wire's bits. A cell is reused once its wire has been read for the last time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cell(pub u32);

impl Cell {
    pub const FALSE: Cell = Cell(0);
    pub const TRUE: Cell = Cell(1);
    /// The lanes that take part. No action runs in the others, and they cannot fail.
    pub const LIVE: Cell = Cell(2);
    /// The live lanes in which a fault wire is true.
    pub const FAULT: Cell = Cell(3);
    /// The first of those in which native code keeps intermediate results.
    #[cfg(target_arch = "x86_64")]
    pub const SCRATCH: Cell = Cell(4);
    /// The cells below this one hold no wire of the circuit.
    pub const RESERVED: usize = 12;

    #[inline(always)]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Input(u32),
    Register(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sink {
    Output(u32),
    Next(u32),
    Fault,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Op {
    Load {
        to: Cell,
        from: Source,
    },
    Gate {
        to: Cell,
        inputs: [Cell; 3],
        table: u8,
    },
    Store {
        from: Cell,
        to: Sink,
    },
    /// Runs an action in the lanes of `mask`, and leaves its result there if it is a test.
    Act {
        action: u32,
        mask: Cell,
    },
    /// Settles one of [`Plan::components`].
    Settle {
        component: u32,
    },
    /// If `mask` is empty, clears the results of one of [`Plan::regions`] and goes on at its end.
    Skip {
        region: u32,
        mask: Cell,
    },
    /// The end of a region.
    Join {
        region: u32,
    },
}

/// Operations that can be skipped together.
pub(crate) struct Region {
    /// The position of its [`Op::Join`].
    pub end: usize,
    /// The cells that are written in it and read after it.
    pub results: Vec<Cell>,
}

/// The tables of the gates that return their first, second and third input.
pub(crate) const ARGUMENTS: [u8; 3] = [0xf0, 0xcc, 0xaa];

pub(crate) struct Plan {
    pub ops: Vec<Op>,
    pub cell_count: usize,
    pub input_count: usize,
    pub output_count: usize,
    /// The circuit's registers, and then its probes.
    pub bank_size: usize,
    /// Whether an operation stores to [`Sink::Fault`].
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code, reason = "the tape always looks"))]
    pub has_faults: bool,
    pub components: Vec<Component>,
    pub regions: Vec<Region>,
    pub data: DataCode,
}

impl Plan {
    pub fn new(circuit: &Circuit) -> Plan {
        let mut plan = lower::lower(circuit);
        cells::reuse(&mut plan);
        plan
    }
}

impl Op {
    pub fn for_each_read(&self, plan: &Plan, mut visit: impl FnMut(Cell)) {
        match *self {
            Op::Load { .. } => {}
            Op::Gate { inputs, .. } => inputs.into_iter().for_each(visit),
            Op::Store { from: cell, .. }
            | Op::Act { mask: cell, .. }
            | Op::Skip { mask: cell, .. } => visit(cell),
            Op::Settle { component } => {
                plan.components[component as usize]
                    .imports
                    .iter()
                    .for_each(|&(cell, _)| visit(cell));
            }
            Op::Join { region } => {
                plan.regions[region as usize].results.iter().copied().for_each(visit)
            }
        }
    }

    /// Visits the cells that get a new wire. An action's mask keeps its own.
    pub fn for_each_write(&self, plan: &Plan, mut visit: impl FnMut(Cell)) {
        match *self {
            Op::Load { to, .. } | Op::Gate { to, .. } => visit(to),
            Op::Store { .. } | Op::Act { .. } | Op::Skip { .. } | Op::Join { .. } => {}
            Op::Settle { component } => {
                let component = &plan.components[component as usize];
                component.exports.iter().for_each(|&(cell, _)| visit(cell));
                visit(component.stuck);
            }
        }
    }
}
