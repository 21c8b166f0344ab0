//! One way to react under any of the semantics.

use std::fmt;
use std::str::FromStr;

use lockstep_kernel::{Event, Failure, Kernel, Reaction, State};

use crate::{cbs, css, lbs, micro, polynomial};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Semantics {
    /// The constructive behavioural semantics, in polynomial time.
    Cbs,
    /// The same with the paper's own Must and Can, which are exponential in nested signals.
    LiteralCbs,
    /// The constructive state semantics.
    Css,
    /// The microstep semantics.
    Micro,
    /// The logical behavioural semantics.
    Lbs,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("there is no semantics `{0}`; there are cbs, literal-cbs, css, micro and lbs")]
pub struct UnknownSemantics(String);

/// Why a semantics gives no reaction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    Failed(Failure),
    /// The program has data, which this semantics does not cover.
    NeedsPure(Semantics),
    /// This semantics gave up at its bound.
    Bound(Semantics),
    /// The LBS has this many reactions, and not exactly one.
    LogicalReactions(usize),
}

/// How many rules the LBS or the literal CBS may apply in one instant.
pub const MAX_RULE_APPLICATIONS: usize = 2_000_000;

/// How many statements a microstate may have, those that loops repeat included.
pub const MAX_MICROSTATE_SIZE: usize = 1_000_000;

/// The reaction of a state to an event. The state passes [`State::check`], and the event holds only
/// inputs, with values of their types.
pub fn react(
    semantics: Semantics,
    kernel: &Kernel,
    state: &State,
    event: &Event,
) -> Result<Reaction, Error> {
    match semantics {
        Semantics::Cbs => Ok(polynomial::react(kernel, state, event)?),
        Semantics::LiteralCbs => cbs::react(kernel, state, event),
        Semantics::Css => css::react(kernel, state, event),
        Semantics::Micro => micro::react(kernel, state, event),
        Semantics::Lbs => match <[_; 1]>::try_from(lbs::reactions(kernel, state, event)?) {
            Ok([only]) => Ok(only.reaction),
            Err(all) => Err(Error::LogicalReactions(all.len())),
        },
    }
}

impl Semantics {
    pub const ALL: [Semantics; 5] =
        [Semantics::Cbs, Semantics::LiteralCbs, Semantics::Css, Semantics::Micro, Semantics::Lbs];

    pub fn name(self) -> &'static str {
        match self {
            Semantics::Cbs => "cbs",
            Semantics::LiteralCbs => "literal-cbs",
            Semantics::Css => "css",
            Semantics::Micro => "micro",
            Semantics::Lbs => "lbs",
        }
    }

    pub fn supports(self, kernel: &Kernel) -> bool {
        matches!(self, Semantics::Cbs | Semantics::Css) || kernel.is_pure()
    }
}

impl fmt::Display for Semantics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Semantics {
    type Err = UnknownSemantics;

    fn from_str(name: &str) -> Result<Semantics, UnknownSemantics> {
        let found = Semantics::ALL.into_iter().find(|semantics| semantics.name() == name);
        found.ok_or_else(|| UnknownSemantics(name.to_owned()))
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Error {
        Error::Failed(failure)
    }
}

impl Error {
    pub fn failure(&self) -> Option<&Failure> {
        match self {
            Error::Failed(failure) => Some(failure),
            _ => None,
        }
    }

    /// The stable name of this kind of error, in traces and in the API.
    pub fn code(&self) -> &'static str {
        match self {
            Error::Failed(failure) => failure.code(),
            Error::NeedsPure(_) => "unsupported",
            Error::Bound(_) => "bound-exceeded",
            Error::LogicalReactions(_) => "not-logically-correct",
        }
    }

    /// One sentence for the user.
    pub fn message(&self, kernel: &Kernel) -> String {
        match self {
            Error::Failed(failure) => failure.message(kernel),
            Error::NeedsPure(semantics) => format!(
                "the {semantics} semantics covers pure programs only, and {} has data; \
                 use cbs or css",
                kernel.name()
            ),
            Error::Bound(Semantics::Micro) => format!(
                "the microstate would have more than {MAX_MICROSTATE_SIZE} statements; \
                 use cbs or css"
            ),
            Error::Bound(semantics) => format!(
                "the {semantics} semantics gave up after applying {MAX_RULE_APPLICATIONS} rules; \
                 use cbs or css"
            ),
            Error::LogicalReactions(0) => {
                "there is no logical reaction: every choice of signal statuses contradicts itself"
                    .to_owned()
            }
            Error::LogicalReactions(count) => {
                format!("there are {count} logical reactions, so the program is not deterministic")
            }
        }
    }
}
