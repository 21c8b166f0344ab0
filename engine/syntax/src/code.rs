//! The stable codes of diagnostics.

/// The text is not Esterel.
pub const SYNTAX: &str = "syntax";
/// A number is out of range, or a string is too long.
pub const BAD_LITERAL: &str = "bad-literal";
/// A limit on size is passed.
pub const TOO_LARGE: &str = "too-large";
/// A limit on nesting is passed.
pub const TOO_DEEP: &str = "too-deep";
/// A name has no declaration in scope.
pub const UNKNOWN_NAME: &str = "unknown-name";
/// A name is declared twice, or is predefined.
pub const REDECLARED: &str = "redeclared";
/// An expression, an argument list or a renaming has the wrong type.
pub const TYPE_MISMATCH: &str = "type-mismatch";
/// An object is used as its kind does not allow: a sensor is tested, a constant assigned.
pub const MISUSE: &str = "misuse";
/// A variable is written in one parallel branch and used in another.
pub const SHARED_VARIABLE: &str = "shared-variable";
/// A module runs itself, directly or not.
pub const RECURSIVE_MODULE: &str = "recursive-module";
/// There is no module, or none with the name that was asked for.
pub const NO_MAIN: &str = "no-main";
/// A warning: several modules could be the main one.
pub const AMBIGUOUS_MAIN: &str = "ambiguous-main";
/// A module and one that runs it declare a data object differently.
pub const CONFLICTING_DECLARATION: &str = "conflicting-declaration";
/// A value that is needed before the program starts cannot be computed then.
pub const NOT_CONSTANT: &str = "not-constant";
/// The body of a loop can terminate in the instant in which it starts.
pub const INSTANTANEOUS_LOOP: &str = "instantaneous-loop";
/// A type, function, procedure or task of the host language is used.
pub const HOST_OBJECT: &str = "host-object";
/// A constant is used that has no value and was not supplied.
pub const MISSING_CONSTANT: &str = "missing-constant";
/// A supplied constant is not wanted, or is not of its declared type.
pub const BAD_CONSTANT: &str = "bad-constant";
/// A warning: a supplied constant has no effect.
pub const UNUSED_CONSTANT: &str = "unused-constant";
/// A note that ends the list when there are more errors than are shown.
pub const TOO_MANY_ERRORS: &str = "too-many-errors";
/// A fault of this compiler.
pub const INTERNAL: &str = "internal";
