//! The thread that owns the database. Writes that arrive during one commit share the next.

use std::sync::mpsc::Receiver;

use redb::Database;
use tokio::sync::oneshot;

use super::entry::Change;
use super::journaled::Journaled;
use crate::{Error, Result, Write};

/// A group takes in no more requests once it has this many changes.
const GROUP_CHANGES: usize = 1 << 16;
/// A request this large commits apart from others, which would fail with it on a nearly full disk.
const GROUP_BYTES: usize = 4 << 20;

pub type Reply = oneshot::Sender<Result<()>>;

pub enum Request {
    Write(Write, Reply),
    WriteAll(Vec<Write>, Reply),
    /// Runs alone, after every earlier write.
    Run(Box<dyn FnOnce(&mut Writer) + Send>),
    Close(oneshot::Sender<()>),
}

pub type Opener = Box<dyn Fn() -> Result<Database> + Send>;

/// The database, reopened and set right after a failure.
pub struct Writer {
    map: Option<Journaled>,
    failed_row: Option<u64>,
    // Declared last: it holds the directory's lock, which must outlive the database.
    open: Opener,
}

#[derive(Default)]
struct Group {
    changes: Vec<Change>,
    replies: Vec<Reply>,
}

impl Writer {
    pub fn new(open: Opener) -> Result<Writer> {
        let mut writer = Writer { map: None, failed_row: None, open };
        writer.map()?;
        Ok(writer)
    }

    pub fn map(&mut self) -> Result<&mut Journaled> {
        let map = match self.map.take() {
            Some(map) => map,
            None => Journaled::open((self.open)()?, self.failed_row)?,
        };
        self.failed_row = None;
        Ok(self.map.insert(map))
    }

    pub fn commit(&mut self, changes: &[Change]) -> Result<()> {
        let map = self.map()?;
        let row = map.next_row();
        map.commit(changes).inspect_err(|error| self.recover(row, error))
    }

    /// Undoes a failed commit before anyone hears of it or, failing that, before the next use.
    fn recover(&mut self, row: u64, error: &Error) {
        tracing::error!(%error, "a write to the store failed");
        self.map = None;
        self.failed_row = Some(row);
        if let Err(error) = self.map() {
            tracing::error!(%error, "the store cannot be reopened yet");
        }
    }

    pub fn serve(mut self, requests: &Receiver<Request>) {
        let mut group = Group::default();
        loop {
            let next = match requests.try_recv() {
                Ok(request) => Some(request),
                Err(_) => {
                    self.flush(&mut group);
                    requests.recv().ok()
                }
            };
            match next {
                Some(Request::Write(write, reply)) => self.join(&mut group, [write], reply),
                Some(Request::WriteAll(writes, reply)) => self.join(&mut group, writes, reply),
                Some(Request::Run(task)) => {
                    self.flush(&mut group);
                    task(&mut self);
                }
                Some(Request::Close(closed)) => {
                    self.flush(&mut group);
                    self.close();
                    let _ = closed.send(());
                    return;
                }
                None => return self.close(),
            }
        }
    }

    fn join<W>(&mut self, group: &mut Group, writes: W, reply: Reply)
    where
        W: AsRef<[Write]> + IntoIterator<Item = Write>,
    {
        let records = writes.as_ref().iter().filter_map(|write| write.record.as_ref());
        let is_large = records.map(|record| record.len()).sum::<usize>() >= GROUP_BYTES;
        if is_large {
            self.flush(group);
        }
        group.changes.extend(writes.into_iter().map(Change::from));
        group.replies.push(reply);
        if is_large || group.changes.len() >= GROUP_CHANGES {
            self.flush(group);
        }
    }

    fn flush(&mut self, group: &mut Group) {
        let result = if group.changes.is_empty() { Ok(()) } else { self.commit(&group.changes) };
        for reply in group.replies.drain(..) {
            let _ = reply.send(result.clone());
        }
        group.changes.clear();
    }

    fn close(mut self) {
        if let Err(error) = self.map() {
            tracing::error!(%error, "the store closes with a failed write not undone");
        }
    }
}
