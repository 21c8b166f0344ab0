//! The Prometheus metrics. Labels are operations, error codes, and a bounded number of programs.

mod program;
mod recent;
mod striped;

use std::collections::HashSet;
use std::sync::OnceLock;

use parking_lot::Mutex;
use prometheus::core::Collector;
use prometheus::{
    Histogram, HistogramOpts, HistogramVec, IntCounter, IntCounterVec, IntGauge, Opts, Registry,
    TextEncoder,
};

pub(crate) use self::program::{Meter, Path, Timing};
use crate::Operation;

const SECONDS: [f64; 23] = [
    1e-6, 2.5e-6, 5e-6, 1e-5, 2.5e-5, 5e-5, 1e-4, 2.5e-4, 5e-4, 1e-3, 2.5e-3, 5e-3, 1e-2, 2.5e-2,
    5e-2, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 60.0,
];
const BY_PROGRAM: &[&str] = &["operation", "program"];
const NO_PROGRAM: &str = "none";
const OTHER_PROGRAMS: &str = "other";

pub(crate) struct Metrics {
    registry: Registry,
    /// The programs that have a label of their own.
    labelled: Mutex<HashSet<String>>,
    most_labelled: usize,
    plain_requests: [OnceLock<Histogram>; Operation::ALL.len()],
    queue: HistogramVec,
    evaluation: HistogramVec,
    commit: HistogramVec,
    request: HistogramVec,
    program_reactions: IntCounterVec,
    deadline_misses: IntCounterVec,
    pub reactions: IntCounter,
    pub batch_size: Histogram,
    lane_occupancy: Histogram,
    pub errors: IntCounterVec,
    pub shed: IntCounter,
    pub conflicts: IntCounter,
    pub expired: IntCounter,
    pub checked: IntCounter,
    pub mismatches: IntCounter,
    pub skipped: IntCounter,
    pub validation_time: Histogram,
    pub validation_queue: IntGauge,
    pub sessions: IntGauge,
    pub instances: IntGauge,
    pub programs: IntGauge,
    pub suspect_programs: IntGauge,
    pub in_flight: IntGauge,
    pub connections: IntGauge,
    pub ready: IntGauge,
}

fn register<M: Collector + Clone + 'static>(registry: &Registry, made: prometheus::Result<M>) -> M {
    let metric = made.expect("the metric's name and buckets are valid");
    registry.register(Box::new(metric.clone())).expect("no two metrics share a name");
    metric
}

impl Metrics {
    pub fn new(most_labelled: usize) -> Metrics {
        let registry = &Registry::new();
        crate::system::register_process_metrics(registry);
        let opts = |name: &str, help: &str| Opts::new(name, help).namespace("lockstep");
        let counter = |name, help| register(registry, IntCounter::with_opts(opts(name, help)));
        let counters =
            |name, help, labels| register(registry, IntCounterVec::new(opts(name, help), labels));
        let gauge = |name, help| register(registry, IntGauge::with_opts(opts(name, help)));
        let bucketed = |name, help, buckets: &[f64]| {
            HistogramOpts::from(opts(name, help)).buckets(buckets.into())
        };
        let histogram = |name, help, buckets: &[f64]| {
            register(registry, Histogram::with_opts(bucketed(name, help, buckets)))
        };
        let timer = |name, help| {
            register(registry, HistogramVec::new(bucketed(name, help, &SECONDS), BY_PROGRAM))
        };
        Metrics {
            registry: registry.clone(),
            labelled: Mutex::default(),
            most_labelled,
            plain_requests: std::array::from_fn(|_| OnceLock::new()),
            queue: timer("queue_duration_seconds", "Waiting for a thread and for the sessions."),
            evaluation: timer("evaluation_duration_seconds", "Computing reactions."),
            commit: timer("commit_duration_seconds", "Writing to the store."),
            request: timer("request_duration_seconds", "From a request's headers to its result."),
            program_reactions: counters("program_reactions_total", "Reactions.", BY_PROGRAM),
            deadline_misses: counters(
                "deadline_misses_total",
                "Requests for reactions that took longer than their program's deadline.",
                &["program"],
            ),
            reactions: counter("reactions_total", "Reactions that succeeded, by any path."),
            batch_size: histogram(
                "batch_size",
                "Reactions asked for in one batch.",
                &[1.0, 4.0, 16.0, 64.0, 256.0, 1024.0, 4096.0, 16384.0, 65536.0],
            ),
            lane_occupancy: histogram(
                "lane_occupancy_ratio",
                "Share of the vector lanes of an evaluation that held an instance.",
                &[0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 1.0],
            ),
            errors: counters("errors_total", "Errors, those within batches included.", &["code"]),
            shed: counter("shed_total", "Requests refused for overload."),
            conflicts: counter("store_conflicts_total", "Sessions that another node had changed."),
            expired: counter("sessions_expired_total", "Sessions deleted for being idle."),
            checked: counter("validation_checked_total", "Reactions checked by the reference."),
            mismatches: counter("validation_mismatches_total", "Reactions found to be wrong."),
            skipped: counter(
                "validation_skipped_total",
                "Samples for which the queue had no room.",
            ),
            validation_time: histogram(
                "validation_duration_seconds",
                "Processor time to check one sample.",
                &SECONDS,
            ),
            validation_queue: gauge("validation_queue_length", "Samples waiting to be checked."),
            sessions: gauge("sessions", "Sessions in this node's memory."),
            instances: gauge("instances", "Instances in those sessions."),
            programs: gauge("programs", "Programs in this node's memory."),
            suspect_programs: gauge("suspect_programs", "Programs marked by a mismatch."),
            in_flight: gauge("in_flight_requests", "Requests at work."),
            connections: gauge("connections", "Open connections."),
            ready: gauge("ready", "1 if the store can be reached and the node is not draining."),
        }
    }

    /// The total time of an operation that runs no program.
    pub fn plain_request(&self, operation: Operation) -> &Histogram {
        self.plain_requests[operation as usize]
            .get_or_init(|| self.request.with_label_values(&[operation.name(), NO_PROGRAM]))
    }

    /// Notes an evaluation of so many lanes, in which so many reactions were computed.
    pub fn observe_lanes(&self, lanes: usize, instants: usize, reactions: u64) {
        let cells = lanes.next_multiple_of(lockstep_trace::packed::BLOCK_LANES) * instants;
        if cells > 0 {
            self.lane_occupancy.observe(reactions as f64 / cells as f64);
        }
    }

    pub fn count_error(&self, code: &str) {
        self.errors.with_label_values(&[code]).inc();
    }

    fn take_label(&self, program: &str) -> String {
        let mut labelled = self.labelled.lock();
        if labelled.len() < self.most_labelled {
            labelled.insert(program.to_owned());
        }
        if labelled.contains(program) { program } else { OTHER_PROGRAMS }.to_owned()
    }

    /// Drops the series of a program that is gone, which frees its label for another.
    pub fn forget(&self, program: &str) {
        if !self.labelled.lock().remove(program) {
            return;
        }
        let _ = self.deadline_misses.remove_label_values(&[program]);
        for labels in Path::ALL.map(|path| [path.name(), program]) {
            let _ = self.program_reactions.remove_label_values(&labels);
            for timer in [&self.queue, &self.evaluation, &self.commit, &self.request] {
                let _ = timer.remove_label_values(&labels);
            }
        }
    }

    pub fn to_text(&self) -> prometheus::Result<String> {
        TextEncoder::new().encode_to_string(&self.registry.gather())
    }
}
