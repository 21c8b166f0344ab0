//! `lockstep bench`: how fast this machine replays a program.

use std::num::NonZeroUsize;
use std::time::Duration;

use clap::Args;
use lockstep_engine::unstable::{Backend, BenchOptions, Tuning, bench};
use serde_json::json;

use crate::check::seconds;
use crate::output::{print_json, say};
use crate::program::{ProgramArgs, backends};
use crate::replay::fraction;
use crate::report;
use crate::stop::{Done, Stop};

/// Measure reactions per second, on random inputs held as bit planes
///
/// Every output is stored, and relations are ignored. Compiling and making the inputs are not timed.
#[derive(Args)]
#[command(after_help = "Example:
  lockstep bench abro.strl --instances 4096 --instants 1000 --threads 1 --json")]
pub struct Bench {
    #[command(flatten)]
    program: ProgramArgs,
    /// How many instances run side by side
    #[arg(long, value_name = "N", default_value = "4096")]
    instances: NonZeroUsize,
    /// How long each trace is
    #[arg(long, value_name = "T", default_value = "256")]
    instants: NonZeroUsize,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "K")]
    threads: Option<usize>,
    /// The chance that an input is present
    #[arg(long, default_value_t = 0.5, value_parser = fraction)]
    probability: f64,
    /// Replay again and again for at least this long
    #[arg(long, default_value = "1", value_parser = seconds)]
    seconds: Duration,
    /// The circuit's back end [default: the fastest that this processor has]
    #[arg(long, value_parser = backends())]
    backend: Option<Backend>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Bench {
    pub fn execute(mut self) -> Done {
        self.program.options.ignore_relations = true;
        let program = self.program.load(&Tuning { backend: self.backend, ..Tuning::default() })?;
        let options = BenchOptions {
            instances: self.instances.get(),
            instants: self.instants.get(),
            threads: self.threads.unwrap_or(0),
            probability: self.probability,
            duration: self.seconds,
        };
        let measured = bench(&program, &options).map_err(Stop::usage)?;
        if measured.failed > 0 {
            report::warning("some instances failed on their random inputs, and stopped early");
        }
        if self.json {
            return print_json(&json!(measured));
        }
        say(format!(
            "{:.1} million reactions a second ({:.3} ns each)\n{} × {}, {}, {}, {}",
            measured.reactions_per_second / 1e6,
            1e9 / measured.reactions_per_second,
            report::counted(measured.instances as u64, "instance"),
            report::counted(measured.instants as u64, "instant"),
            report::counted(measured.threads as u64, "thread"),
            report::counted(measured.gates as u64, "gate"),
            measured.backend,
        ))
    }
}
