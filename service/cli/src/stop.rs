//! Why a command ends early, and the exit status that says so.

use std::fmt::Display;
use std::io;
use std::path::Path;
use std::process::ExitCode;

use lockstep_engine::unstable::CompileError;

use crate::report;

pub type Done<T = ()> = Result<T, Stop>;

#[derive(Debug)]
pub enum Stop {
    /// A reaction, a trace or an expectation is wrong.
    Wrong(String),
    /// The program is wrong.
    Refused(CompileError),
    /// Something is wrong, and the command has said what.
    Reported,
    Usage(String),
    /// Whoever read the output has had enough.
    ClosedPipe,
}

impl Stop {
    pub fn wrong(cause: impl Display) -> Stop {
        Stop::Wrong(cause.to_string())
    }

    pub fn usage(cause: impl Display) -> Stop {
        Stop::Usage(cause.to_string())
    }

    /// A file that the command line names cannot be used.
    pub fn cannot(verb: &str, path: &Path, cause: impl Display) -> Stop {
        Stop::Usage(format!("cannot {verb} {}: {cause}", path.display()))
    }

    pub fn exit(self) -> ExitCode {
        match &self {
            Stop::Wrong(message) | Stop::Usage(message) => report::error(message),
            Stop::Refused(error) => report::diagnostics(error.diagnostics()),
            Stop::Reported | Stop::ClosedPipe => {}
        }
        ExitCode::from(match self {
            Stop::ClosedPipe => 0,
            Stop::Wrong(_) | Stop::Refused(_) | Stop::Reported => 1,
            Stop::Usage(_) => 2,
        })
    }
}

/// Ends a command that knew its verdict before it printed it. A closed pipe does not change that.
pub fn verdict(is_right: bool, printed: Done) -> Done {
    match printed {
        Ok(()) | Err(Stop::ClosedPipe) if !is_right => Err(Stop::Reported),
        printed => printed,
    }
}

/// For writing. An error in reading names its file.
impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Stop {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Stop::ClosedPipe,
            _ => Stop::Wrong(format!("cannot write the output: {error}")),
        }
    }
}

impl From<CompileError> for Stop {
    fn from(error: CompileError) -> Stop {
        Stop::Refused(error)
    }
}
