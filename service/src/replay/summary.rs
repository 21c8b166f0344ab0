//! What some traces came to, in a form that adds up over the chunks of a job.

use lockstep_engine::unstable::Coverage;
use lockstep_trace::{Located, Summary};
use serde::{Deserialize, Serialize};

use crate::Program;
use crate::model::{CoverageView, Finding, Place, ReplaySummary};

/// A job stores it as JSON.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Tally {
    traces: u64,
    reactions: u64,
    counts: Vec<u64>,
    failed: u64,
    first_failure: Option<Finding>,
    compared: u64,
    differing: u64,
    first_difference: Option<Finding>,
    coverage: Option<Coverage>,
}

fn finding<T>(at: Located<T>, describe: impl FnOnce(T) -> (String, String)) -> Finding {
    let Located { trace, name, instant, line, what } = at;
    let (code, detail) = describe(what);
    Finding { trace, name, instant, line: (line > 0).then_some(line), code, detail }
}

impl Tally {
    pub fn of(summary: Summary, coverage: Option<Coverage>) -> Tally {
        let Summary { traces, reactions, counts, failed, compared, differing, .. } = summary;
        let first_failure = summary.first_failure.map(|at| finding(at, |e| (e.code, e.message)));
        let difference = |at| {
            finding(at, |what: lockstep_trace::Difference| {
                ("difference".to_owned(), what.to_string())
            })
        };
        let first_difference = summary.first_difference.map(difference);
        Tally {
            traces,
            reactions,
            counts,
            failed,
            first_failure,
            compared,
            differing,
            first_difference,
            coverage,
        }
    }

    /// Adds traces that come later.
    pub fn add(&mut self, later: Tally) {
        self.traces += later.traces;
        self.reactions += later.reactions;
        self.counts.resize(later.counts.len(), 0);
        self.counts.iter_mut().zip(later.counts).for_each(|(count, more)| *count += more);
        self.failed += later.failed;
        self.compared += later.compared;
        self.differing += later.differing;
        self.first_failure = self.first_failure.take().or(later.first_failure);
        self.first_difference = self.first_difference.take().or(later.first_difference);
        match (&mut self.coverage, later.coverage) {
            (Some(coverage), Some(more)) => coverage.merge(&more),
            (coverage, more) => *coverage = coverage.take().or(more),
        }
    }

    pub fn into_summary(self, program: &Program, warnings: Vec<String>) -> ReplaySummary {
        let names = program.interface().outputs().iter().map(|port| port.name.clone());
        let coverage = self.coverage.map(|coverage| coverage.report(&program.executable));
        ReplaySummary {
            traces: self.traces,
            reactions: self.reactions,
            outputs: names.zip(self.counts).collect(),
            failed: self.failed,
            first_failure: self.first_failure,
            compared: self.compared,
            differing: self.differing,
            first_difference: self.first_difference,
            coverage: coverage.map(|report| CoverageView {
                pauses: report.pauses as u64,
                emits: report.emits as u64,
                unreached_pauses: Place::all(&report.unreached_pauses),
                unreached_emits: Place::all(&report.unreached_emits),
            }),
            warnings,
        }
    }
}
