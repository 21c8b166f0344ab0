//! Traces in the forms that users hold, read and written as streams.
//!
//! [`Reader`] and [`Writer`] go one instant at a time, in any [`Format`]. [`packed`] goes many lanes
//! at a time. [`text`] is the one way from bytes to text, and [`json`] the one mapping between
//! values and JSON. Nothing here runs a program: all that is known of one is its [`Interface`].

mod batch;
mod detect;
mod diagram;
mod error;
mod esi;
mod format;
mod instant;
mod interface;
pub mod json;
mod json_lines;
mod numbering;
pub mod packed;
mod reader;
mod source;
mod spelling;
mod summary;
mod table;
pub mod text;
mod vcd;
mod vectors;
mod writer;

pub use batch::{Batch, Batcher, Located};
pub use error::{Error, SignalError, Warning};
pub use format::{Format, UnknownFormat};
pub use instant::{DEFAULT_TOLERANCE, Difference, Instant, Outcome};
pub use interface::{Interface, Port, Ports};
pub use reader::{Item, ReadOptions, Reader, read_all};
pub use spelling::{Spelled, parse_value};
pub use summary::Summary;
pub use writer::Writer;
