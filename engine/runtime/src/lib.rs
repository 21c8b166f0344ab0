//! Evaluates a [`Circuit`](lockstep_circuit::Circuit) on many instances at once, one in each lane.
//!
//! A [`Machine`] lowers the circuit to a plan: straight-line operations on numbered cells. A tape
//! interprets the plan, or native code is generated from it. Both hand data actions and cycles to
//! the same routines, which each back end compiles for its own instruction set.
//!
//! A *port* is an index into `Kernel::inputs` or `Kernel::outputs`. Callers check what comes from
//! outside: a wrong shape, port or type here is a bug, and panics. A failed reaction carries no
//! detail; the reference semantics explains it.

mod backend;
mod canonical;
mod data;
mod instance;
mod lanes;
mod machine;
mod matrix;
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod native;
mod plan;
mod plane;
mod pool;
mod replay;
mod tape;
mod transpose;
#[allow(unsafe_code)]
mod vector;
mod worklist;
mod workspace;

pub use backend::{Backend, UnknownBackend, Unsupported};
pub use instance::Instance;
pub use lanes::Lanes;
pub use machine::Machine;
pub use matrix::{Inputs, Outputs, Presence, PresenceMut, Values, ValuesMut};
pub use plane::{LANES, Plane};
pub use replay::{Position, Report, Run, Sample};
