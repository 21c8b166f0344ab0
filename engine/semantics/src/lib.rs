//! The semantics of Rieg and Berry, *Towards a Coq-verified Chain of Esterel Semantics*.
//!
//! This crate knows the kernel term and never the circuit: a reference is worth something only
//! while it is independent.

pub mod cbs;
mod choice;
mod code_set;
pub mod css;
mod data;
mod environment;
pub mod explanation;
mod form;
mod instant;
pub mod lbs;
mod memory;
pub mod micro;
pub mod must_can;
pub mod polynomial;
mod selection;
mod status;
mod stmt;
pub mod symbolic;

pub use choice::{
    Error, MAX_MICROSTATE_SIZE, MAX_RULE_APPLICATIONS, Semantics, UnknownSemantics, react,
};
pub use code_set::CodeSet;
pub use environment::{Environment, Signals};
pub use explanation::{Explanation, UnknownSignal, explain};
pub use form::{Form, Node};
pub use memory::Memory;
pub use status::Status;
pub use stmt::Stmt;
