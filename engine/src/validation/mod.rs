//! Checking the fast path's results against the CBS.

mod reproducer;
mod wire;

use std::borrow::Cow;

use lockstep_kernel::{Event, Failure, Reaction, State};
use lockstep_runtime::{LANES, Lanes, Position};
use lockstep_semantics::polynomial;
use lockstep_trace::packed::Matrix;
use rayon::prelude::*;

pub use self::reproducer::{Reproducer, Rerun};
use crate::executable::Executable;
use crate::failure::{MISMATCH, ReactionError};

/// How many reproducers an [`Audit`] keeps. One fault tends to show in most lanes.
const MAX_REPRODUCERS: usize = 8;

/// Which reactions of a call are compared with the CBS.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Checking {
    #[default]
    Off,
    /// At most so many, at random lanes and instants. They are returned, to be checked later.
    Sample(usize),
    /// Every one, before the call returns.
    All,
}

/// What checking yielded. A failure that the CBS does not confirm is a mismatch under any
/// [`Checking`].
#[derive(Debug, Default)]
pub struct Audit {
    pub samples: Vec<Sample>,
    /// How many reactions [`Checking::All`] compared.
    pub checked: u64,
    pub mismatch_count: u64,
    /// The first few.
    pub mismatches: Vec<Reproducer>,
}

/// One reaction as the fast path gave it.
#[derive(Clone, Debug)]
pub struct Sample {
    program: Executable,
    state: State,
    event: Event,
    answer: Answer,
}

/// Termination is part of the next state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Answer {
    Reacted(Reaction),
    /// The error's code.
    Failed(Cow<'static, str>),
}

/// The CBS's result. `None` if it is not defined on the state, which only a faulty circuit leaves.
pub(crate) fn reference(
    program: &Executable,
    state: &State,
    event: &Event,
) -> Option<Result<Reaction, Failure>> {
    state.check(program.kernel()).ok().map(|()| polynomial::react(program.kernel(), state, event))
}

impl Answer {
    pub fn of(result: &Result<Reaction, ReactionError>) -> Answer {
        match result {
            Ok(reaction) => Answer::Reacted(reaction.clone()),
            Err(error) => Answer::Failed(error.code().into()),
        }
    }

    pub fn of_reference(program: &Executable, state: &State, event: &Event) -> Answer {
        match reference(program, state, event) {
            Some(Ok(reaction)) => Answer::Reacted(reaction),
            Some(Err(failure)) => Answer::Failed(failure.code().into()),
            None => Answer::Failed("invalid-state".into()),
        }
    }

    /// Of several data faults in one instant, any may be the one that is reported.
    pub fn agrees_with(&self, other: &Answer) -> bool {
        let is_data_fault =
            |code: &str| ["division-by-zero", "emitted-twice", "uninitialised"].contains(&code);
        self == other
            || matches!((self, other), (Answer::Failed(a), Answer::Failed(b))
                if is_data_fault(a) && is_data_fault(b))
    }
}

impl Sample {
    pub fn new(
        program: &Executable,
        state: State,
        event: Event,
        result: &Result<Reaction, ReactionError>,
    ) -> Sample {
        Sample::of_answer(program, state, event, Answer::of(result))
    }

    pub(crate) fn of_answer(
        program: &Executable,
        state: State,
        event: Event,
        answer: Answer,
    ) -> Sample {
        Sample { program: program.clone(), state, event, answer }
    }

    pub fn program(&self) -> &Executable {
        &self.program
    }

    /// Runs the reaction again by the CBS, and compares outputs, values, termination, error and
    /// next state.
    pub fn check(&self) -> Result<(), Reproducer> {
        let Sample { program, state, event, answer } = self;
        let reference = Answer::of_reference(program, state, event);
        match answer.agrees_with(&reference) {
            true => Ok(()),
            false => Err(Reproducer::new(
                program,
                state.clone(),
                event.clone(),
                answer.clone(),
                reference,
            )),
        }
    }
}

impl Audit {
    pub fn merge(&mut self, other: Audit) {
        self.samples.extend(other.samples);
        self.checked += other.checked;
        self.mismatch_count += other.mismatch_count;
        self.mismatches.extend(other.mismatches);
        self.mismatches.truncate(MAX_REPRODUCERS);
    }

    /// Checks a sample now, or keeps it for later.
    pub(crate) fn record(&mut self, checking: Checking, sample: Sample) {
        self.checked += u64::from(checking == Checking::All);
        match checking {
            // `note_failure` has counted it.
            _ if sample.answer == Answer::Failed(MISMATCH.into()) => {}
            Checking::All => self.note(sample.check().err()),
            _ => self.samples.push(sample),
        }
    }

    pub(crate) fn note_failure(&mut self, error: &ReactionError) {
        self.note(error.mismatch().cloned());
    }

    fn note(&mut self, mismatch: Option<Reproducer>) {
        self.mismatch_count += u64::from(mismatch.is_some());
        self.mismatches.extend(mismatch.filter(|_| self.mismatches.len() < MAX_REPRODUCERS));
    }
}

impl Checking {
    /// The places to sample, in order, where lane `l` has `length(l)` instants.
    pub(crate) fn positions(self, lanes: usize, length: impl Fn(usize) -> usize) -> Vec<Position> {
        let (Checking::Sample(wanted), 1..) = (self, lanes) else { return Vec::new() };
        let lanes_drawn = std::iter::repeat_with(|| fastrand::usize(..lanes));
        let mut drawn: Vec<(usize, usize)> = lanes_drawn
            .take(wanted.min(MAX_SAMPLES) * DRAWS_PER_SAMPLE)
            .filter(|&lane| length(lane) > 0)
            .map(|lane| (lane, fastrand::usize(..length(lane))))
            .take(wanted.min(MAX_SAMPLES))
            .collect();
        drawn.sort_unstable();
        drawn.dedup();
        drawn.into_iter().map(|(lane, instant)| Position { lane, instant }).collect()
    }
}

const MAX_SAMPLES: usize = 1 << 16;
/// A draw is lost where a lane has no instants.
const DRAWS_PER_SAMPLE: usize = 8;

/// The inputs of a run over lanes, and the very outputs that its caller is given.
pub(crate) struct Results<'a> {
    pub program: &'a Executable,
    pub inputs: &'a Matrix,
    pub outputs: &'a Matrix,
}

impl Results<'_> {
    /// `after` is `None` where the reaction failed.
    pub fn sample(&self, at: Position, before: State, after: Option<State>) -> Sample {
        let (program, interface) = (self.program, self.program.interface());
        let event = self.inputs.event(interface.inputs(), at.lane, at.instant);
        let answer = match after {
            Some(next) => {
                let outputs = self.outputs.event(interface.outputs(), at.lane, at.instant);
                Answer::Reacted(Reaction { outputs, next })
            }
            None => Answer::Failed(program.diagnose(&before, &event).code().into()),
        };
        Sample::of_answer(program, before, event, answer)
    }

    /// Checks the one instant that took every lane that `reacts` from `before` to `after`.
    /// `failures` is in the order of the lanes.
    pub fn check_instant(
        &self,
        (before, after): (&Lanes, &Lanes),
        failures: &[Position],
        reacts: impl Fn(usize) -> bool + Sync,
    ) -> Audit {
        let check_block = |block: usize| {
            let mut audit = Audit::default();
            let states = before.states(block).into_iter().zip(after.states(block));
            for (lane, (before, after)) in (block * LANES..).zip(states) {
                if reacts(lane) {
                    let failed = failures.binary_search_by_key(&lane, |at| at.lane).is_ok();
                    let at = Position { lane, instant: 0 };
                    audit
                        .record(Checking::All, self.sample(at, before, (!failed).then_some(after)));
                }
            }
            audit
        };
        let blocks = (0..before.len().div_ceil(LANES)).into_par_iter();
        blocks.map(check_block).reduce(Audit::default, |mut first, second| {
            first.merge(second);
            first
        })
    }
}
