//! Compiles Esterel v5 programs and runs them.
//!
//! A [`Program`] is compiled once and shared. An [`Instance`] of it reacts to one instant's
//! [`Inputs`] at a time, and [`Program::replay`] runs many traces at once on vector lanes.
//!
//! ```
//! use lockstep_engine::{Inputs, Program};
//!
//! let program = Program::compile(
//!     "module ABRO: input A, B, R; output O;
//!      loop [await A || await B]; emit O each R
//!      end module",
//! )?;
//! let mut instance = program.instance();
//! instance.react(&Inputs::new())?;
//! instance.react(&Inputs::new().with("A"))?;
//! assert!(instance.react(&Inputs::new().with("B"))?.is_present("O"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![cfg_attr(not(feature = "unstable"), allow(dead_code, unused_imports))]

mod api;
mod bench;
mod cancel;
mod check;
mod diagnostic;
mod envelope;
mod executable;
mod failure;
mod location;
mod population;
mod replay;
mod snapshot;
mod sources;
#[cfg(feature = "unstable")]
#[doc(hidden)]
pub mod unstable;
mod validation;
mod views;

pub use api::{Error, Inputs, Instance, Outputs, Program, ProgramBuilder, Replayed, Signal, State};
pub use diagnostic::{CompileError, Diagnostic};
pub use location::Location;
pub use lockstep_kernel::{Type, Value};

#[cfg(doctest)]
#[doc = include_str!("../../docs/rust.md")]
struct Manual;
