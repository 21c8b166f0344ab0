//! An ordered map on redb whose commits stay cheap when they touch scattered keys.
//!
//! Updating a B-tree in place would rewrite a page for every key. A commit instead appends one
//! row to a journal table, and keeps its changes in memory too. Once the journal is long, commits
//! also sweep those changes into the main table, a few at a time and in key order, and the rows
//! that a finished sweep has covered are dropped. Reads merge the two.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::{Bound, ControlFlow};

use bytes::Bytes;
use redb::{
    Database, ReadOnlyTable, ReadableDatabase, ReadableTable, Table, TableDefinition, TableError,
    WriteTransaction,
};

use super::entry::{Body, Change, Parts, Shelf, Value, next_in_row, text};
use crate::{Error, Result};

const RECORDS: TableDefinition<&[u8], &[u8]> = TableDefinition::new("records");
const JOURNAL: TableDefinition<u64, &[u8]> = TableDefinition::new("journal");
const PARTS: TableDefinition<(u64, u32), &[u8]> = TableDefinition::new("parts");

type PartsTable<'a> = Table<'a, (u64, u32), &'static [u8]>;

/// A longer content is written once, in parts, and the journal only refers to it.
const MAX_INLINE_BYTES: usize = 2048;
/// redb rounds a page up to a power of two; this leaves room for its header.
const PART_BYTES: usize = (1 << 18) - 64;
/// How much is written between the starts of two sweeps.
const SWEEP_AFTER_BYTES: usize = if cfg!(test) { 1 << 14 } else { 8 << 20 };
/// A sweep advances by this many keys in a commit, and by two for each change.
const MIN_SWEEP_STEP: usize = if cfg!(test) { 2 } else { 64 };

/// After an error from [`Journaled::commit`], it must be dropped and opened again.
pub struct Journaled {
    database: Database,
    /// Changes that may not be in the main table yet. An empty value is a deletion.
    recent: BTreeMap<Bytes, Bytes>,
    /// Parts of contents that were replaced before they were swept.
    garbage: Vec<Parts>,
    next_row: u64,
    unswept_bytes: usize,
    sweep: Option<Sweep>,
}

struct Sweep {
    /// The journal rows before this one are covered when the sweep ends.
    first_kept_row: u64,
    next_key: Bytes,
}

/// An entry shown by [`Journaled::visit`], whose content is only read on request.
pub struct Entry<'a> {
    pub id: &'a str,
    pub label: &'a str,
    body: Body<'a>,
    parts: &'a ReadOnlyTable<(u64, u32), &'static [u8]>,
}

impl Entry<'_> {
    pub fn content(&self) -> Result<Cow<'_, [u8]>> {
        let parts = match self.body {
            Body::Inline(bytes) => return Ok(bytes.into()),
            Body::Parts(parts) => parts,
        };
        let (mut content, mut count) = (Vec::new(), 0);
        for part in self.parts.range(parts.keys())? {
            content.extend_from_slice(part?.1.value());
            count += 1;
        }
        if count != parts.count {
            return Err(Error::Corrupt(format!("a part of `{}` is missing", self.id)));
        }
        Ok(content.into())
    }

    pub fn bytes(&self) -> Result<Bytes> {
        Ok(self.content()?.into_owned().into())
    }
}

impl Journaled {
    /// A commit that reported failure may have reached the disk all the same. `failed_row` is
    /// what [`Journaled::next_row`] gave before it, and has it undone.
    pub fn open(database: Database, failed_row: Option<u64>) -> Result<Journaled> {
        let has_tables = match database.begin_read()?.open_table(JOURNAL) {
            Err(TableError::TableDoesNotExist(_)) => false,
            other => other.map(|_| true)?,
        };
        if !has_tables {
            create_tables(&database)?;
        }
        if let Some(row) = failed_row {
            undo(&database, row)?;
        }
        let (recent, garbage) = Default::default();
        let next_row = failed_row.unwrap_or(0);
        let mut map =
            Journaled { database, recent, garbage, next_row, unswept_bytes: 0, sweep: None };
        map.replay_journal()?;
        Ok(map)
    }

    pub fn next_row(&self) -> u64 {
        self.next_row
    }

    /// The newest row is never swept away, so row numbers keep growing across restarts.
    fn replay_journal(&mut self) -> Result<()> {
        let journal = self.database.begin_read()?.open_table(JOURNAL)?;
        for row in journal.iter()? {
            let (number, row) = row?;
            self.remember(number.value(), Bytes::copy_from_slice(row.value()))?;
        }
        Ok(())
    }

    fn remember(&mut self, number: u64, mut row: Bytes) -> Result<()> {
        self.next_row = self.next_row.max(number + 1);
        self.unswept_bytes += row.len();
        while !row.is_empty() {
            let (key, value) = next_in_row(&mut row)?;
            if let Some(replaced) = self.recent.insert(key, value) {
                self.garbage.extend(Parts::of(&replaced));
            }
        }
        Ok(())
    }

    /// Applies all the changes or none, and returns when they are on disk.
    pub fn commit(&mut self, changes: &[Change]) -> Result<()> {
        let transaction = self.database.begin_write()?;
        let row = {
            let mut parts = transaction.open_table(PARTS)?;
            self.advance_sweep(&transaction, MIN_SWEEP_STEP + 2 * changes.len())?;
            for garbage in self.garbage.drain(..) {
                parts.retain_in(garbage.keys(), |_, _| false)?;
            }
            self.count_deleted_parts(&transaction, changes)?;
            self.encode_row(changes, &mut parts)?
        };
        transaction.open_table(JOURNAL)?.insert(self.next_row, row.as_slice())?;
        transaction.commit()?;
        self.remember(self.next_row, row.into_boxed_slice().into())
    }

    /// Only a sweep frees the room of a large content, so deleting one brings the sweep nearer.
    fn count_deleted_parts(&mut self, write: &WriteTransaction, changes: &[Change]) -> Result<()> {
        let mut deletions = changes.iter().filter(|change| change.content.is_none()).peekable();
        if deletions.peek().is_some() {
            let records = write.open_table(RECORDS)?;
            for Change { shelf, id, .. } in deletions {
                let parts = records.get(&*shelf.key(id))?.and_then(|old| Parts::of(old.value()));
                let whole_parts = parts.map_or(0, |parts| parts.count.saturating_sub(1));
                self.unswept_bytes += whole_parts as usize * PART_BYTES;
            }
        }
        Ok(())
    }

    fn encode_row(&mut self, changes: &[Change], table: &mut PartsTable<'_>) -> Result<Vec<u8>> {
        let mut row = Vec::with_capacity(changes.len() * 192);
        let mut next_part = 0;
        for change in changes {
            let body = match &change.content {
                Some(content) if content.len() > MAX_INLINE_BYTES => {
                    let first = next_part;
                    for part in content.chunks(PART_BYTES) {
                        table.insert((self.next_row, next_part), part)?;
                        next_part += 1;
                    }
                    self.unswept_bytes += content.len();
                    Some(Body::Parts(Parts { row: self.next_row, first, count: next_part - first }))
                }
                content => content.as_deref().map(Body::Inline),
            };
            change.encode(body, &mut row);
        }
        Ok(row)
    }

    fn advance_sweep(&mut self, transaction: &WriteTransaction, keys: usize) -> Result<()> {
        if self.sweep.is_none() && self.unswept_bytes >= SWEEP_AFTER_BYTES {
            self.sweep = Some(Sweep { first_kept_row: self.next_row, next_key: Bytes::new() });
            self.unswept_bytes = 0;
        }
        let Some(sweep) = &mut self.sweep else { return Ok(()) };
        let mut records = transaction.open_table(RECORDS)?;
        let mut swept = 0;
        for (key, value) in self.recent.extract_if(sweep.next_key.clone().., |_, _| true).take(keys)
        {
            let replaced = if value.is_empty() {
                records.remove(&*key)?
            } else {
                records.insert(&*key, &*value)?
            };
            // After a restart the journal may repeat what the table has already.
            let replaced = replaced.and_then(|replaced| Parts::of(replaced.value()));
            self.garbage.extend(replaced.filter(|&parts| Some(parts) != Parts::of(&value)));
            sweep.next_key = key;
            swept += 1;
        }
        if swept < keys {
            transaction.open_table(JOURNAL)?.retain_in(..sweep.first_kept_row, |_, _| false)?;
            self.sweep = None;
        }
        Ok(())
    }

    /// Shows a shelf's entries in order, from `start` on.
    pub fn visit(
        &self,
        shelf: Shelf,
        start: Bound<&str>,
        mut visit: impl FnMut(Entry<'_>) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let (start, first, end) = (start.map(|id| shelf.key(id)), [shelf as u8], [shelf as u8 + 1]);
        let start = match start.as_ref() {
            Bound::Unbounded => Bound::Included(&first[..]),
            bound => bound.map(Vec::as_slice),
        };
        let transaction = self.database.begin_read()?;
        let parts = &transaction.open_table(PARTS)?;
        let mut show = |key: &[u8], value: &[u8]| {
            if value.is_empty() {
                return Ok(ControlFlow::Continue(()));
            }
            let Value { label, body } = Value::decode(value)?;
            visit(Entry { id: text(&key[1..])?, label, body, parts })
        };
        let keys = (start, Bound::Excluded(&end[..]));
        let mut recent = self.recent.range::<[u8], _>(keys).peekable();
        for record in transaction.open_table(RECORDS)?.range(keys)? {
            let (key, value) = record?;
            let mut replaced = false;
            while let Some((newer, value)) = recent.next_if(|(newer, _)| ***newer <= *key.value()) {
                replaced = newer == key.value();
                if show(newer, value)?.is_break() {
                    return Ok(());
                }
            }
            if !replaced && show(key.value(), value.value())?.is_break() {
                return Ok(());
            }
        }
        for (key, value) in recent {
            if show(key, value)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    pub fn get<T>(
        &self,
        shelf: Shelf,
        id: &str,
        read: impl Fn(&Entry<'_>) -> Result<T>,
    ) -> Result<Option<T>> {
        let mut found = None;
        self.visit(shelf, Bound::Included(id), |entry| {
            found = (entry.id == id).then(|| read(&entry)).transpose()?;
            Ok(ControlFlow::Break(()))
        })?;
        Ok(found)
    }

    /// How many journal rows and parts the database holds.
    #[cfg(test)]
    pub fn overhead(&self) -> Result<(u64, u64)> {
        use redb::ReadableTableMetadata;
        let transaction = self.database.begin_read()?;
        Ok((transaction.open_table(JOURNAL)?.len()?, transaction.open_table(PARTS)?.len()?))
    }
}

fn create_tables(database: &Database) -> Result<()> {
    let transaction = database.begin_write()?;
    transaction.open_table(RECORDS)?;
    transaction.open_table(PARTS)?;
    transaction.open_table(JOURNAL)?;
    Ok(transaction.commit()?)
}

/// Empties a row. What its commit swept can stay: those were earlier, acknowledged changes.
fn undo(database: &Database, row: u64) -> Result<()> {
    if database.begin_read()?.open_table(JOURNAL)?.get(row)?.is_none() {
        return Ok(());
    }
    let transaction = database.begin_write()?;
    transaction.open_table(JOURNAL)?.insert(row, &[][..])?;
    transaction.open_table(PARTS)?.retain_in((row, 0).., |_, _| false)?;
    Ok(transaction.commit()?)
}

macro_rules! from_redb {
    ($($error:ident),*) => {$(
        impl From<redb::$error> for Error {
            fn from(error: redb::$error) -> Error {
                match redb::Error::from(error) {
                    redb::Error::Corrupted(reason) => Error::Corrupt(reason),
                    other => Error::Failed(other.to_string()),
                }
            }
        }
    )*};
}

from_redb!(CommitError, DatabaseError, StorageError, TableError, TransactionError);
