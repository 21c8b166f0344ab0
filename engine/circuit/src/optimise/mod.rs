//! Passes that make a design smaller.

mod map;

pub(crate) use map::map;
