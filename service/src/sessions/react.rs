//! One reaction of a session of one instance.

use std::sync::Arc;

use lockstep_kernel::{Reaction, Row, State};

use super::content::Content;
use super::record::{Record, Shape};
use super::transaction::Draft;
use crate::metrics::Path;
use crate::model::{Inputs, Reacted, Step};
use crate::work::Weight;
use crate::{Call, Kind, Problem, Program, Service};

/// A reply, and whether it comes of a new reaction and is not a repetition.
pub(super) type Answer = (Reacted, bool);

/// What a request comes to, once it is set against its session.
pub(super) enum Prepared {
    Repeated(Reacted),
    New(State, Row),
}

impl Service {
    pub async fn react<I: Inputs>(
        &self,
        call: Call,
        step: Step<I>,
        validate: bool,
    ) -> Result<Reacted, Problem> {
        let Step { session, inputs, instant } = step;
        let react = move |service: &Service, draft: &mut Draft<'_>| {
            service.react_alone(draft, &inputs, instant, validate)
        };
        let (reacted, is_new) =
            self.transact(Some(call), &session, Weight::of_validation(validate), react).await?;
        reacted.program.meter.count_reactions(Path::React, is_new.into());
        Ok(reacted)
    }

    pub(super) fn react_alone(
        &self,
        draft: &mut Draft<'_>,
        inputs: &impl Inputs,
        instant: Option<u64>,
        validate: bool,
    ) -> Result<Answer, Problem> {
        let program = &draft.session.program;
        match prepare(draft, inputs, instant)? {
            Prepared::Repeated(reacted) => Ok((reacted, false)),
            Prepared::New(state, inputs) => {
                let result = program.executable.react_row(&state, &inputs);
                let scrutiny = self.validator.plan(program, 1, validate)();
                let reaction =
                    self.validator.review(program, (&state, &inputs), result, scrutiny)?;
                Ok((advance(draft, &inputs, reaction), true))
            }
        }
    }
}

pub(super) fn prepare(
    draft: &Draft<'_>,
    inputs: &impl Inputs,
    instant: Option<u64>,
) -> Result<Prepared, Problem> {
    let program = &draft.session.program;
    let Content::One(record) = draft.content() else {
        let count = draft.session.instances;
        let detail = format!("the session has {count} instances, so it reacts to a matrix");
        return Err(Problem::wrong_shape(detail));
    };
    let inputs = inputs.row(program.interface().inputs())?;
    match instant.filter(|&asked| asked != record.head().instant) {
        None => Ok(Prepared::New(record.state(program), inputs)),
        Some(asked) => repeat(program, record, &inputs, asked).map(Prepared::Repeated),
    }
}

fn repeat(
    program: &Arc<Program>,
    record: &Record,
    inputs: &Row,
    asked: u64,
) -> Result<Reacted, Problem> {
    let head = record.head();
    match record.last(program).filter(|_| head.instant.checked_sub(1) == Some(asked)) {
        Some((last, outputs)) if last == *inputs => {
            let terminated = head.shape == Shape::Terminated;
            Ok(Reacted { program: program.clone(), instant: asked, outputs, terminated })
        }
        last => Err(instant_conflict(asked, head.instant, last.is_some())),
    }
}

pub(super) fn instant_conflict(asked: u64, next: u64, had_other_inputs: bool) -> Problem {
    let cause = match had_other_inputs {
        true => format!("instant {asked} has been run with other inputs"),
        false => format!("the request is for instant {asked}"),
    };
    let detail = format!("{cause}; the session's next instant is {next}");
    Problem::new(Kind::Conflict, "instant-conflict", detail).at_instant(next)
}

pub(super) fn advance(draft: &mut Draft<'_>, inputs: &Row, reaction: Reaction<Row>) -> Reacted {
    let (program, instant) = (draft.session.program.clone(), draft.content().instant());
    let Reaction { outputs, next } = reaction;
    let record = Record::new(&program, &next, (instant + 1, draft.now), Some((inputs, &outputs)));
    let terminated = record.head().shape == Shape::Terminated;
    draft.replace(Content::One(record));
    Reacted { program, instant, outputs, terminated }
}
