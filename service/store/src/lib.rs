//! Where the service keeps programs, sessions, reproducers and jobs. It knows bytes and ids, not
//! Esterel.
//!
//! One [`Store`] handle serves three kinds of storage:
//!
//! | | [durable](Store::is_durable) | [shared](Store::is_shared) | the truth is |
//! | --- | --- | --- | --- |
//! | memory | no | no | the caller's maps; nothing is kept here |
//! | a directory | yes | no | the caller's maps, loaded with [`Store::scan`] |
//! | NATS JetStream | yes | yes | the store; the caller's maps are a cache |

mod copy;
mod embedded;
mod error;
mod jobs;
mod location;
mod nats;
mod records;
mod store;

pub use copy::Copied;
pub use error::{Error, Result};
pub use jobs::{
    Chunk, ChunkFailure, ChunkResult, Job, JobDraft, JobEnd, JobLimits, JobOutcome, Jobs,
    MAX_JOB_AGE,
};
pub use location::{Location, NatsOptions};
pub use records::{Fetched, MAX_ID_BYTES, Page, Program, Revision, Session, SessionRef, Write};
pub use store::Store;
