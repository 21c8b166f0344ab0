//! Reactions of many sessions, grouped by program and run as lanes.

use std::sync::Arc;

use lockstep_kernel::{Row, State};

use super::react::{Answer, Prepared, advance, prepare};
use super::transaction::Draft;
use crate::metrics::Path;
use crate::model::{Inputs, Reacted, Step};
use crate::work::Weight;
use crate::{Call, Problem, Service};

/// Fewer reactions than this are quicker one by one.
pub(crate) const FEWEST_LANES: usize = 8;
/// Lanes are gathered, run and put back a block at a time, so that they stay in one core's cache.
const MOST_LANES: usize = lockstep_trace::packed::BLOCK_LANES;
/// The nanoseconds of a reaction beside its evaluation, about.
const OVERHEAD: usize = 300;

struct Batch<'a, I> {
    service: &'a Service,
    steps: &'a [Step<I>],
    validate: bool,
    answers: Vec<Option<Result<Answer, Problem>>>,
}

struct Lane {
    draft: usize,
    item: usize,
    state: State,
    inputs: Row,
}

impl Service {
    /// A session that is named twice reacts twice, in order. One failure leaves the rest alone.
    pub async fn react_batch<I: Inputs>(
        &self,
        mut call: Call,
        steps: Vec<Step<I>>,
        validate: bool,
    ) -> Result<Vec<Result<Reacted, Problem>>, Problem> {
        self.check_batch_size(steps.len())?;
        call.has_arrived();
        self.metrics.batch_size.observe(steps.len() as f64);
        let weight = Weight::of_validation(validate).max(self.weigh(&steps));
        let service = self.clone();
        let work = async move {
            let answers = steps.iter().map(|_| None).collect();
            let mut batch = Batch { service: &service, steps: &steps, validate, answers };
            let ids: Vec<&str> = steps.iter().map(|step| step.session.as_str()).collect();
            for (item, problem) in
                service.transact_all(Some(&mut call), &ids, |all| batch.run(all)).await
            {
                batch.answers[item] = Some(Err(problem));
            }
            Ok(batch.finish())
        };
        self.workers.see_through(weight, work).await
    }

    pub(super) fn check_batch_size(&self, size: usize) -> Result<(), Problem> {
        match self.settings.max_batch {
            most if size <= most => Ok(()),
            most => Err(Problem::too_large(format!("--max-batch allows {most} items, not {size}"))),
        }
    }

    fn weigh<I>(&self, steps: &[Step<I>]) -> Weight {
        let mut nanos = steps.len() * OVERHEAD;
        for step in steps {
            match self.sessions.get(&step.session) {
                _ if Weight::of_nanos(nanos) == Weight::Heavy => break,
                Some(session) => nanos += session.program.cost,
                None if self.store.is_shared() => return Weight::Heavy,
                None => {}
            }
        }
        Weight::of_nanos(nanos)
    }
}

impl<I: Inputs> Batch<'_, I> {
    /// In each wave, every session takes the next of its steps.
    fn run(&mut self, drafts: &mut [Draft<'_>]) {
        let program =
            |drafts: &[Draft<'_>], draft: usize| Arc::as_ptr(&drafts[draft].session.program);
        let mut active: Vec<(_, usize)> =
            (0..drafts.len()).map(|d| (program(drafts, d), d)).collect();
        active.sort_unstable();
        for wave in 0.. {
            active.retain(|&(_, draft)| wave < drafts[draft].items.len());
            if active.is_empty() {
                return;
            }
            for group in active.chunk_by(|a, b| a.0 == b.0).flat_map(|all| all.chunks(MOST_LANES)) {
                let lanes =
                    group.iter().filter_map(|&(_, draft)| self.lane(drafts, draft, wave)).collect();
                self.run_lanes(drafts, lanes);
            }
        }
    }

    /// `None` if the step is answered with no reaction.
    fn lane(&mut self, drafts: &[Draft<'_>], draft: usize, wave: usize) -> Option<Lane> {
        let item = drafts[draft].items[wave];
        let step = &self.steps[item];
        self.answers[item] = Some(match prepare(&drafts[draft], &step.inputs, step.instant) {
            Ok(Prepared::New(state, inputs)) => return Some(Lane { draft, item, state, inputs }),
            Ok(Prepared::Repeated(reacted)) => Ok((reacted, false)),
            Err(problem) => Err(problem),
        });
        None
    }

    fn run_lanes(&mut self, drafts: &mut [Draft<'_>], lanes: Vec<Lane>) {
        let Some(first) = lanes.first() else { return };
        let (program, validator) = (&drafts[first.draft].session.program, &self.service.validator);
        let given: Vec<_> = lanes.iter().map(|lane| (&lane.state, &lane.inputs)).collect();
        let results = if given.len() < FEWEST_LANES {
            given
                .iter()
                .map(|(state, inputs)| program.executable.react_row(state, inputs))
                .collect()
        } else {
            self.service.metrics.observe_lanes(given.len(), 1, given.len() as u64);
            program.executable.react_batch(&given)
        };
        let mut scrutiny = validator.plan(program, lanes.len(), self.validate);
        for (Lane { draft, item, state, inputs }, result) in lanes.into_iter().zip(results) {
            let reaction = validator.review(program, (&state, &inputs), result, scrutiny());
            let answer =
                reaction.map(|reaction| (advance(&mut drafts[draft], &inputs, reaction), true));
            self.answers[item] = Some(answer);
        }
    }

    fn finish(self) -> Vec<Result<Reacted, Problem>> {
        let mut new =
            self.answers.iter().flatten().flatten().filter(|(_, is_new)| *is_new).peekable();
        while let Some((Reacted { program, .. }, _)) = new.next() {
            let is_same = |(next, _): &&Answer| Arc::ptr_eq(&next.program, program);
            let count = 1 + std::iter::from_fn(|| new.next_if(is_same)).count();
            program.meter.count_reactions(Path::Batch, count as u64);
        }
        let result = |answer: Option<Result<Answer, Problem>>| {
            let answer =
                answer.unwrap_or_else(|| Err(Problem::internal("the step was not reached")));
            let answer =
                answer.inspect_err(|problem| self.service.metrics.count_error(problem.code()));
            answer.map(|(reacted, _)| reacted)
        };
        self.answers.into_iter().map(result).collect()
    }
}
