//! Kernel terms as circuits: translation, optimisation and scheduling.

mod action;
mod circuit;
mod state_map;

pub use action::{Action, Effect, Formula, SlotId};
pub use circuit::{
    Circuit, Cycle, CycleNode, CycleOperation, FaultKind, Gate, Literal, Port, Step, Wire,
};
pub use state_map::{Logic, StateMap, ValueHome};
