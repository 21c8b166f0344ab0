//! Running batches of traces, with their validation, their metrics and their summary.

use std::sync::Arc;

use lockstep_engine::unstable::{Cancel, ReplayError, ReplayOptions, Replayer};
use lockstep_kernel::State;
use lockstep_trace::packed::Frame;
use lockstep_trace::{Batch, Summary};

use super::pipe::cancelled;
use super::summary::Tally;
use crate::metrics::Path;
use crate::{Problem, Program, Service};

/// The most memory for the states of the traces that run side by side.
const MOST_STATE_BYTES: f64 = (256 << 20) as f64;
/// The lanes in a batch of text traces, which every program must take.
const FEWEST_LANES: usize = 4096;

pub(super) struct Plan {
    pub start: Option<State>,
    pub validate: bool,
    pub coverage: bool,
}

pub(super) struct Runner<'a> {
    service: &'a Service,
    program: &'a Arc<Program>,
    path: Path,
    validate: bool,
    replayer: Replayer,
    summary: Summary,
}

impl<'a> Runner<'a> {
    pub fn new(
        service: &'a Service,
        program: &'a Arc<Program>,
        path: Path,
        Plan { start, validate, coverage }: Plan,
        cancel: Cancel,
    ) -> Result<Runner<'a>, Problem> {
        let max_lanes =
            ((MOST_STATE_BYTES / program.bytes_per_instance) as usize).max(FEWEST_LANES);
        let options = ReplayOptions { start, coverage, cancel, max_lanes: Some(max_lanes) };
        let replayer = Replayer::new(&program.executable, options)?;
        Ok(Runner {
            service,
            program,
            path,
            validate,
            replayer,
            summary: Summary::new(program.interface()),
        })
    }

    pub fn run(&mut self, batch: &Batch) -> Result<Frame, Problem> {
        let (service, frame) = (self.service, &batch.frame);
        let checking = service.validator.checking(self.program, frame.reactions(), self.validate);
        let results = service.workers.lanes.install(|| self.replayer.feed(frame, checking));
        let settled = service.validator.settle(self.program, self.replayer.take_audit());
        let results = results.map_err(|error| match error {
            ReplayError::Cancelled => cancelled(),
            ReplayError::TooManyLanes { .. } => Problem::too_large(error.to_string()),
            ReplayError::Shape(_) => Problem::wrong_shape(error.to_string()),
        })?;
        settled?;
        let reactions = results.reactions();
        service.metrics.observe_lanes(frame.lanes, frame.instants, reactions);
        self.program.meter.count_reactions(self.path, reactions - results.errors.len() as u64);
        for alike in results.errors.chunk_by(|a, b| a.code == b.code) {
            service.metrics.errors.with_label_values(&[&alike[0].code]).inc_by(alike.len() as u64);
        }
        self.summary.add(batch, &results);
        Ok(results)
    }

    pub fn recycle(&mut self, spent: Option<Frame>) {
        spent.into_iter().for_each(|results| self.replayer.recycle(results));
    }

    pub fn finish(self) -> Tally {
        Tally::of(self.summary, self.replayer.coverage())
    }
}
