//! What bounds the time, memory and stack that a program can take to compile.

/// The size of all files together.
pub const MAX_SOURCE_BYTES: usize = 16 << 20;

/// The number of tokens, both as written and with each `run` replaced by its module.
pub const MAX_TOKENS: usize = 2_000_000;

/// How deeply statements nest in one module.
pub const MAX_NESTING: usize = 1000;

/// How deeply an expression nests. Each operator of a chain such as `a + b + c` is a level, but a
/// chain of `and` or of `or` counts as a balanced tree.
pub const MAX_EXPRESSION_DEPTH: usize = 256;

/// The length of an identifier.
pub const MAX_NAME_BYTES: usize = 256;

/// How many errors one run reports.
pub(crate) const MAX_ERRORS: usize = 50;
