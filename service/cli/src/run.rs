//! `lockstep run`: one instance, one reaction at a time.

use std::cell::RefCell;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::Args;
use lockstep_engine::unstable::{Executable, ReactionError, Sample};
use lockstep_kernel::{Event, State};
use lockstep_trace::{Item, Outcome, Writer};

use crate::input::{InputArgs, TraceFile, instant_place};
use crate::output::{OutputArgs, Sink, save};
use crate::program::{EngineArgs, ProgramArgs, StartArgs};
use crate::reproduce::mismatch;
use crate::stop::{Done, verdict};
use crate::{report, simulator};

/// Run traces and print the reactions; on a terminal, simulate interactively
#[derive(Args)]
#[command(after_help = "Examples:
  lockstep run abro.strl abro.eso
  echo '; A; B; R;' | lockstep run abro.strl --format diagram
  lockstep run main.strl log.csv --source lib.strl --const LIMIT=3 --output log.vcd")]
pub struct Run {
    #[command(flatten)]
    program: ProgramArgs,
    /// A file of traces [default: standard input]
    trace: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    engine: EngineArgs,
    /// Check every reaction against the reference semantics
    #[arg(long)]
    validate: bool,
    #[command(flatten)]
    start: StartArgs,
    /// Write a snapshot of the state in which the last trace ends
    #[arg(long, value_name = "FILE")]
    save_snapshot: Option<PathBuf>,
    /// Simulate interactively, even if standard input is not a terminal
    #[arg(long, short, conflicts_with_all = ["trace", "format", "output", "input_format"])]
    interactive: bool,
}

/// One instance on its way through a trace.
pub struct Stepper {
    pub program: Executable,
    pub state: State,
    /// The number of the next reaction in this trace.
    pub instant: u64,
    start: (State, u64),
    validates: bool,
}

impl Stepper {
    pub fn new(program: Executable, start: &StartArgs, validates: bool) -> Done<Stepper> {
        let start = start.load(&program)?;
        Ok(Stepper { program, state: start.0.clone(), instant: 0, start, validates })
    }

    pub fn reset(&mut self) {
        (self.state, self.instant) = (self.start.0.clone(), 0);
    }

    /// A reaction that fails changes nothing. One that the reference disputes stops the command.
    pub fn react(&mut self, inputs: &Event) -> Done<Result<Event, ReactionError>> {
        let result = self.program.react(&self.state, inputs);
        if let Some(reproducer) = result.as_ref().err().and_then(ReactionError::mismatch) {
            return Err(mismatch(reproducer));
        }
        if self.validates {
            let sample = Sample::new(&self.program, self.state.clone(), inputs.clone(), &result);
            sample.check().map_err(|reproducer| mismatch(&reproducer))?;
        }
        Ok(result.map(|reaction| {
            (self.state, self.instant) = (reaction.next, self.instant + 1);
            reaction.outputs
        }))
    }

    fn snapshot(&self) -> Vec<u8> {
        self.program.snapshot(&self.state, self.start.1.saturating_add(self.instant))
    }
}

impl Run {
    pub fn execute(self) -> Done {
        let program = self.program.load(&self.engine.tuning())?;
        let mut stepper = Stepper::new(program, &self.start, self.validate)?;
        let is_typed = self.trace.is_none() && io::stdin().is_terminal();
        let is_plain = !self.output.is_given() && self.input.input_format.is_none();
        let mut has_failed = false;
        let done = match self.interactive || is_typed && is_plain {
            true => simulator::simulate(&mut stepper),
            false => self.run_file(&mut stepper, &mut has_failed),
        };
        if let (Ok(()), Some(path)) = (&done, &self.save_snapshot) {
            save(Some(path), stepper.snapshot())?;
        }
        verdict(!has_failed, done)
    }

    fn run_file(&self, stepper: &mut Stepper, has_failed: &mut bool) -> Done {
        let interface = stepper.program.interface().clone();
        let writer = RefCell::new(self.output.writer(&interface)?);
        // Whoever feeds a pipe may wait for one answer before asking again. A write that fails
        // here fails again in `print_reactions`.
        let flush = |_| drop(writer.borrow_mut().flush());
        let path = self.trace.as_deref().unwrap_or(Path::new("-"));
        let mut file = self.input.open(path, &interface, false, flush)?;
        let done = print_reactions(stepper, &mut file, &writer, has_failed);
        drop(file);
        // The reactions before a faulty line are still shown, but replace no file.
        let sink = writer.into_inner().finish();
        done?;
        sink?.finish()
    }
}

fn print_reactions(
    stepper: &mut Stepper,
    file: &mut TraceFile,
    writer: &RefCell<Writer<Sink>>,
    has_failed: &mut bool,
) -> Done {
    let file_name = file.name.clone();
    let (mut traces, mut trace_name, mut has_ended) = (0, None, false);
    while let Some(item) = file.read()? {
        let mut writer = writer.borrow_mut();
        match item {
            Item::Trace(name) => {
                writer.trace(name.as_deref())?;
                stepper.reset();
                (traces, trace_name, has_ended) = (traces + 1, name, false);
            }
            Item::Instant(_) if has_ended => {}
            Item::Instant(instant) => {
                let outcome = stepper.react(&instant.inputs)?.map_or_else(
                    |error| {
                        let (name, number) = (trace_name.as_deref(), stepper.instant);
                        let place =
                            instant_place(&file_name, instant.line, traces - 1, name, number);
                        report::error(format!("{place}: {}", error.message()));
                        (has_ended, *has_failed) = (true, true);
                        Outcome::Error(error.code().to_owned())
                    },
                    Outcome::Outputs,
                );
                writer.instant(&instant.inputs, Some(&outcome))?;
            }
        }
    }
    Ok(())
}
