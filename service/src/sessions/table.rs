//! The sessions in memory, and the limits on them.

use std::borrow::Borrow;
use std::collections::BinaryHeap;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use dashmap::{DashMap, Entry};
use parking_lot::Mutex;

use super::Session;
use crate::{Kind, Problem, Program, Settings};

/// A session under its own id, so that an entry of the map is a single pointer.
struct Keyed(Arc<Session>);

impl Borrow<str> for Keyed {
    fn borrow(&self) -> &str {
        &self.0.id
    }
}

impl Hash for Keyed {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.id.hash(hasher);
    }
}

impl PartialEq for Keyed {
    fn eq(&self, other: &Keyed) -> bool {
        self.0.id == other.0.id
    }
}

impl Eq for Keyed {}

impl Ord for Keyed {
    fn cmp(&self, other: &Keyed) -> std::cmp::Ordering {
        self.0.id.cmp(&other.0.id)
    }
}

impl PartialOrd for Keyed {
    fn partial_cmp(&self, other: &Keyed) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Usage {
    pub sessions: u64,
    pub instances: u64,
    state_bytes: u64,
}

pub(crate) struct Table {
    map: DashMap<Keyed, (), foldhash::fast::RandomState>,
    usage: Mutex<Usage>,
    max_sessions: u64,
    max_state_bytes: u64,
}

/// Room for sessions of one shape. What is not used goes back when it is dropped.
pub(super) struct Room<'a> {
    table: &'a Table,
    program: Arc<Program>,
    instances: u32,
    left: u64,
}

fn state_bytes(program: &Program, instances: u32) -> u64 {
    // Many instances are held in whole blocks.
    let lanes = if instances == 1 { 1 } else { u64::from(instances).next_multiple_of(512) };
    (program.bytes_per_instance * lanes as f64).ceil() as u64
}

impl Table {
    pub fn new(settings: &Settings) -> Table {
        Table {
            // Many shards, so that growing or scanning one holds up few requests, and briefly.
            map: DashMap::with_hasher_and_shard_amount(Default::default(), 1024),
            usage: Mutex::default(),
            max_sessions: settings.max_sessions as u64,
            max_state_bytes: settings.max_state_bytes as u64,
        }
    }

    pub fn usage(&self) -> Usage {
        *self.usage.lock()
    }

    pub(super) fn get(&self, id: &str) -> Option<Arc<Session>> {
        self.map.get(id).map(|entry| entry.key().0.clone())
    }

    /// Room within the limits.
    pub(super) fn reserve(
        &self,
        program: &Arc<Program>,
        instances: u32,
        count: u64,
    ) -> Result<Room<'_>, Problem> {
        let bytes = state_bytes(program, instances).saturating_mul(count);
        if bytes > self.max_state_bytes {
            let detail = format!("the states would take {bytes} bytes, above --max-state-bytes");
            return Err(Problem::too_large(detail));
        }
        let room = self.take_room(program, instances, count)?;
        let exhausted = |detail| Err(Problem::new(Kind::Exhausted, "too-many-sessions", detail));
        match self.usage() {
            usage if usage.sessions > self.max_sessions => {
                exhausted(format!("--max-sessions allows {} sessions", self.max_sessions))
            }
            usage if usage.state_bytes > self.max_state_bytes => {
                exhausted(format!("--max-state-bytes allows {} bytes", self.max_state_bytes))
            }
            _ => Ok(room),
        }
    }

    /// Room whatever the limits, for sessions that exist already.
    pub(super) fn take_room(
        &self,
        program: &Arc<Program>,
        instances: u32,
        count: u64,
    ) -> Result<Room<'_>, Problem> {
        program.add_sessions(count)?;
        let mut usage = self.usage.lock();
        usage.sessions += count;
        usage.instances += count * u64::from(instances);
        usage.state_bytes += count * state_bytes(program, instances);
        Ok(Room { table: self, program: program.clone(), instances, left: count })
    }

    fn give_back(&self, program: &Program, instances: u32, count: u64) {
        program.remove_sessions(count);
        let mut usage = self.usage.lock();
        usage.sessions -= count;
        usage.instances -= count * u64::from(instances);
        usage.state_bytes -= count * state_bytes(program, instances);
    }

    /// Removes this very session, and not another that has its id.
    pub(super) fn remove(&self, session: &Session) {
        let is_it = |entry: &Keyed, (): &()| std::ptr::eq(&*entry.0, session);
        if self.map.remove_if(&*session.id, is_it).is_some() {
            self.give_back(&session.program, session.instances, 1);
        }
    }

    /// Whether a cache has grown to within a tenth of a limit.
    pub(super) fn is_nearly_full(&self) -> bool {
        let usage = self.usage();
        usage.sessions * 10 >= self.max_sessions * 9
            || usage.state_bytes * 10 >= self.max_state_bytes * 9
    }

    /// The sessions that pass a test. It is quick, and takes no lock on a session.
    pub(super) fn select(&self, mut test: impl FnMut(&Session) -> bool) -> Vec<Arc<Session>> {
        let passing = self.map.iter().filter(|entry| test(&entry.key().0));
        passing.map(|entry| entry.key().0.clone()).collect()
    }

    /// The first `limit` sessions by id that pass a test.
    pub(super) fn first(&self, limit: usize, test: impl Fn(&Session) -> bool) -> Vec<Arc<Session>> {
        let mut least = BinaryHeap::<Keyed>::with_capacity(limit + 1);
        for entry in self.map.iter().filter(|entry| test(&entry.key().0)) {
            if least.len() < limit || least.peek().is_some_and(|greatest| entry.key() < greatest) {
                least.push(Keyed(entry.key().0.clone()));
                if least.len() > limit {
                    least.pop();
                }
            }
        }
        least.into_sorted_vec().into_iter().map(|keyed| keyed.0).collect()
    }
}

impl Room<'_> {
    /// Adds a session of this shape, or else gives the one that has its id.
    pub fn insert(&mut self, session: &Arc<Session>) -> Result<(), Arc<Session>> {
        match self.table.map.entry(Keyed(session.clone())) {
            Entry::Occupied(entry) => Err(entry.key().0.clone()),
            Entry::Vacant(entry) => {
                entry.insert(());
                self.left -= 1;
                Ok(())
            }
        }
    }
}

impl Drop for Room<'_> {
    fn drop(&mut self) {
        if self.left > 0 {
            self.table.give_back(&self.program, self.instances, self.left);
        }
    }
}
