//! What a replay found, in the terms of the user's own files.

use std::fmt;

use lockstep_engine::unstable::CoverageReport;
use lockstep_trace::{Batch, Interface, Located, Summary};
use serde_json::{Map, Value as Json, json};

use crate::input::instant_place;
use crate::report::counted;

/// Each file, with the number of its first trace among all.
#[derive(Default)]
pub struct Origins(Vec<(String, u64)>);

pub struct Findings {
    pub summary: Summary,
    pub origins: Origins,
    pub coverage: Option<CoverageReport>,
    interface: Interface,
}

impl Origins {
    pub fn add(&mut self, file: String, first_trace: u64) {
        self.0.push((file, first_trace));
    }

    /// The file of a trace, and its number there.
    fn of(&self, trace: u64) -> (&str, u64) {
        let (file, first) = &self.0[self.0.partition_point(|(_, first)| *first <= trace) - 1];
        (file, trace - first)
    }

    /// Names each trace after its file, as `monday.csv#0`.
    pub fn name_traces(&self, batch: &mut Batch) {
        batch.names.resize(batch.frame.lanes, None);
        for (name, trace) in batch.names.iter_mut().zip(batch.first_trace..) {
            let (file, number) = self.of(trace);
            *name = Some(format!("{file}#{}", name.take().unwrap_or_else(|| number.to_string())));
        }
    }

    fn describe<T>(&self, at: &Located<T>, what: impl fmt::Display) -> String {
        let (file, trace) = self.of(at.trace);
        format!("{}: {what}", instant_place(file, at.line, trace, at.name.as_deref(), at.instant))
    }

    fn to_json<T>(&self, at: &Located<T>, detail: String, code: Option<&str>) -> Json {
        let (file, trace) = self.of(at.trace);
        without_nulls(json!({
            "file": file, "trace": trace, "name": at.name, "instant": at.instant,
            "line": (at.line > 0).then_some(at.line), "code": code, "detail": detail,
        }))
    }
}

impl Findings {
    pub fn new(interface: &Interface, tolerance: f64) -> Findings {
        let summary = Summary::with_tolerance(interface, tolerance);
        Findings {
            summary,
            origins: Origins::default(),
            coverage: None,
            interface: interface.clone(),
        }
    }

    /// The first result that departs from its trace, or error that the trace does not state.
    pub fn fault(&self) -> Option<String> {
        let error = self.summary.first_unexpected.as_ref();
        let failure = error.map(|at| self.origins.describe(at, &at.what.message));
        let Some(at) = &self.summary.first_difference else { return failure };
        let difference = self.origins.describe(at, &at.what);
        match error.map(|e| ((e.trace, e.instant).cmp(&(at.trace, at.instant)), e)) {
            Some((std::cmp::Ordering::Less, _)) => failure,
            Some((std::cmp::Ordering::Equal, error)) => {
                Some(format!("{difference}: {}", error.what.message))
            }
            _ => Some(difference),
        }
    }

    fn counts(&self) -> impl Iterator<Item = (&str, u64)> {
        let names = self.interface.outputs().iter().map(|port| port.name.as_str());
        names.zip(self.summary.counts.iter().copied())
    }

    pub fn to_json(&self) -> Json {
        let Findings { summary, origins, .. } = self;
        let outputs = self.counts().map(|(name, count)| (name.to_owned(), count.into()));
        let failure = summary.first_failure.as_ref();
        let failure =
            failure.map(|at| origins.to_json(at, at.what.message.clone(), Some(&at.what.code)));
        let difference = summary.first_difference.as_ref();
        let difference = difference.map(|at| origins.to_json(at, at.what.to_string(), None));
        without_nulls(json!({
            "traces": summary.traces, "reactions": summary.reactions,
            "outputs": outputs.collect::<Map<_, _>>(),
            "failed": summary.failed, "first_failure": failure,
            "compared": summary.compared, "differing": summary.differing,
            "first_difference": difference, "coverage": self.coverage,
        }))
    }
}

fn without_nulls(mut object: Json) -> Json {
    if let Json::Object(fields) = &mut object {
        fields.retain(|_, value| !value.is_null());
    }
    object
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Findings { summary, origins, .. } = self;
        let traces = |count| counted(count, "trace");
        writeln!(f, "{}, {}", traces(summary.traces), counted(summary.reactions, "reaction"))?;
        let names = self.counts().map(|(name, _)| name.len()).max().unwrap_or(0);
        let digits = summary.reactions.to_string().len();
        self.counts()
            .try_for_each(|(name, count)| writeln!(f, "  {name:names$}  {count:digits$}"))?;
        if let Some(at) = summary.first_unexpected.as_ref().or(summary.first_failure.as_ref()) {
            write!(f, "{} ended in an error", traces(summary.failed))?;
            if summary.unexpected < summary.failed {
                write!(f, " ({} as stated)", summary.failed - summary.unexpected)?;
            }
            writeln!(f, "\n  {}", origins.describe(at, &at.what.message))?;
        }
        if let Some(at) = &summary.first_difference {
            writeln!(f, "{} departed from the stated results", traces(summary.differing))?;
            writeln!(f, "  {}", origins.describe(at, &at.what))?;
        } else if summary.compared > 0 {
            writeln!(f, "{} matched", counted(summary.compared, "stated result"))?;
        }
        let Some(coverage) = &self.coverage else { return Ok(()) };
        let pauses = ("pause", coverage.pauses, &coverage.unreached_pauses);
        for (kind, all, unreached) in [pauses, ("emit", coverage.emits, &coverage.unreached_emits)]
        {
            writeln!(f, "{} of {} reached", all - unreached.len(), counted(all as u64, kind))?;
            for at in unreached.iter().map(|place| &place.location) {
                writeln!(f, "  never: {}:{}:{}", at.file, at.line, at.column)?;
            }
        }
        Ok(())
    }
}
