//! The metrics of one program, with their handles at hand so that no request looks up a label.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use prometheus::{Histogram, IntCounter};

use super::Metrics;
use super::recent::Recent;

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

pub(crate) struct Timers {
    pub queue: Histogram,
    pub evaluation: Histogram,
    pub commit: Histogram,
    pub request: Histogram,
    reactions: IntCounter,
}

pub(crate) struct Meter {
    metrics: Arc<Metrics>,
    label: String,
    timers: [OnceLock<Timers>; Path::ALL.len()],
    labelled_misses: IntCounter,
    // Counted apart from Prometheus, where programs may share a label.
    pub reactions: AtomicU64,
    pub deadline_misses: AtomicU64,
    pub recent: Recent,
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

    pub fn count_reactions(&self, path: Path, count: u64) {
        self.metrics.reactions.inc_by(count);
        self.timers(path).reactions.inc_by(count);
        self.reactions.fetch_add(count, Relaxed);
    }

    pub fn count_deadline_miss(&self) {
        self.labelled_misses.inc();
        self.deadline_misses.fetch_add(1, Relaxed);
    }
}
