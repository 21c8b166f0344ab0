//! Where the service keeps programs, sessions and reproducers. It knows bytes and ids, not Esterel.
//!
//! One [`Store`] handle serves three kinds of storage:
//!
//! | | [durable](Store::is_durable) | [shared](Store::is_shared) | the truth is |
//! | --- | --- | --- | --- |
//! | memory | no | no | the caller's maps; nothing is kept here |
//! | a directory | yes | no | the caller's maps, loaded with [`Store::scan`] |
//! | NATS JetStream | yes | yes | the store; the caller's maps are a cache |

mod embedded;
mod error;
mod location;
mod records;
mod store;

pub use error::{Error, Result};
pub use location::{Location, NatsOptions};
pub use records::{Fetched, MAX_ID_BYTES, Page, Program, Revision, Session, SessionRef, Write};
pub use store::Store;
