//! A reaction on which the fast path and the CBS disagreed, with all that it takes to run it again.

use std::fmt;
use std::sync::Arc;

use lockstep_kernel::{Event, Reaction, Row, State};
use lockstep_runtime::Backend;
use lockstep_trace::packed::Frame;
use lockstep_trace::{Outcome, Spelled};

use super::{Answer, Checking};
use crate::CompileError;
use crate::executable::{Definition, Executable, Tuning};
use crate::replay::{ReplayOptions, Replayer};

/// Clones share one copy.
#[derive(Clone, Debug)]
pub struct Reproducer(pub(super) Arc<Case>);

#[derive(Debug)]
pub(super) struct Case {
    pub definition: Arc<Definition>,
    /// The name of the back end or the semantics that gave `fast`.
    pub engine: String,
    pub state: State,
    pub event: Event,
    pub fast: Answer,
    pub reference: Answer,
}

/// What this release, on this machine, makes of a [`Reproducer`].
#[derive(Debug)]
pub struct Rerun {
    recorded: Reproducer,
    engine: &'static str,
    /// Why the state cannot react, or else the CBS's answer and that of each fast path.
    answers: Result<(Answer, [PathAnswer; 3]), String>,
}

type PathAnswer = (&'static str, Answer);

impl Reproducer {
    pub(crate) fn new(
        program: &Executable,
        state: State,
        event: Event,
        fast: Answer,
        reference: Answer,
    ) -> Reproducer {
        let (definition, engine) = (program.definition().clone(), program.backend_name().into());
        Reproducer(Arc::new(Case { definition, engine, state, event, fast, reference }))
    }

    pub fn program_id(&self) -> &str {
        &self.0.definition.id
    }

    /// Compiles the program afresh, for the recorded back end if this processor has it, and runs
    /// the reaction by the CBS, alone, in a batch and as a replay.
    pub fn replay(&self) -> Result<Rerun, CompileError> {
        let Case { definition, engine, state, event, .. } = &*self.0;
        let tuning = Tuning {
            semantics: engine.parse().ok(),
            backend: engine.parse().ok().filter(|backend| Backend::available().contains(backend)),
            ..Tuning::default()
        };
        let program = Executable::load(definition.clone(), &tuning)?;
        let answers = match program.admit(state) {
            Err(refusal) => Err(refusal.to_string()),
            Ok(()) => Ok((
                Answer::of_reference(&program, state, event),
                [
                    ("alone", Answer::of(&program.react(state, event))),
                    ("in a batch", batched(&program, state, event)),
                    ("in a replay", replayed(&program, state, event)?),
                ],
            )),
        };
        Ok(Rerun { recorded: self.clone(), engine: program.backend_name(), answers })
    }
}

/// Enough instances to be run as lanes.
const BATCH: usize = 64;

fn batched(program: &Executable, state: &State, event: &Event) -> Answer {
    let inputs = Row::of(program.kernel().inputs(), event);
    let result = program.react_batch(&[(state, &inputs); BATCH]).swap_remove(0);
    Answer::of(&result.map(|reaction| reaction.with_event(program.kernel())))
}

fn replayed(program: &Executable, state: &State, event: &Event) -> Result<Answer, CompileError> {
    let options = ReplayOptions { start: Some(state.clone()), ..ReplayOptions::default() };
    let mut replayer = Replayer::new(program, options)?;
    let inputs = Frame::of_traces(program.interface(), &[std::slice::from_ref(event); BATCH]);
    let results = replayer.feed(&inputs, Checking::Off).expect("the frame is the program's");
    Ok(match results.result(program.interface(), 0, 0).zip(replayer.state(0)) {
        Some((Outcome::Outputs(outputs), next)) => Answer::Reacted(Reaction { outputs, next }),
        Some((Outcome::Error(code), _)) => Answer::Failed(code.into()),
        None => unreachable!("the first lane has an instant"),
    })
}

impl Rerun {
    /// Whether a fast path disagrees with the CBS now. `false` if the state cannot react.
    pub fn still_differs(&self) -> bool {
        self.answers.as_ref().is_ok_and(|(reference, fast)| {
            fast.iter().any(|(_, answer)| !answer.agrees_with(reference))
        })
    }
}

impl Case {
    fn describe_state(&self, state: &State) -> String {
        let kernel = &self.definition.kernel;
        let words: Vec<String> = state.words.iter().map(|word| format!("{word:#x}")).collect();
        let values = state.values.iter().map(|value| match value {
            Some(value) => format!(" {value}"),
            None => " unset".to_owned(),
        });
        let status = if state.is_terminated(kernel) { "terminated" } else { "running" };
        format!("{status} [{}{}]", words.join(" "), values.collect::<String>())
    }

    fn describe(&self, answer: &Answer) -> String {
        match answer {
            Answer::Failed(code) => format!("error {}", code.escape_debug()),
            Answer::Reacted(Reaction { outputs, next }) => {
                let outputs = Spelled(self.definition.interface.outputs(), outputs);
                format!("outputs {{{outputs}}}, then {}", self.describe_state(next))
            }
        }
    }
}

impl fmt::Display for Reproducer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let case = &*self.0;
        let Definition { id, kernel, interface, .. } = &*case.definition;
        writeln!(f, "{} ({id}) on {}", kernel.name(), case.engine)?;
        writeln!(f, "  state:       {}", case.describe_state(&case.state))?;
        writeln!(f, "  inputs:      {{{}}}", Spelled(interface.inputs(), &case.event))?;
        writeln!(f, "  fast path:   {}", case.describe(&case.fast))?;
        write!(f, "  reference:   {}", case.describe(&case.reference))
    }
}

impl std::error::Error for Reproducer {}

impl fmt::Display for Rerun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (reference, fast) = match &self.answers {
            Ok(answers) => answers,
            Err(refusal) => {
                return write!(f, "an earlier reaction went wrong, for this is {refusal}");
            }
        };
        writeln!(f, "now, on {}", self.engine)?;
        for (path, answer) in
            fast.iter().map(|(path, it)| (*path, it)).chain([("reference", reference)])
        {
            writeln!(f, "  {:12} {}", format!("{path}:"), self.recorded.0.describe(answer))?;
        }
        f.write_str(match self.still_differs() {
            true => "the mismatch is reproduced",
            false => {
                "the mismatch is not reproduced: every fast path now agrees with the reference"
            }
        })
    }
}
