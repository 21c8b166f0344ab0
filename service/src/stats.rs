//! What the service says about itself.

use std::sync::atomic::Ordering::Relaxed;

use crate::model::{ProgramStats, Stats, ValidationStats};
use crate::work::Weight;
use crate::{Call, Problem, Program, Service};

impl Service {
    pub async fn stats(&self, call: Call) -> Result<Stats, Problem> {
        let service = self.clone();
        Weight::Heavy.compute(move || Ok(service.gather(call))).await
    }

    /// The metrics, in Prometheus's text format.
    pub async fn metrics_text(&self, call: Call) -> Result<String, Problem> {
        let service = self.clone();
        let render = move || {
            let (stats, metrics) = (service.gather(call), &service.metrics);
            let suspects = stats.programs.iter().filter(|program| program.suspect);
            metrics.ready.set(stats.ready.into());
            metrics.sessions.set(stats.sessions as i64);
            metrics.instances.set(stats.instances as i64);
            metrics.in_flight.set(stats.in_flight as i64);
            metrics.programs.set(stats.programs.len() as i64);
            metrics.suspect_programs.set(suspects.count() as i64);
            metrics.to_text().map_err(Problem::internal)
        };
        Weight::Heavy.compute(render).await
    }

    fn gather(&self, _call: Call) -> Stats {
        let (metrics, held) = (&self.metrics, self.sessions.usage());
        let programs = self.programs.all();
        programs.iter().for_each(|program| program.meter.flush());
        Stats {
            uptime_seconds: self.opened.elapsed().as_secs_f64(),
            ready: self.is_ready(),
            sessions: held.sessions,
            instances: held.instances,
            in_flight: self.at_work.requests.load(Relaxed) as u64 - 1,
            reactions: metrics.reactions.get(),
            validation: ValidationStats {
                checked: metrics.checked.get(),
                mismatches: metrics.mismatches.get(),
                skipped: metrics.skipped.get(),
                queued: metrics.validation_queue.get() as u64,
            },
            programs: programs.iter().map(|program| program_stats(program)).collect(),
        }
    }
}

fn program_stats(program: &Program) -> ProgramStats {
    let marks = program.marks();
    ProgramStats {
        id: program.id().to_owned(),
        name: program.kernel().name().to_owned(),
        sessions: program.session_count(),
        reactions: program.meter.reactions.load(Relaxed),
        deadline_micros: marks.deadline_micros,
        deadline_misses: program.meter.deadline_misses.load(Relaxed),
        suspect: marks.suspect,
        validated: program.sampling.checked.load(Relaxed),
        latency: program.meter.recent.latency(),
    }
}
