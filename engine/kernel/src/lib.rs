//! Kernel Esterel: the term that the syntax produces, and that the semantics and the circuit read.
//!
//! This crate is the only thing that the reference and the circuit share. It fixes what a program,
//! a state and a reaction *are*, and computes no reaction itself.

mod builder;
mod codes;
mod encoding;
mod expression;
mod ids;
mod interface;
mod layout;
mod reaction;
mod row;
mod source;
mod state;
mod statement;
mod term;
mod value;
mod well_formed;

pub use builder::{Builder, MAX_DEPTH, TermError};
pub use codes::{Code, Codes};
pub use encoding::DecodeError;
pub use expression::{BinaryOperator, Expression, Test, UnaryOperator};
pub use ids::{CounterId, NodeId, PauseId, SignalId, VariableId};
pub use interface::{Relation, RelationRule, Signal, SignalKind, Variable};
pub use layout::{CounterHome, Holder, Layout, Owner};
pub use reaction::{Event, Failure, Reaction, Wait};
pub use row::{Row, set_bits};
pub use source::{Position, SourceFile, Span};
pub use state::{State, StateError};
pub use statement::{Amount, Count, Statement};
pub use term::Kernel;
pub use value::{MAX_STRING_BYTES, Type, Value};

/// Runs one level of a recursion over a term, on a fresh stack segment if this one is nearly full.
#[inline]
pub fn recurse<R>(level: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(128 * 1024, 4 * 1024 * 1024, level)
}
