//! What the stored forms have in common: four bytes that name the form, a version byte, the body,
//! and the first eight bytes of the BLAKE3 hash of all that.

use lockstep_kernel::{DecodeError, StateError};
use serde::{Deserialize, Serialize};

use crate::CompileError;

const CHECKSUM_BYTES: usize = 8;

/// Why a stored program, a state, a snapshot or a reproducer was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FormatError {
    #[error("this is not a {0}")]
    NotA(&'static str),
    #[error("format version {0} is not known to this release")]
    Version(u64),
    #[error("the data is cut short or damaged")]
    Damaged,
    #[error("the snapshot is of another program")]
    OtherProgram,
    #[error(transparent)]
    State(#[from] StateError),
    #[error("the snapshot holds {instances} instances, and the limit is {limit}")]
    TooManyInstances { instances: u64, limit: usize },
    #[error(transparent)]
    Compile(#[from] CompileError),
}

pub(crate) struct Envelope {
    pub name: &'static str,
    pub magic: [u8; 4],
    pub version: u8,
}

impl Envelope {
    /// The start of the bytes, to which the body is appended before [`Envelope::seal`].
    pub fn begin(&self) -> Vec<u8> {
        [&self.magic[..], &[self.version]].concat()
    }

    pub fn seal(&self, mut bytes: Vec<u8>) -> Vec<u8> {
        let hash = blake3::hash(&bytes);
        bytes.extend_from_slice(&hash.as_bytes()[..CHECKSUM_BYTES]);
        bytes
    }

    /// The body.
    pub fn open<'a>(&self, bytes: &'a [u8]) -> Result<&'a [u8], FormatError> {
        let rest = bytes.strip_prefix(&self.magic).ok_or(FormatError::NotA(self.name))?;
        let (&version, rest) = rest.split_first().ok_or(FormatError::Damaged)?;
        if version != self.version {
            return Err(FormatError::Version(version.into()));
        }
        let (body, checksum) =
            rest.split_last_chunk::<CHECKSUM_BYTES>().ok_or(FormatError::Damaged)?;
        let hash = blake3::hash(&bytes[..bytes.len() - CHECKSUM_BYTES]);
        if hash.as_bytes().starts_with(checksum) { Ok(body) } else { Err(FormatError::Damaged) }
    }
}

/// Appends a value in postcard's wire format.
pub(crate) fn encode(value: &impl Serialize, bytes: Vec<u8>) -> Vec<u8> {
    postcard::to_extend(value, bytes).expect("a vector accepts every write")
}

/// Reads a value from the front of `bytes`.
pub(crate) fn take<'a, T: Deserialize<'a>>(bytes: &mut &'a [u8]) -> Result<T, FormatError> {
    let (value, rest) = postcard::take_from_bytes(bytes).map_err(|_| FormatError::Damaged)?;
    *bytes = rest;
    Ok(value)
}

impl FormatError {
    /// The stable name of this kind of error.
    pub fn code(&self) -> &'static str {
        match self {
            FormatError::NotA(_) | FormatError::Damaged | FormatError::State(_) => "damaged",
            FormatError::Version(_) => "unknown-version",
            FormatError::OtherProgram => "snapshot-mismatch",
            FormatError::TooManyInstances { .. } => "too-large",
            FormatError::Compile(error) => error.code(),
        }
    }
}

impl From<DecodeError> for FormatError {
    fn from(error: DecodeError) -> FormatError {
        match error {
            DecodeError::Version(version) => FormatError::Version(version.into()),
            DecodeError::State(error) => FormatError::State(error),
            DecodeError::Damaged | DecodeError::Term(_) => FormatError::Damaged,
        }
    }
}
