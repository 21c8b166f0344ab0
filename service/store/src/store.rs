//! The one interface to every kind of store.

use std::sync::Arc;

use bytes::Bytes;

use crate::embedded::Embedded;
use crate::nats::Nats;
use crate::records::check_id;
use crate::{
    Fetched, JobLimits, Jobs, Location, NatsOptions, Page, Program, Result, Revision, SessionRef,
    Write,
};

/// A handle to a store; clones share it.
///
/// A write may go on when its future is dropped, so a caller that mirrors the store in memory must
/// see every write through to its result.
#[derive(Clone)]
pub struct Store(Backend);

#[derive(Clone)]
enum Backend {
    Memory,
    Embedded(Embedded),
    Nats(Nats),
}

/// Calls the same method of whichever back end keeps data; the memory store gives `$nothing`.
macro_rules! dispatch {
    ($store:ident.$method:ident($($argument:expr),*), $nothing:expr) => {
        match &$store.0 {
            Backend::Memory => $nothing,
            Backend::Embedded(embedded) => embedded.$method($($argument),*).await,
            Backend::Nats(nats) => nats.$method($($argument),*).await,
        }
    };
}

impl Store {
    /// A store that keeps nothing: writes succeed and reads find nothing.
    pub fn memory() -> Store {
        Store(Backend::Memory)
    }

    /// Opens a store, creating it if need be. If NATS cannot be reached, the store opens all the
    /// same, and is ready later.
    pub async fn open(location: &Location, options: &NatsOptions) -> Result<Store> {
        Ok(Store(match location {
            Location::Memory => Backend::Memory,
            Location::Directory(path) => Backend::Embedded(Embedded::open(path.clone()).await?),
            Location::Nats(urls) => Backend::Nats(Nats::open(urls, options).await?),
        }))
    }

    /// Whether anything is kept. If not, the caller can spare itself encoding and writing.
    pub fn is_durable(&self) -> bool {
        !matches!(self.0, Backend::Memory)
    }

    /// Whether other nodes write too. Only a shared store has revisions and checks writes.
    pub fn is_shared(&self) -> bool {
        matches!(self.0, Backend::Nats(_))
    }

    /// Whether the store can be reached.
    pub fn is_ready(&self) -> bool {
        match &self.0 {
            Backend::Nats(nats) => nats.is_ready(),
            Backend::Memory | Backend::Embedded(_) => true,
        }
    }

    /// Jobs in JetStream for a shared store, and otherwise new ones in this process's memory.
    pub fn jobs(&self, limits: JobLimits) -> Jobs {
        match &self.0 {
            Backend::Nats(nats) => Jobs::new(Some(nats.clone()), limits),
            Backend::Memory | Backend::Embedded(_) => Jobs::new(None, limits),
        }
    }

    /// Finishes the writes under way and lets go of the store.
    pub async fn close(&self) {
        dispatch!(self.close(), ())
    }

    /// Stores a program unless it is there already, and says whether it did.
    pub async fn put_program(&self, id: &str, blob: Bytes, settings: Bytes) -> Result<bool> {
        check_id(id)?;
        dispatch!(self.put_program(id, blob, settings), Ok(true))
    }

    pub async fn program(&self, id: &str) -> Result<Option<Program>> {
        dispatch!(self.program(id), Ok(None))
    }

    pub async fn program_blob(&self, id: &str) -> Result<Option<Bytes>> {
        dispatch!(self.program_blob(id), Ok(None))
    }

    /// Every program, in order of id.
    pub async fn programs(&self) -> Result<Vec<Program>> {
        dispatch!(self.programs(), Ok(Vec::new()))
    }

    /// Replaces a program's settings atomically, and returns the new ones.
    pub async fn update_settings(
        &self,
        id: &str,
        change: impl Fn(&[u8]) -> Bytes + Send + Sync + 'static,
    ) -> Result<Bytes> {
        dispatch!(self.update_settings(id, change), Ok(change(&[])))
    }

    /// Says whether the program was there. A shared store refuses while it has sessions.
    pub async fn delete_program(&self, id: &str) -> Result<bool> {
        dispatch!(self.delete_program(id), Ok(true))
    }

    /// Returns once the write is durable, with the session's new revision.
    pub async fn write(&self, write: Write) -> Result<Revision> {
        write.check()?;
        dispatch!(self.write(write), Ok(Revision::NONE))
    }

    /// Writes distinct sessions together, with a result for each. A bad id fails them all.
    pub async fn write_all(&self, writes: Vec<Write>) -> Vec<Result<Revision>> {
        if let Err(error) = writes.iter().try_for_each(Write::check) {
            return vec![Err(error); writes.len()];
        }
        dispatch!(self.write_all(writes), vec![Ok(Revision::NONE); writes.len()])
    }

    /// The session as it is now, unless it is still at the revision `known`.
    pub async fn fetch(&self, id: &str, known: Revision) -> Result<Fetched> {
        dispatch!(self.fetch(id, known), Ok(Fetched::Missing))
    }

    pub async fn fetch_all(&self, wanted: &[(Arc<str>, Revision)]) -> Vec<Result<Fetched>> {
        dispatch!(self.fetch_all(wanted), vec![Ok(Fetched::Missing); wanted.len()])
    }

    /// Up to `limit` sessions that come after `after` in a fixed order, perhaps of one program.
    pub async fn list(
        &self,
        program: Option<&str>,
        after: Option<&str>,
        limit: usize,
    ) -> Result<Page> {
        dispatch!(self.list(program, after, limit.max(1)), Ok(Page::default()))
    }

    /// Shows every session once. The embedded store takes no writes meanwhile.
    pub async fn scan(&self, visit: impl FnMut(SessionRef<'_>) + Send + 'static) -> Result<()> {
        dispatch!(self.scan(visit), Ok(()))
    }

    pub async fn put_reproducer(&self, id: &str, content: Bytes) -> Result<()> {
        check_id(id)?;
        dispatch!(self.set_reproducer(id, Some(content)), Ok(()))
    }

    pub async fn reproducer(&self, id: &str) -> Result<Option<Bytes>> {
        dispatch!(self.reproducer(id), Ok(None))
    }

    /// The ids of all reproducers, in order.
    pub async fn reproducers(&self) -> Result<Vec<String>> {
        dispatch!(self.reproducers(), Ok(Vec::new()))
    }

    pub async fn delete_reproducer(&self, id: &str) -> Result<()> {
        check_id(id)?;
        dispatch!(self.set_reproducer(id, None), Ok(()))
    }
}
