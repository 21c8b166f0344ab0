//! What the tests of several crates share: programs, inputs, the CBS's answers, and the corpus.

mod case;
mod corpus;
mod coverage;
mod cycles;
mod enumerate;
mod events;
mod generate;

pub use case::{Case, Step, Verdict, listing};
pub use corpus::{Corpus, CorpusCase, corpus};
pub use coverage::Coverage;
pub use cycles::is_cyclic;
pub use enumerate::small_programs;
pub use events::{all_events, event};
pub use fastrand::Rng;
pub use generate::{Profile, program};
