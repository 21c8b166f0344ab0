//! A random program with random traces, answered by the CBS.

use std::fmt;

use lockstep_kernel::{Event, Failure, Kernel, Reaction, State};
use lockstep_semantics::polynomial;

use crate::{Profile, Rng, event, program};

/// Displays as its seed and its listing, for the message of a failed assertion.
pub struct Case {
    pub seed: u64,
    pub kernel: Kernel,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub state: State,
    pub event: Event,
    pub expected: Result<Reaction, Failure>,
}

/// What two correct engines must agree on about a failure. An instant may reach several data
/// faults, and either may be the one reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    BrokenRelation,
    NonConstructive,
    DataFault,
}

impl Verdict {
    pub fn of(failure: &Failure) -> Verdict {
        match failure {
            Failure::BrokenRelation(_) => Verdict::BrokenRelation,
            Failure::NonConstructive { .. } => Verdict::NonConstructive,
            Failure::DivisionByZero(_)
            | Failure::EmittedTwice { .. }
            | Failure::Uninitialised { .. } => Verdict::DataFault,
        }
    }
}

impl Case {
    pub fn new(seed: u64, profile: Profile) -> Case {
        Case { seed, kernel: program(seed, profile) }
    }

    /// A trace from the initial state, another for each `lane`. A failed step keeps its state, and
    /// the trace goes on.
    pub fn trace(&self, lane: u64, instants: usize) -> Vec<Step> {
        let mut rng = Rng::with_seed(Rng::with_seed(!self.seed).u64(..) ^ lane);
        let mut state = State::initial(&self.kernel);
        let step = |_| {
            let event = event(&self.kernel, &mut rng);
            let expected = polynomial::react(&self.kernel, &state, &event);
            let next = expected.as_ref().map_or(&state, |reaction| &reaction.next).clone();
            Step { state: std::mem::replace(&mut state, next), event, expected }
        };
        (0..instants).map(step).collect()
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "seed {}\n{}", self.seed, listing(&self.kernel))
    }
}

/// The declarations, and the statements as an indented tree with their ids.
pub fn listing(kernel: &Kernel) -> String {
    let mut lines = vec![format!("strict: {}", kernel.is_strict())];
    lines.extend(kernel.signals().iter().enumerate().map(|(id, s)| {
        format!("signal {id}: {:?} {:?} {:?} {:?}", s.kind, s.ty, s.combine, s.initial)
    }));
    lines.extend(kernel.relations().iter().map(|relation| format!("{:?}", relation.rule)));
    let mut ahead = vec![(kernel.root(), 0)];
    while let Some((node, indent)) = ahead.pop() {
        let statement = kernel.statement(node);
        lines.push(format!("{:indent$}{}: {statement:?}", "", node.0));
        ahead.extend(statement.children().rev().map(|child| (child, indent + 2)));
    }
    lines.join("\n")
}
