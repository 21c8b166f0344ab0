//! What can be wrong with a file, and where.

use std::{fmt, io};

/// Why a text or a trace cannot be read.
#[derive(Debug)]
pub struct Error {
    line: Option<u64>,
    cause: Cause,
}

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error("{0}")]
    Malformed(String),
    #[error("the file ends with no `;` after this instant")]
    Unfinished,
    #[error(transparent)]
    Signal(SignalError),
    #[error(transparent)]
    Io(io::Error),
}

/// A name or a value that does not fit the program's interface.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SignalError {
    #[error("{0}")]
    Unknown(String),
    #[error("{0}")]
    BadValue(String),
}

/// A documented rule settled something that the file left open.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    pub line: u64,
    pub message: String,
}

impl Error {
    pub(crate) fn malformed(message: impl Into<String>) -> Error {
        Error { line: None, cause: Cause::Malformed(message.into()) }
    }

    pub(crate) fn unfinished() -> Error {
        Error { line: None, cause: Cause::Unfinished }
    }

    /// Whether an `.esi` text lacks only its last `;`, which someone at a keyboard may yet type.
    pub fn is_unfinished(&self) -> bool {
        matches!(self.cause, Cause::Unfinished)
    }

    /// Places the error, unless it has a place already.
    pub(crate) fn at(mut self, line: u64) -> Error {
        self.line.get_or_insert(line);
        self
    }

    /// Counted from 1. Packed data has no lines.
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// The stable name of this kind of error.
    pub fn code(&self) -> &'static str {
        match &self.cause {
            Cause::Malformed(_) | Cause::Unfinished => "malformed-trace",
            Cause::Signal(error) => error.code(),
            Cause::Io(_) => "io",
        }
    }

    /// The cause, without the line.
    pub fn message(&self) -> String {
        self.cause.to_string()
    }
}

impl SignalError {
    /// The stable name of this kind of error.
    pub fn code(&self) -> &'static str {
        match self {
            SignalError::Unknown(_) => "unknown-signal",
            SignalError::BadValue(_) => "bad-value",
        }
    }

    /// Says whose value was bad.
    pub(crate) fn of(self, signal: &str) -> SignalError {
        SignalError::BadValue(format!("{signal}: {self}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "line {line}: {}", self.cause),
            None => self.cause.fmt(f),
        }
    }
}

impl std::error::Error for Error {}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.message)
    }
}

impl From<SignalError> for Error {
    fn from(error: SignalError) -> Error {
        Error { line: None, cause: Cause::Signal(error) }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Error {
        Error { line: None, cause: Cause::Io(error) }
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> io::Error {
        match error.cause {
            Cause::Io(error) => error,
            _ => io::Error::new(io::ErrorKind::InvalidData, error),
        }
    }
}

/// The user's text as a message shows it: short, and with nothing that a terminal would act on.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 60;
    let mut shown = String::from("`");
    for character in text.chars().take(SHOWN) {
        match character.is_control() {
            true => shown.extend(character.escape_default()),
            false => shown.push(character),
        }
    }
    shown + if text.chars().nth(SHOWN).is_some() { "…`" } else { "`" }
}
