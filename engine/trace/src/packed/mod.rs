//! The packed binary form: a header, then frames of bit matrices that the runtime takes as they are.
//!
//! A *group* is some traces side by side, one in each lane. It is sent as one or more [`Frame`]s,
//! each with the next few instants of every lane. `docs/traces.md` gives the bytes.

mod column;
mod cursor;
mod decoder;
mod frame;
mod matrix;
mod packer;
mod preamble;
mod printer;
mod spool;
mod stored_batch;
mod unpacker;
mod words;

pub use column::Column;
pub use decoder::Decoder;
pub use frame::{Frame, LaneError};
pub use matrix::{Layout, Matrix};
pub use preamble::header;
pub use unpacker::Unpacker;

pub(crate) use decoder::FrameReader;
pub(crate) use packer::{Notes, Packer};
pub(crate) use preamble::MARK;
pub(crate) use printer::Printer;

/// The lanes of one block of planes.
pub const BLOCK_LANES: usize = 512;
/// The most bytes in a frame, and in either of the matrices that a run of it takes and gives.
pub const MAX_FRAME_BYTES: usize = 64 << 20;
/// The most traces in a group.
pub const MAX_LANES: usize = 1 << 20;
