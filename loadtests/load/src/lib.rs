//! A load generator for the Lockstep service, which checks every reply against the engine.

mod answer;
mod ledger;
mod load;
mod pace;
mod plan;
mod protocol;
mod report;
mod subject;

pub use load::Load;
pub use plan::{Plan, Protocol, Target};
pub use report::Report;
pub use subject::Subject;
