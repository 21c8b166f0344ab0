//! Building and timing the peers. The service's benchmark uses this too.

pub mod clock;
pub mod peer;
pub mod program;
pub mod referee;
pub mod workload;
