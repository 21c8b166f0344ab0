//! The interactive simulator, in the manner of Esterel's own. No mistake ends the session.

use std::io::{self, BufRead, Write};

use lockstep_kernel::{Event, State};
use lockstep_trace::{Error, Format, Interface, Item, Ports, ReadOptions, Reader, Spelled, text};

use crate::output::say;
use crate::report;
use crate::run::Stepper;
use crate::stop::{Done, Stop};

const HELP: &str = "\
A B Speed(3);   react with these inputs; `;` alone is an instant with none
! reset;        start again
! state;        show the active pauses
! why O;        explain a signal in the last instant
?               show this help
.               leave (or Ctrl-D)";

struct Session<'a> {
    stepper: &'a mut Stepper,
    /// The state and the inputs of the last instant that was tried.
    last: Option<(State, Event)>,
    /// Lines that wait for their `;`.
    typed: String,
}

pub fn simulate(stepper: &mut Stepper) -> Done {
    let name = stepper.program.kernel().name().to_owned();
    let mut session = Session { stepper, last: None, typed: String::new() };
    report::note(format!("{}\nType inputs and then `;`, or `?` for help.", session.signals()));
    loop {
        let prompt = if session.typed.is_empty() { &name } else { "..." };
        write!(io::stdout(), "{prompt}> ")?;
        io::stdout().flush()?;
        let mut line = Vec::new();
        if io::stdin().lock().read_until(b'\n', &mut line).map_err(Stop::wrong)? == 0 {
            if !session.typed.is_empty() {
                report::warning("the last instant has no `;`, and was not run");
            }
            return say("");
        }
        match text::decode(&line) {
            Ok(line) if matches!(line.text.trim(), "." | ".;") => return Ok(()),
            Ok(line) => session.obey(&line.text)?,
            Err(error) => report::error(error.message()),
        }
    }
}

impl Session<'_> {
    fn obey(&mut self, line: &str) -> Done {
        let command = line.trim().trim_end_matches(';');
        let words = command.strip_prefix('!').map(|words| Vec::from_iter(words.split_whitespace()));
        match words.as_deref() {
            None if command == "?" => say(format!("{}\n{HELP}", self.signals())),
            Some(["state"]) => self.show_state(),
            Some(["why", signal]) => self.explain(Some(signal)),
            Some(["why"]) => self.explain(None),
            _ => self.take_inputs(line),
        }
    }

    fn take_inputs(&mut self, line: &str) -> Done {
        let typed = std::mem::take(&mut self.typed) + line;
        match parse(&typed, self.stepper.program.interface()) {
            Err(error) if error.is_unfinished() => self.typed = typed,
            Err(error) => report::error(error.message()),
            Ok(steps) => {
                for step in steps {
                    match step {
                        Some(inputs) => self.react(inputs)?,
                        None => {
                            self.stepper.reset();
                            self.last = None;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn react(&mut self, inputs: Event) -> Done {
        let before = self.stepper.state.clone();
        let result = self.stepper.react(&inputs)?;
        self.last = Some((before, inputs));
        let program = &self.stepper.program;
        match result {
            Ok(outputs) => {
                let spelled = Spelled(program.interface().outputs(), &outputs);
                say(format!("--- Output: {spelled}").trim_end())?;
                match program.is_terminated(&self.stepper.state) {
                    true => say("--- Terminated"),
                    false => Ok(()),
                }
            }
            Err(error) => say(format!("--- Error: {}", error.message())),
        }
    }

    fn show_state(&self) -> Done {
        let Stepper { program, state, instant, .. } = &*self.stepper;
        say(format!("--- Before instant {instant}"))?;
        program.active_pauses(state).iter().try_for_each(|pause| {
            let at = &pause.location;
            say(format!("--- Paused at {}:{}:{}", at.file, at.line, at.column))
        })
    }

    fn explain(&self, signal: Option<&str>) -> Done {
        match self
            .last
            .as_ref()
            .map(|(state, inputs)| self.stepper.program.explain(state, inputs, signal))
        {
            Some(Ok(explanation)) => return say(explanation),
            Some(Err(error)) => report::error(error),
            None => report::error("there is no instant to explain yet"),
        }
        Ok(())
    }

    fn signals(&self) -> String {
        let list = |ports: &Ports| {
            let names = ports.iter().map(|port| match port.ty {
                Some(ty) => format!(" {}({ty})", port.name),
                None => format!(" {}", port.name),
            });
            names.collect::<String>()
        };
        let interface = self.stepper.program.interface();
        format!("Inputs:{}\nOutputs:{}", list(interface.inputs()), list(interface.outputs()))
    }
}

/// The inputs of each instant that was typed, with `None` for a reset.
fn parse(typed: &str, interface: &Interface) -> Result<Vec<Option<Event>>, Error> {
    let text = format!("! reset;\n{typed}");
    let options = ReadOptions { format: Some(Format::Esi), ..ReadOptions::default() };
    let mut reader = Reader::new(text.as_bytes(), interface, &options)?;
    reader.read()?;
    let mut steps = Vec::new();
    while let Some(item) = reader.read()? {
        steps.push(match item {
            Item::Trace(_) => None,
            Item::Instant(instant) => Some(instant.inputs.clone()),
        });
    }
    Ok(steps)
}
