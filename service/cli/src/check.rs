//! `lockstep check`: static errors, then a proof over every reachable state.

use std::time::Duration;

use clap::Args;
use lockstep_engine::unstable::{CheckOptions, Proof, Tuning};
use serde_json::json;

use crate::output::{print_json, save, say};
use crate::program::ProgramArgs;
use crate::stop::{Done, Stop, verdict};

/// Find static errors, then prove that every reaction is constructive
///
/// A refutation is printed as a shortest trace, which `run` and `explain` read. The exit status is
/// 0 only if the proof succeeds.
#[derive(Args)]
#[command(after_help = "Examples:
  lockstep check arbiter.strl > counterexample.esi
  lockstep check lights.strl --never Collision")]
pub struct Check {
    #[command(flatten)]
    program: ProgramArgs,
    /// Prove instead that this signal is never emitted
    #[arg(long, value_name = "SIGNAL")]
    never: Option<String>,
    /// Answer `unknown` after this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    timeout: Duration,
    /// Answer `unknown` rather than use more memory than this
    #[arg(long, value_name = "MIB", default_value_t = 1024)]
    memory: usize,
    /// Stop after the static errors; the program may then use host code
    #[arg(long, conflicts_with_all = ["never", "json"])]
    no_proof: bool,
    /// Print the answer as JSON
    #[arg(long)]
    json: bool,
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse().ok();
    let seconds = seconds.filter(|seconds| (0.0..=1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("it must be a number of seconds, such as 0.5")
}

impl Check {
    pub fn execute(self) -> Done {
        if self.no_proof {
            self.program.check()?;
            return say("no static errors");
        }
        let options = CheckOptions {
            never: self.never,
            time: self.timeout,
            memory_bytes: self.memory.saturating_mul(1 << 20),
            ..CheckOptions::default()
        };
        let proof = self.program.load(&Tuning::default())?.check(&options).map_err(Stop::usage)?;
        let printed = match &proof {
            _ if self.json => print_json(&to_json(&proof)),
            Proof::Refuted(counterexample) => {
                let comment: String =
                    proof.to_string().lines().map(|line| format!("% {line}\n")).collect();
                save(None, comment + &counterexample.esi)
            }
            _ => say(&proof),
        };
        verdict(matches!(proof, Proof::Proved { .. }), printed)
    }
}

fn to_json(proof: &Proof) -> serde_json::Value {
    let mut answer = json!({ "verdict": proof.verdict(), "detail": proof.to_string() });
    if let Proof::Refuted(found) = proof {
        answer["counterexample"] =
            json!({ "esi": found.esi, "rests_on_data": found.rests_on_data });
    }
    answer
}
