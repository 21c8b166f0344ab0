//! The one error of everything but compiling.

use std::borrow::Cow;
use std::fmt;

use lockstep_trace::SignalError;

use crate::Location;
use crate::envelope::FormatError;
use crate::failure::ReactionError;

/// Why inputs, a reaction or a snapshot were refused. Nothing has changed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    code: Cow<'static, str>,
    message: String,
    locations: Vec<Location>,
}

impl Error {
    /// The stable name of this kind of error, such as `non-constructive` or `unknown-signal`.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// The places in the source at which a reaction failed.
    pub fn locations(&self) -> &[Location] {
        &self.locations
    }

    pub(super) fn new(code: impl Into<Cow<'static, str>>, message: impl ToString) -> Error {
        Error { code: code.into(), message: message.to_string(), locations: Vec::new() }
    }

    pub(super) fn of_signal(error: SignalError) -> Error {
        Error::new(error.code(), error)
    }

    pub(super) fn of_format(error: FormatError) -> Error {
        Error::new(error.code(), error)
    }

    pub(super) fn of_reaction(error: ReactionError) -> Error {
        Error { locations: error.locations().to_vec(), ..Error::new(error.code(), error) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
