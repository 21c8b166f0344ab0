//! Sessions: instances of a program that live on between requests.
//!
//! Each has a lock, held from reading its state until the store has the next one. Only then is the
//! memory changed, so a failed write leaves the session as it was. With a shared store the memory
//! is a cache: a write is a compare-and-set, and an answer with no write is confirmed by a read.

mod batch;
mod bulk;
mod content;
mod creation;
mod lookup;
mod matrix;
mod operations;
mod react;
mod record;
mod table;
mod transaction;

use std::sync::Arc;

use compact_str::CompactString;
use lockstep_store::Revision;
use tokio::sync::Mutex;

pub(crate) use self::batch::FEWEST_LANES;
use self::content::Content;
pub(crate) use self::table::Table;
use crate::model::{SessionView, Status};
use crate::work::Weight;
use crate::{Problem, Program};

/// Kept small, as there are millions.
struct Session {
    /// A generated id fits inline.
    id: CompactString,
    program: Arc<Program>,
    instances: u32,
    held: Mutex<Held>,
}

struct Held {
    /// `None` once the session has left the table, and while its creation is not stored yet.
    content: Option<Content>,
    revision: Revision,
}

impl Session {
    fn new(id: &str, program: &Arc<Program>, instances: u32, held: Held) -> Arc<Session> {
        Arc::new(Session { id: id.into(), program: program.clone(), instances, held: held.into() })
    }

    /// About the nanoseconds that an operation on it takes.
    fn cost(&self) -> usize {
        cost(&self.program, self.instances)
    }

    fn weight(&self) -> Weight {
        Weight::of_nanos(self.cost())
    }

    fn view(&self, content: &Content) -> SessionView {
        SessionView {
            id: self.id.to_string(),
            program: self.program.id().to_owned(),
            instant: content.instant(),
            status: Status::of(content.is_terminated()),
            instances: self.instances.into(),
        }
    }
}

fn cost(program: &Program, instances: u32) -> usize {
    program.cost.saturating_mul((instances as usize).div_ceil(16))
}

fn not_found(id: &str) -> Problem {
    Problem::not_found("session-not-found", id)
}
