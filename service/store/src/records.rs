//! What goes into a store and comes out of it.

use std::sync::Arc;
use std::time::UNIX_EPOCH;

use bytes::Bytes;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Error, Result};

/// The longest id of a program, session or reproducer.
pub const MAX_ID_BYTES: usize = 256;

pub(crate) fn check_id(id: &str) -> Result<()> {
    if (1..=MAX_ID_BYTES).contains(&id.len()) {
        return Ok(());
    }
    Err(Error::Settings(format!("an id has 1 to {MAX_ID_BYTES} bytes, not {}", id.len())))
}

/// One version of a session in a shared store. It is never used again, not even after the session
/// is deleted and created anew. A store that is not shared always gives [`Revision::NONE`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Revision(u64);

impl Revision {
    pub const NONE: Revision = Revision(0);

    pub fn from_u64(number: u64) -> Revision {
        Revision(number)
    }

    pub fn as_u64(self) -> u64 {
        self.0
    }
}

/// A stored program, without its blob.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Program {
    pub id: String,
    pub settings: Bytes,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Session {
    pub id: Arc<str>,
    pub program: Arc<str>,
    pub revision: Revision,
    pub record: Bytes,
}

/// A session lent out during a scan.
#[derive(Clone, Copy, Debug)]
pub struct SessionRef<'a> {
    pub id: &'a str,
    pub program: &'a str,
    pub revision: Revision,
    pub record: &'a [u8],
}

impl SessionRef<'_> {
    pub fn to_session(self) -> Session {
        Session {
            id: self.id.into(),
            program: self.program.into(),
            revision: self.revision,
            record: Bytes::copy_from_slice(self.record),
        }
    }
}

/// Creates, replaces or deletes one session.
#[derive(Clone, Debug)]
pub struct Write {
    pub id: Arc<str>,
    pub program: Arc<str>,
    /// The revision that this write replaces; [`Revision::NONE`] creates the session.
    pub expected: Revision,
    /// `None` deletes the session.
    pub record: Option<Bytes>,
}

impl Write {
    pub(crate) fn check(&self) -> Result<()> {
        check_id(&self.id).and_then(|()| check_id(&self.program))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fetched {
    Missing,
    /// Still at the revision that the caller knows.
    Unchanged,
    Found(Session),
}

#[derive(Clone, Debug, Default)]
pub struct Page {
    pub sessions: Vec<Session>,
    /// Where the next page starts, if there may be one.
    pub next: Option<String>,
}

impl Page {
    /// A page from a search that stopped at `limit` sessions, or at the end.
    pub(crate) fn new(sessions: Vec<Session>, limit: usize) -> Page {
        let last = sessions.last().filter(|_| sessions.len() >= limit);
        Page { next: last.map(|session| session.id.to_string()), sessions }
    }
}

pub(crate) fn encode(value: &impl Serialize) -> Bytes {
    postcard::to_stdvec(value).expect("plain data can be encoded").into()
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|error| Error::Corrupt(error.to_string()))
}

pub(crate) fn unix_millis() -> u64 {
    UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_millis() as u64)
}
