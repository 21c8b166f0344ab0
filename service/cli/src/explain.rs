//! `lockstep explain`: why one instant went as it did.

use std::path::PathBuf;

use clap::Args;
use lockstep_engine::unstable::Tuning;
use lockstep_kernel::{Event, State};
use lockstep_trace::Item;
use serde_json::json;

use crate::input::{InputArgs, TraceFile};
use crate::output::{print_json, say};
use crate::program::{ProgramArgs, StartArgs};
use crate::report::counted;
use crate::run::Stepper;
use crate::stop::{Done, Stop, verdict};

/// Show the microsteps of one instant, and why a signal is present, absent or stuck
#[derive(Args)]
#[command(after_help = "Examples:
  echo '; A; B;' | lockstep explain abro.strl --signal O
  lockstep explain abro.strl abro.eso --trace 0 --instant 2 --json")]
pub struct Explain {
    #[command(flatten)]
    program: ProgramArgs,
    /// A file of traces [default: standard input]
    #[arg(value_name = "TRACE", default_value = "-", hide_default_value = true)]
    file: PathBuf,
    /// The instant, counted from 0 [default: the one that fails, or else the last]
    #[arg(long, value_name = "N")]
    instant: Option<u64>,
    /// The trace, by its name or else by its number from 0 [default: the first]
    #[arg(long, value_name = "NAME")]
    trace: Option<String>,
    /// Give the chain of causes behind this signal, which may be a local one
    #[arg(long)]
    signal: Option<String>,
    /// Print the explanation as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    start: StartArgs,
}

impl Explain {
    pub fn execute(self) -> Done {
        let program = self.program.load(&Tuning::default())?;
        let mut file = self.input.open(&self.file, program.interface(), false, drop)?;
        self.find_trace(&mut file)?;
        let mut stepper = Stepper::new(program, &self.start, false)?;
        let (instant, state, inputs) = self.find_instant(&mut file, &mut stepper)?;
        let explanation = stepper.program.explain(&state, &inputs, self.signal.as_deref());
        let explanation = explanation.map_err(Stop::usage)?;
        let printed = match self.json {
            true => print_json(&json!(explanation)),
            false => say(format!("instant {instant}\n{explanation}")),
        };
        verdict(explanation.error.is_none(), printed)
    }

    fn find_trace(&self, file: &mut TraceFile) -> Done {
        let mut traces = 0;
        while let Some(item) = file.read()? {
            if let Item::Trace(name) = item {
                let name = name.unwrap_or_else(|| traces.to_string());
                if self.trace.as_ref().is_none_or(|wanted| *wanted == name) {
                    return Ok(());
                }
                traces += 1;
            }
        }
        let wanted = self.trace.as_deref().unwrap_or("to explain");
        let (file, traces) = (&file.name, counted(traces, "trace"));
        Err(Stop::Usage(format!("there is no trace {wanted}: {file} has {traces}")))
    }

    /// The number of the instant, the state before it and its inputs.
    fn find_instant(
        &self,
        file: &mut TraceFile,
        stepper: &mut Stepper,
    ) -> Done<(u64, State, Event)> {
        let mut last = None;
        while let Some(Item::Instant(instant)) = file.read()? {
            let number = stepper.instant;
            let found = (number, stepper.state.clone(), instant.inputs.clone());
            if self.instant == Some(number) {
                return Ok(found);
            }
            match (stepper.react(&instant.inputs)?, self.instant) {
                (Ok(_), _) => last = Some(found),
                (Err(_), None) => return Ok(found),
                (Err(error), Some(wanted)) => {
                    let cause = error.message();
                    let message = format!(
                        "instant {wanted} is not reached, as instant {number} fails: {cause}"
                    );
                    return Err(Stop::Wrong(message));
                }
            }
        }
        last.filter(|_| self.instant.is_none()).ok_or_else(|| {
            let instants = counted(stepper.instant, "instant");
            Stop::Usage(format!("the trace has {instants}, and they count from 0"))
        })
    }
}
