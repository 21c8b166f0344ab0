//! Checking the circuit's reactions against the reference semantics.
//!
//! A sample is a state, its inputs, and the very result that was given out. It waits in a bounded
//! queue for one thread, which keeps to a budget of processor time.

mod findings;

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use lockstep_engine::unstable::{Audit, Checking, ReactionError, Sample};
use lockstep_kernel::{Reaction, Row, State};
use lockstep_store::Store;

use self::findings::Findings;
use crate::metrics::Metrics;
use crate::{Problem, Program, Settings, StartError, system};

/// So many reactions of each program are sampled in a second whatever the rate, so that a program
/// that is little used is checked too.
const FLOOR: u64 = 16;
/// One program may fill this part of the queue, and leaves the rest to others.
const QUEUE_SHARES: usize = 4;
/// Unspent budget is saved up to this much.
const BURST: Duration = Duration::from_millis(50);
const REPRODUCERS_OF_A_PROGRAM: u64 = 8;

/// One program's part in validation.
pub(crate) struct Sampling {
    floor_left: AtomicU64,
    queued: AtomicUsize,
    reproducers_left: AtomicU64,
    pub checked: AtomicU64,
}

impl Sampling {
    pub fn new() -> Sampling {
        Sampling {
            floor_left: FLOOR.into(),
            queued: 0.into(),
            reproducers_left: REPRODUCERS_OF_A_PROGRAM.into(),
            checked: 0.into(),
        }
    }

    /// Starts a new second.
    pub fn renew(&self) {
        self.floor_left.store(FLOOR, Relaxed);
    }

    pub fn allow_reproducers(&self) {
        self.reproducers_left.store(REPRODUCERS_OF_A_PROGRAM, Relaxed);
    }
}

/// Takes up to `wanted` from an allowance.
fn draw(allowance: &AtomicU64, wanted: u64) -> u64 {
    let take = |left: u64| (left > 0).then(|| left.saturating_sub(wanted));
    allowance.fetch_update(Relaxed, Relaxed, take).map_or(0, |left| left.min(wanted))
}

pub(crate) struct Validator {
    rate: f64,
    capacity: usize,
    queue: mpsc::Sender<(Arc<Program>, Sample)>,
    findings: Arc<Findings>,
    metrics: Arc<Metrics>,
}

impl Validator {
    pub fn start(
        settings: &Settings,
        store: &Store,
        metrics: &Arc<Metrics>,
    ) -> Result<Validator, StartError> {
        let (queue, samples) = mpsc::channel();
        let findings = Arc::new(Findings::new(store, metrics));
        let (budget, shared) = (settings.validation_budget, (findings.clone(), metrics.clone()));
        std::thread::Builder::new()
            .name("lockstep-check".to_owned())
            .spawn(move || check_samples(&samples, budget, &shared.0, &shared.1))
            .map_err(|error| StartError::of("cannot start threads", error))?;
        let (rate, capacity) = (settings.validation_rate, settings.validation_queue);
        Ok(Validator { rate, capacity, queue, findings, metrics: metrics.clone() })
    }

    /// How many of so many reactions to sample. Those that the queue has no room for are skipped.
    pub fn samples_among(&self, program: &Program, reactions: u64) -> usize {
        if self.rate == 0.0 {
            return 0;
        }
        let by_rate = (reactions as f64 * self.rate + fastrand::f64()) as u64;
        let wanted = by_rate.max(draw(&program.sampling.floor_left, reactions)).min(reactions);
        if wanted == 0 {
            return 0;
        }
        let granted = wanted.min(self.room(program) as u64);
        self.metrics.skipped.inc_by(wanted - granted);
        granted as usize
    }

    /// A program with nothing in the queue always has room for one.
    fn room(&self, program: &Program) -> usize {
        let own = program.sampling.queued.load(Relaxed);
        let in_all = self.capacity.saturating_sub(self.metrics.validation_queue.get() as usize);
        let in_share = self.capacity.div_ceil(QUEUE_SHARES).saturating_sub(own);
        in_all.min(in_share).max(usize::from(own == 0))
    }

    fn enqueue(&self, program: &Arc<Program>, sample: Sample) {
        // Others may have taken the room since it was granted.
        if self.room(program) == 0 {
            return self.metrics.skipped.inc();
        }
        program.sampling.queued.fetch_add(1, Relaxed);
        self.metrics.validation_queue.inc();
        let _ = self.queue.send((program.clone(), sample));
    }

    /// What the engine is to do about so many reactions of lanes.
    pub fn checking(&self, program: &Program, reactions: u64, validate: bool) -> Checking {
        match validate {
            true => Checking::All,
            false => match self.samples_among(program, reactions) {
                0 => Checking::Off,
                count => Checking::Sample(count),
            },
        }
    }

    /// Takes in what the engine did. It fails if a result is known to be wrong.
    pub fn settle(&self, program: &Arc<Program>, audit: Audit) -> Result<(), Problem> {
        audit.samples.into_iter().for_each(|sample| self.enqueue(program, sample));
        self.findings.count_checked(program, audit.checked);
        if audit.mismatch_count == 0 {
            return Ok(());
        }
        self.findings.record(program, audit.mismatch_count, &audit.mismatches);
        Err(Problem::mismatch())
    }

    /// Passes on the result of a lone instance's reaction, checked or sampled as `scrutiny` says.
    #[inline]
    pub fn review(
        &self,
        program: &Arc<Program>,
        (state, inputs): (&State, &Row),
        result: Result<Reaction<Row>, ReactionError>,
        scrutiny: Scrutiny,
    ) -> Result<Reaction<Row>, Problem> {
        let sample = || {
            let kernel = program.kernel();
            let result = result.clone().map(|reaction| reaction.with_event(kernel));
            Sample::new(
                &program.executable,
                state.clone(),
                inputs.to_event(kernel.inputs()),
                &result,
            )
        };
        if let Some(reproducer) = result.as_ref().err().and_then(ReactionError::mismatch) {
            self.findings.count_checked(program, 1);
            self.findings.record(program, 1, std::slice::from_ref(reproducer));
        } else if scrutiny == Scrutiny::Sample {
            self.enqueue(program, sample());
        } else if scrutiny == Scrutiny::Check && !self.findings.check(program, &sample()) {
            return Err(Problem::mismatch());
        }
        result.map_err(|error| Problem::of_reaction(&error, program.kernel()))
    }

    /// Gives the scrutiny of each of so many reactions in turn, with samples spread evenly.
    pub fn plan(
        &self,
        program: &Program,
        reactions: usize,
        validate: bool,
    ) -> impl FnMut() -> Scrutiny + use<> {
        let samples = if validate { 0 } else { self.samples_among(program, reactions as u64) };
        let mut phase = if samples == 0 { 0 } else { fastrand::usize(..reactions) };
        move || {
            phase += samples;
            match phase.checked_sub(reactions) {
                _ if validate => Scrutiny::Check,
                Some(rest) => {
                    phase = rest;
                    Scrutiny::Sample
                }
                None => Scrutiny::None,
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scrutiny {
    None,
    Sample,
    /// Before the reply.
    Check,
}

/// Runs until the service is dropped.
fn check_samples(
    samples: &mpsc::Receiver<(Arc<Program>, Sample)>,
    budget: f64,
    findings: &Arc<Findings>,
    metrics: &Metrics,
) {
    system::yield_priority();
    // The moment by which the budget will have covered all the time spent.
    let mut paid_until = Instant::now();
    for (program, sample) in samples {
        let taken = system::time_taken(|| _ = findings.check(&program, &sample));
        metrics.validation_time.observe(taken.as_secs_f64());
        program.sampling.queued.fetch_sub(1, Relaxed);
        metrics.validation_queue.dec();
        let now = Instant::now();
        paid_until = paid_until.max(now - taken) + taken.div_f64(budget);
        std::thread::sleep((paid_until - now).saturating_sub(BURST.div_f64(budget)));
    }
}
