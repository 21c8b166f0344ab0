//! Kernel terms as circuits: translation, optimisation and scheduling.

mod action;
mod canonical;
mod circuit;
mod clauses;
mod compile;
mod cycles;
mod design;
pub mod export;
mod flat;
mod literal;
mod netlist;
mod network;
mod optimise;
pub mod prove;
mod schedule;
mod state_map;
mod translate;
mod verify;

pub use action::{Action, Effect, Formula, SlotId};
pub use circuit::{
    Circuit, Cycle, CycleNode, CycleOperation, FaultKind, Gate, Literal, Port, Step, Wire,
};
pub use compile::{CompileError, MAX_CIRCUIT_SIZE, Options, Passes, compile};
pub use state_map::{Logic, StateMap, ValueHome};
