//! Proves that no run of a program is ever stuck, or ever emits a signal.
//!
//! The circuit becomes a finite machine with a *bad* wire. Two searches take turns on it, and the
//! first to finish answers. Property-directed reachability, on a SAT solver, copes with many inputs
//! and many states. Enumeration copes with long counts, where the first needs a frame for each
//! instant. Both go by rising length, so a counterexample is a shortest one.

mod budget;
mod enumerate;
mod model;
mod pdr;
mod solver;
#[cfg(test)]
mod tests;

use std::fmt;
use std::time::Duration;

use lockstep_kernel::{Event, Kernel, SignalId};

pub use self::budget::{Budget, Limit};
use self::enumerate::Enumeration;
use self::model::{Choices, Model};
use self::pdr::Pdr;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Goal {
    /// Every reachable state has a reaction to every input that the relations allow.
    Constructive,
    /// No reaction runs an `emit` of one of these signals.
    NeverEmitted(Vec<SignalId>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Proved(Method),
    /// A shortest trace whose last instant breaks the goal, if data tests can go either way. Valued
    /// inputs carry the zero of their type.
    Refuted(Vec<Event>),
    /// No trace of up to `safe_instants` instants breaks the goal.
    Unknown {
        limit: Limit,
        safe_instants: usize,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// The bad wire is the constant false, as it is for the constructiveness of an acyclic program.
    Structure,
    Invariant {
        clauses: usize,
    },
    Enumeration {
        states: usize,
    },
}

/// A search that can be put aside and taken up again.
trait Search {
    /// Goes on until it has the answer or meets a limit of `turn`.
    fn resume(&mut self, turn: &Budget) -> Result<Answer, Limit>;

    fn safe_instants(&self) -> usize;
}

enum Answer {
    Safe(Method),
    Reached(Vec<Choices>),
}

pub fn prove(kernel: &Kernel, goal: &Goal, budget: &Budget) -> Verdict {
    let model = match Model::of(kernel, goal, budget) {
        Ok(Some(model)) => model,
        Ok(None) => return Verdict::Proved(Method::Structure),
        Err(limit) => return Verdict::Unknown { limit, safe_instants: 0 },
    };
    let mut searches: Vec<Box<dyn Search + '_>> = vec![Box::new(Pdr::new(&model))];
    searches.extend(Enumeration::new(&model).map(|search| Box::new(search) as Box<dyn Search>));
    race(kernel, &model, searches, budget)
}

fn race(
    kernel: &Kernel,
    model: &Model,
    searches: Vec<Box<dyn Search + '_>>,
    budget: &Budget,
) -> Verdict {
    let shares = searches.len();
    let mut searches = std::collections::VecDeque::from(searches);
    let (mut turn, mut safe_instants) = (Duration::from_millis(20), 0);
    while let Some(mut search) = searches.pop_front() {
        let outcome = search.resume(&budget.share(turn, shares));
        safe_instants = safe_instants.max(search.safe_instants());
        match outcome {
            Ok(Answer::Safe(method)) => return Verdict::Proved(method),
            Ok(Answer::Reached(choices)) => {
                return Verdict::Refuted(model.trace(kernel, choices, budget));
            }
            Err(Limit::Memory) => {}
            Err(_) => searches.push_back(search),
        }
        if let Err(limit) = budget.allows(0) {
            return Verdict::Unknown { limit, safe_instants };
        }
        turn += turn / 2;
    }
    Verdict::Unknown { limit: Limit::Memory, safe_instants }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Method::Structure => f.write_str("it follows from the structure of the circuit"),
            Method::Invariant { clauses: 0 } => f.write_str("it holds in every state"),
            Method::Invariant { clauses: 1 } => f.write_str("by an invariant of one clause"),
            Method::Invariant { clauses } => write!(f, "by an invariant of {clauses} clauses"),
            Method::Enumeration { states } => {
                write!(f, "by trying every input in each reachable state ({states} in all)")
            }
        }
    }
}
