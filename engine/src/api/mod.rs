//! The stable API.

#![warn(missing_docs)]

mod error;
mod instance;
mod program;
mod signals;

pub use error::Error;
pub use instance::{Instance, Replayed, State};
pub use program::{Program, ProgramBuilder};
pub use signals::{Inputs, Outputs, Signal};
