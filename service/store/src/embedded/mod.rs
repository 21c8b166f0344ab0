//! The store in a directory.

mod directory;
mod entry;
#[cfg(test)]
mod fault_tests;
mod journaled;
mod writer;

use std::ops::{Bound, ControlFlow};
use std::path::PathBuf;
use std::sync::{Arc, mpsc};

use bytes::Bytes;
use futures_util::future::join_all;
use tokio::sync::oneshot;

pub use self::directory::DATA_FILE;
use self::directory::Directory;
use self::entry::{Change, Shelf};
use self::journaled::Entry;
use self::writer::{Request, Writer};
use crate::{Error, Fetched, Page, Program, Result, Revision, Session, SessionRef, Write};

#[derive(Clone)]
pub struct Embedded {
    requests: mpsc::Sender<Request>,
}

impl Embedded {
    pub async fn open(path: PathBuf) -> Result<Embedded> {
        let (requests, received) = mpsc::channel();
        let (opened, outcome) = oneshot::channel();
        let run = move || {
            let writer = Directory::claim(path)
                .and_then(|directory| Writer::new(Box::new(move || directory.open_database())));
            let _ = opened.send(writer.as_ref().map(drop).map_err(Error::clone));
            if let Ok(writer) = writer {
                writer.serve(&received);
            }
        };
        let thread = std::thread::Builder::new().name("lockstep-store".into());
        thread.spawn(run).map_err(|error| Error::Failed(error.to_string()))?;
        outcome.await.map_err(|_| Error::Corrupt("its database cannot be read".into()))??;
        Ok(Embedded { requests })
    }

    pub async fn close(&self) {
        let _ = self.ask(Request::Close).await;
    }

    async fn ask<T>(&self, request: impl FnOnce(oneshot::Sender<T>) -> Request) -> Result<T> {
        let (reply, answer) = oneshot::channel();
        // A request that cannot be sent is dropped, and its reply with it.
        let _ = self.requests.send(request(reply));
        answer.await.map_err(|_| Error::Unavailable("it is closed".into()))
    }

    async fn run<T: Send + 'static>(
        &self,
        task: impl FnOnce(&mut Writer) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.ask(|reply| Request::Run(Box::new(|writer| drop(reply.send(task(writer)))))).await?
    }

    async fn get<T: Send + 'static>(
        &self,
        shelf: Shelf,
        id: &str,
        read: fn(&Entry<'_>) -> Result<T>,
    ) -> Result<Option<T>> {
        let id = id.to_owned();
        self.run(move |writer| writer.map()?.get(shelf, &id, read)).await
    }

    async fn all<T: Send + 'static>(
        &self,
        shelf: Shelf,
        read: fn(&Entry<'_>) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.run(move |writer| {
            let mut all = Vec::new();
            writer.map()?.visit(shelf, Bound::Unbounded, |entry| {
                all.push(read(&entry)?);
                Ok(ControlFlow::Continue(()))
            })?;
            Ok(all)
        })
        .await
    }

    /// Adds or removes a program, and says whether that changed anything.
    async fn set_program(&self, id: &str, content: Option<(Bytes, Bytes)>) -> Result<bool> {
        let id = id.to_owned();
        self.run(move |writer| {
            if writer.map()?.get(Shelf::Settings, &id, |_| Ok(()))?.is_some() == content.is_some() {
                return Ok(false);
            }
            let (blob, settings) = content.unzip();
            let blob = Change::new(Shelf::Blobs, &id, blob);
            writer.commit(&[blob, Change::new(Shelf::Settings, &id, settings)]).map(|()| true)
        })
        .await
    }

    pub async fn put_program(&self, id: &str, blob: Bytes, settings: Bytes) -> Result<bool> {
        self.set_program(id, Some((blob, settings))).await
    }

    pub async fn delete_program(&self, id: &str) -> Result<bool> {
        self.set_program(id, None).await
    }

    pub async fn program(&self, id: &str) -> Result<Option<Program>> {
        self.get(Shelf::Settings, id, read_program).await
    }

    pub async fn program_blob(&self, id: &str) -> Result<Option<Bytes>> {
        self.get(Shelf::Blobs, id, |entry| entry.bytes()).await
    }

    pub async fn programs(&self) -> Result<Vec<Program>> {
        self.all(Shelf::Settings, read_program).await
    }

    pub async fn update_settings(
        &self,
        id: &str,
        change: impl Fn(&[u8]) -> Bytes + Send + 'static,
    ) -> Result<Bytes> {
        let id = id.to_owned();
        self.run(move |writer| {
            let old = writer.map()?.get(Shelf::Settings, &id, |entry| entry.bytes())?;
            let new = change(&old.ok_or(Error::ProgramMissing)?);
            writer.commit(&[Change::new(Shelf::Settings, &id, Some(new.clone()))]).map(|()| new)
        })
        .await
    }

    pub async fn write(&self, write: Write) -> Result<Revision> {
        self.ask(|reply| Request::Write(write, reply)).await?.map(|()| Revision::NONE)
    }

    pub async fn write_all(&self, writes: Vec<Write>) -> Vec<Result<Revision>> {
        let count = writes.len();
        let result = self.ask(|reply| Request::WriteAll(writes, reply)).await.flatten();
        vec![result.map(|()| Revision::NONE); count]
    }

    pub async fn fetch(&self, id: &str, _known: Revision) -> Result<Fetched> {
        let session = self.get(Shelf::Sessions, id, read_session).await?;
        Ok(session.map_or(Fetched::Missing, Fetched::Found))
    }

    pub async fn fetch_all(&self, wanted: &[(Arc<str>, Revision)]) -> Vec<Result<Fetched>> {
        join_all(wanted.iter().map(|(id, known)| self.fetch(id, *known))).await
    }

    pub async fn list(
        &self,
        program: Option<&str>,
        after: Option<&str>,
        limit: usize,
    ) -> Result<Page> {
        let (program, after) = (program.map(str::to_owned), after.map(str::to_owned));
        self.run(move |writer| {
            let mut sessions = Vec::new();
            let start = after.as_deref().map_or(Bound::Unbounded, Bound::Excluded);
            writer.map()?.visit(Shelf::Sessions, start, |entry| {
                if program.as_ref().is_none_or(|program| program == entry.label) {
                    sessions.push(read_session(&entry)?);
                }
                let is_full = sessions.len() >= limit;
                Ok(if is_full { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
            })?;
            Ok(Page::new(sessions, limit))
        })
        .await
    }

    pub async fn scan(&self, mut visit: impl FnMut(SessionRef<'_>) + Send + 'static) -> Result<()> {
        self.run(move |writer| {
            writer.map()?.visit(Shelf::Sessions, Bound::Unbounded, |entry| {
                let (id, program, record) = (entry.id, entry.label, &entry.content()?);
                visit(SessionRef { id, program, revision: Revision::NONE, record });
                Ok(ControlFlow::Continue(()))
            })
        })
        .await
    }

    pub async fn set_reproducer(&self, id: &str, content: Option<Bytes>) -> Result<()> {
        let change = Change::new(Shelf::Reproducers, id, content);
        self.run(move |writer| writer.commit(&[change])).await
    }

    pub async fn reproducer(&self, id: &str) -> Result<Option<Bytes>> {
        self.get(Shelf::Reproducers, id, |entry| entry.bytes()).await
    }

    pub async fn reproducers(&self) -> Result<Vec<String>> {
        self.all(Shelf::Reproducers, |entry| Ok(entry.id.to_owned())).await
    }
}

impl From<Write> for Change {
    fn from(Write { id, program, record, .. }: Write) -> Change {
        Change { shelf: Shelf::Sessions, id, label: Some(program), content: record }
    }
}

fn read_program(entry: &Entry<'_>) -> Result<Program> {
    Ok(Program { id: entry.id.to_owned(), settings: entry.bytes()? })
}

fn read_session(entry: &Entry<'_>) -> Result<Session> {
    let (id, program) = (entry.id.into(), entry.label.into());
    Ok(Session { id, program, revision: Revision::NONE, record: entry.bytes()? })
}
