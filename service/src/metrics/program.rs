//! The metrics of one program, with their handles at hand so that no request looks up a label.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use prometheus::{Histogram, IntCounter};

use super::Metrics;
use super::recent::Recent;
use super::striped::Striped;

/// The ways in which reactions are asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Path {
    React,
    Batch,
    Matrix,
    Replay,
    Job,
}

impl Path {
    pub const ALL: [Path; 5] = [Path::React, Path::Batch, Path::Matrix, Path::Replay, Path::Job];

    pub fn name(self) -> &'static str {
        ["react", "batch", "matrix", "replay", "job"][self as usize]
    }
}

/// How long a request and its phases took.
#[derive(Clone, Copy, Default)]
pub(crate) struct Timing {
    pub queue: Duration,
    pub evaluation: Duration,
    pub commit: Duration,
    pub total: Duration,
}

/// Single reactions that the shared figures do not show yet. Those lie on a dozen cache lines,
/// and fetching them from another core for each request would cost more than its reaction.
#[derive(Default)]
struct Pending {
    timings: Vec<Timing>,
    reactions: u64,
}

const MOST_PENDING: usize = 64;

pub(crate) struct Timers {
    queue: Histogram,
    pub evaluation: Histogram,
    commit: Histogram,
    request: Histogram,
    reactions: IntCounter,
}

/// [`Meter::flush`] it before reading its figures, or those of [`Metrics`].
pub(crate) struct Meter {
    metrics: Arc<Metrics>,
    label: String,
    timers: [OnceLock<Timers>; Path::ALL.len()],
    labelled_misses: IntCounter,
    // Counted apart from Prometheus, where programs may share a label.
    pub reactions: AtomicU64,
    pub deadline_misses: AtomicU64,
    pub recent: Recent,
    pending: Striped<Pending>,
}

impl Meter {
    pub fn new(metrics: &Arc<Metrics>, program: &str) -> Meter {
        let label = metrics.take_label(program);
        Meter {
            metrics: metrics.clone(),
            labelled_misses: metrics.deadline_misses.with_label_values(&[&label]),
            label,
            timers: Default::default(),
            reactions: AtomicU64::new(0),
            deadline_misses: AtomicU64::new(0),
            recent: Recent::new(),
            pending: Striped::new(),
        }
    }

    pub fn timers(&self, path: Path) -> &Timers {
        self.timers[path as usize].get_or_init(|| {
            let (metrics, labels) = (&self.metrics, [path.name(), &self.label]);
            Timers {
                queue: metrics.queue.with_label_values(&labels),
                evaluation: metrics.evaluation.with_label_values(&labels),
                commit: metrics.commit.with_label_values(&labels),
                request: metrics.request.with_label_values(&labels),
                reactions: metrics.program_reactions.with_label_values(&labels),
            }
        })
    }

    pub fn record(&self, path: Path, timing: Timing) {
        if path != Path::React {
            return self.publish_timing(path, timing);
        }
        let mut pending = self.pending.own();
        pending.timings.push(timing);
        if pending.timings.len() >= MOST_PENDING {
            self.publish(&mut pending);
        }
    }

    pub fn count_reactions(&self, path: Path, count: u64) {
        match path {
            Path::React => self.pending.own().reactions += count,
            _ => self.publish_reactions(path, count),
        }
    }

    pub fn flush(&self) {
        self.pending.each().for_each(|mut pending| self.publish(&mut pending));
    }

    fn publish(&self, pending: &mut Pending) {
        pending.timings.drain(..).for_each(|timing| self.publish_timing(Path::React, timing));
        if pending.reactions > 0 {
            self.publish_reactions(Path::React, std::mem::take(&mut pending.reactions));
        }
    }

    fn publish_timing(&self, path: Path, Timing { queue, evaluation, commit, total }: Timing) {
        let timers = self.timers(path);
        timers.request.observe(total.as_secs_f64());
        timers.queue.observe(queue.as_secs_f64());
        timers.evaluation.observe(evaluation.as_secs_f64());
        if !commit.is_zero() {
            timers.commit.observe(commit.as_secs_f64());
        }
        if path != Path::Replay {
            self.recent.record(total);
        }
    }

    fn publish_reactions(&self, path: Path, count: u64) {
        self.metrics.reactions.inc_by(count);
        self.timers(path).reactions.inc_by(count);
        self.reactions.fetch_add(count, Relaxed);
    }

    pub fn count_deadline_miss(&self) {
        self.labelled_misses.inc();
        self.deadline_misses.fetch_add(1, Relaxed);
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.flush();
    }
}
