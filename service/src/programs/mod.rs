//! Programs: compiled once, and addressed by the hash of their source.

mod catalogue;
mod marks;
mod operations;
mod view;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use lockstep_engine::unstable::Executable;
use lockstep_kernel::Kernel;
use lockstep_trace::Interface;

pub(crate) use self::catalogue::Catalogue;
pub(crate) use self::marks::Marks;
use crate::Problem;
use crate::metrics::{Meter, Metrics};
use crate::validation::Sampling;

/// In place of the number of sessions, from the moment a program's deletion starts.
const RETIRED: u64 = u64::MAX;

// Aligned, so that its reference count, which every request changes, has a cache line to itself.
#[repr(align(128))]
pub struct Program {
    pub(crate) id: Arc<str>,
    pub(crate) executable: Executable,
    /// About the nanoseconds of one reaction.
    pub(crate) cost: usize,
    pub(crate) bytes_per_instance: f64,
    pub(crate) meter: Meter,
    pub(crate) sampling: Sampling,
    sessions: AtomicU64,
    /// 0 for none.
    deadline_micros: AtomicU64,
    is_suspect: AtomicBool,
}

impl Program {
    pub(crate) fn new(executable: Executable, marks: Marks, metrics: &Arc<Metrics>) -> Program {
        Program {
            id: executable.id().into(),
            cost: executable.cost(),
            bytes_per_instance: executable.bytes_per_instance(),
            meter: Meter::new(metrics, executable.id()),
            sampling: Sampling::new(),
            sessions: AtomicU64::new(0),
            deadline_micros: AtomicU64::new(marks.deadline_micros.unwrap_or(0)),
            is_suspect: AtomicBool::new(marks.suspect),
            executable,
        }
    }

    pub fn id(&self) -> &str {
        &self.id
    }

    pub fn interface(&self) -> &Interface {
        self.executable.interface()
    }

    pub fn kernel(&self) -> &Kernel {
        self.executable.kernel()
    }

    pub(crate) fn marks(&self) -> Marks {
        let deadline_micros = Some(self.deadline_micros.load(Relaxed)).filter(|&micros| micros > 0);
        Marks { deadline_micros, suspect: self.is_suspect.load(Relaxed) }
    }

    pub(crate) fn set_marks(&self, marks: Marks) {
        self.deadline_micros.store(marks.deadline_micros.unwrap_or(0), Relaxed);
        self.is_suspect.store(marks.suspect, Relaxed);
    }

    pub(crate) fn suspect(&self) {
        self.is_suspect.store(true, Relaxed);
    }

    pub(crate) fn deadline(&self) -> Option<Duration> {
        self.marks().deadline_micros.map(Duration::from_micros)
    }

    pub(crate) fn session_count(&self) -> u64 {
        Some(self.sessions.load(Relaxed)).filter(|&count| count != RETIRED).unwrap_or(0)
    }

    pub(crate) fn add_sessions(&self, count: u64) -> Result<(), Problem> {
        let add = |sessions| (sessions != RETIRED).then(|| sessions + count);
        self.sessions.fetch_update(Relaxed, Relaxed, add).map(drop).map_err(|_| not_found(&self.id))
    }

    pub(crate) fn remove_sessions(&self, count: u64) {
        self.sessions.fetch_sub(count, Relaxed);
    }

    /// Refuses new sessions from now on, or else gives the number that it has.
    fn retire(&self) -> Result<(), u64> {
        self.sessions.compare_exchange(0, RETIRED, Relaxed, Relaxed).map(drop)
    }

    fn reinstate(&self) {
        let _ = self.sessions.compare_exchange(RETIRED, 0, Relaxed, Relaxed);
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.executable.fmt(f)
    }
}

fn not_found(id: &str) -> Problem {
    Problem::not_found("program-not-found", id)
}
