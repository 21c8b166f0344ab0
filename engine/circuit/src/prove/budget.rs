//! How much a proof may take.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

#[derive(Clone)]
pub struct Budget {
    /// `None` is further off than the clock can count.
    deadline: Option<Instant>,
    pub(super) memory_bytes: usize,
    is_cancelled: Arc<dyn Fn() -> bool + Send + Sync>,
}

/// What ended a proof early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Time,
    Memory,
    Cancelled,
}

impl Budget {
    /// The time runs from now. The memory is that of the searches, as they estimate it.
    pub fn new(time: Duration, memory_bytes: usize) -> Budget {
        let deadline = Instant::now().checked_add(time);
        Budget { deadline, memory_bytes, is_cancelled: Arc::new(|| false) }
    }

    /// Also ends as soon as `is_cancelled` says so.
    pub fn or_until(self, is_cancelled: impl Fn() -> bool + Send + Sync + 'static) -> Budget {
        Budget { is_cancelled: Arc::new(is_cancelled), ..self }
    }

    /// One turn of one of so many searches.
    pub(super) fn share(&self, turn: Duration, searches: usize) -> Budget {
        let deadline = self.deadline.into_iter().chain(Instant::now().checked_add(turn)).min();
        Budget { deadline, memory_bytes: self.memory_bytes / searches, ..self.clone() }
    }

    /// Whether a search that holds so many bytes may go on.
    pub(super) fn allows(&self, bytes: usize) -> Result<(), Limit> {
        if bytes > self.memory_bytes {
            Err(Limit::Memory)
        } else if (self.is_cancelled)() {
            Err(Limit::Cancelled)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Limit::Time)
        } else {
            Ok(())
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Limit::Time => "the time budget ran out",
            Limit::Memory => "the memory budget ran out",
            Limit::Cancelled => "the proof was cancelled",
        })
    }
}
