//! The semantics of Rieg and Berry, *Towards a Coq-verified Chain of Esterel Semantics*.
//!
//! This crate knows the kernel term and never the circuit: a reference is worth something only
//! while it is independent.

mod choice;
mod code_set;
mod data;
mod memory;
pub mod polynomial;
mod selection;
mod status;

pub use choice::{Error, Semantics, UnknownSemantics, react};
pub use code_set::CodeSet;
pub use status::Status;
