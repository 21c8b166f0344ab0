//! Sessions: writes, reads and listing.

use std::collections::HashMap;
use std::pin::pin;
use std::sync::Arc;

use futures_util::{Stream, StreamExt, TryStreamExt, stream};

use super::table::Head;
use super::{IN_FLIGHT, Nats, keys};
use crate::{Error, Fetched, Page, Result, Revision, Session, SessionRef, Write};

fn creates(write: &Write) -> bool {
    write.expected == Revision::NONE && write.record.is_some()
}

/// Whether each program that a batch creates sessions of exists.
type Programs = HashMap<Arc<str>, Result<bool>>;

impl Nats {
    pub async fn write(&self, write: Write) -> Result<Revision> {
        if creates(&write) {
            return self.write_all(vec![write]).await.swap_remove(0);
        }
        self.write_one(&write).await
    }

    async fn write_one(&self, write: &Write) -> Result<Revision> {
        let (table, key) = (self.ready()?, keys::session(&write.id));
        table.write(&key, write.expected, &write.program, write.record.clone()).await
    }

    pub async fn write_all(&self, writes: Vec<Write>) -> Vec<Result<Revision>> {
        let (nats, count) = (self.clone(), writes.len());
        if let Err(error) = self.ready() {
            return vec![Err(error); count];
        }
        // In a task, so that creations are checked even if the caller goes away.
        let task = tokio::spawn(async move { nats.write_and_check(&writes).await });
        task.await.unwrap_or_else(|_| vec![Err(Error::OutcomeUnknown); count])
    }

    async fn write_and_check(&self, writes: &[Write]) -> Vec<Result<Revision>> {
        let before = &self.hold_programs(writes).await;
        let written = pipeline(writes.len(), |index| async move {
            let write = &writes[index];
            if creates(write) && !before[&write.program].clone()? {
                return Err(Error::ProgramMissing);
            }
            self.write_one(write).await
        });
        let written = &written.await;
        let after = &self.hold_programs(writes).await;
        pipeline(writes.len(), |index| async move {
            let (write, revision) = (&writes[index], written[index].clone()?);
            match after.get(&write.program).filter(|_| creates(write)) {
                None | Some(Ok(true)) => Ok(revision),
                Some(Ok(false)) => Err(self.undo_creation(write, revision).await),
                Some(Err(_)) => Err(Error::OutcomeUnknown),
            }
        })
        .await
    }

    async fn hold_programs(&self, writes: &[Write]) -> Programs {
        let mut programs = Programs::new();
        for write in writes.iter().filter(|write| creates(write)) {
            if !programs.contains_key(&write.program) {
                programs.insert(write.program.clone(), self.hold_program(&write.program).await);
            }
        }
        programs
    }

    async fn undo_creation(&self, write: &Write, expected: Revision) -> Error {
        match self.write_one(&Write { expected, record: None, ..write.clone() }).await {
            Ok(_) => Error::ProgramMissing,
            Err(_) => Error::OutcomeUnknown,
        }
    }

    pub async fn fetch(&self, id: &str, known: Revision) -> Result<Fetched> {
        self.current().await?;
        self.fetch_one(id, known).await
    }

    pub async fn fetch_all(&self, wanted: &[(Arc<str>, Revision)]) -> Vec<Result<Fetched>> {
        if let Err(error) = self.current().await {
            return vec![Err(error); wanted.len()];
        }
        pipeline(wanted.len(), |index| self.fetch_one(&wanted[index].0, wanted[index].1)).await
    }

    async fn fetch_one(&self, id: &str, known: Revision) -> Result<Fetched> {
        let key = keys::session(id);
        Ok(match self.ready()?.head(&key).await? {
            None => Fetched::Missing,
            Some(head) if head.revision == known => Fetched::Unchanged,
            Some(head) => self.session(&key, head).await?.map_or(Fetched::Missing, Fetched::Found),
        })
    }

    async fn session(&self, key: &str, head: Head) -> Result<Option<Session>> {
        Ok(self.table().content(key, head).await?.map(|(head, record)| Session {
            id: keys::id_of(key).into(),
            program: head.value.label.into(),
            revision: head.revision,
            record,
        }))
    }

    /// The sessions after `after`, perhaps of one program, in key order and without their parts.
    pub(super) async fn session_heads(
        &self,
        program: Option<&str>,
        after: Option<&str>,
    ) -> Result<impl Stream<Item = Result<(String, Head)>>> {
        let table = self.current().await?;
        let buckets = keys::session_buckets(table.log.message_count().await?, after);
        let after = after.map(keys::session);
        let keys = stream::iter(buckets)
            .then(move |filter| async move { table.keys(&filter).await })
            .map_ok(|keys| stream::iter(keys).map(Ok))
            .try_flatten()
            .try_filter(move |key| std::future::ready(Some(key) > after.as_ref()));
        let heads = keys.map_ok(move |key| async move {
            let head = table.head(&key).await?;
            let head = head.filter(|head| program.is_none_or(|id| id == head.value.label));
            Ok(head.map(|head| (key, head)))
        });
        Ok(heads.try_buffered(IN_FLIGHT).try_filter_map(|head| std::future::ready(Ok(head))))
    }

    pub async fn list(
        &self,
        program: Option<&str>,
        after: Option<&str>,
        limit: usize,
    ) -> Result<Page> {
        let mut heads = pin!(self.session_heads(program, after).await?);
        let mut sessions = Vec::new();
        while sessions.len() < limit
            && let Some((key, head)) = heads.try_next().await?
        {
            sessions.extend(self.session(&key, head).await?);
        }
        Ok(Page::new(sessions, limit))
    }

    pub async fn scan(&self, mut visit: impl FnMut(SessionRef<'_>) + Send) -> Result<()> {
        let mut heads = pin!(self.session_heads(None, None).await?);
        while let Some((key, head)) = heads.try_next().await? {
            if let Some(Session { id, program, revision, record }) =
                &self.session(&key, head).await?
            {
                visit(SessionRef { id, program, revision: *revision, record });
            }
        }
        Ok(())
    }
}

/// Runs `count` operations, many at a time, and gives their results in order.
async fn pipeline<F: Future>(count: usize, operation: impl Fn(usize) -> F) -> Vec<F::Output> {
    stream::iter(0..count).map(operation).buffered(IN_FLIGHT).collect().await
}
