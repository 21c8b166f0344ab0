use std::path::PathBuf;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed. Except for [`Error::OutcomeUnknown`], it changed nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("the session was changed by another request")]
    Conflict,
    #[error("the program is not in the store")]
    ProgramMissing,
    #[error("the program has sessions")]
    ProgramInUse,
    #[error("the store stopped answering during a write, which may or may not have been applied")]
    OutcomeUnknown,
    #[error("the work queue is full")]
    QueueFull,
    #[error("the store is unavailable: {0}")]
    Unavailable(String),
    #[error("the store failed: {0}")]
    Failed(String),
    #[error("the store in {} is in use by another process", .0.display())]
    Locked(PathBuf),
    #[error(
        "the store has format {found}, and this version of Lockstep reads formats up to \
         {supported}: upgrade Lockstep"
    )]
    NewerFormat { found: u32, supported: u32 },
    #[error("the store is damaged: {0}")]
    Corrupt(String),
    #[error("{0}")]
    Settings(String),
}

impl Error {
    pub(crate) fn check_format(found: u32, supported: u32) -> Result<()> {
        if found > supported { Err(Error::NewerFormat { found, supported }) } else { Ok(()) }
    }
}
