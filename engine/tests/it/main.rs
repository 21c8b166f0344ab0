//! The engine as a whole, through its two APIs.

mod agreement;
mod api;
mod conformance;
mod formats;
mod proofs;
mod replay;
mod support;
mod validation;
mod verilator;
