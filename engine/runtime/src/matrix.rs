//! The inputs and outputs of many lanes over many instants, borrowed from the caller.

use std::sync::Arc;

/// Which signals are present. Padding, and whatever lies past a lane's end, may be anything.
#[derive(Clone, Copy, Debug)]
pub enum Presence<'a> {
    /// `[block][instant][port][8 words]`. It is fastest at a 64-byte boundary.
    Planes(&'a [u64]),
    /// `[instant][lane][ports.div_ceil(8) bytes]`; port `i` is bit `i % 8` of byte `i / 8`.
    Rows(&'a [u8]),
}

/// Laid out as [`Presence`].
#[derive(Debug)]
pub enum PresenceMut<'a> {
    Planes(&'a mut [u64]),
    Rows(&'a mut [u8]),
}

/// One port's values, at `instant * lanes + lane`. They count only where it is present.
#[derive(Clone, Copy, Debug)]
pub enum Values<'a> {
    Boolean(&'a [bool]),
    Integer(&'a [i32]),
    Float(&'a [f32]),
    Double(&'a [f64]),
    String(&'a [Arc<str>]),
}

/// Laid out as [`Values`].
#[derive(Debug)]
pub enum ValuesMut<'a> {
    Boolean(&'a mut [bool]),
    Integer(&'a mut [i32]),
    Float(&'a mut [f32]),
    Double(&'a mut [f64]),
    String(&'a mut [Arc<str>]),
}

#[derive(Clone, Debug)]
pub struct Inputs<'a> {
    pub instants: usize,
    pub presence: Presence<'a>,
    /// One for each valued port.
    pub values: Vec<Values<'a>>,
}

/// All of it is overwritten. Padding, absent values and the outputs of a lane that has ended or
/// failed become zero.
#[derive(Debug)]
pub struct Outputs<'a> {
    pub presence: PresenceMut<'a>,
    /// One for each valued port.
    pub values: Vec<ValuesMut<'a>>,
}
