//! Proofs about every run of a program, and the explanation of one instant.

use std::fmt;
use std::time::{Duration, Instant};

use lockstep_circuit::prove::{self, Budget, Goal, Verdict};
use lockstep_kernel::{Event, SignalId, State};
use lockstep_semantics::explanation::{Explanation, UnknownSignal};
use lockstep_trace::{Format, Ports, SignalError, Writer};

use crate::cancel::Cancel;
use crate::executable::Executable;
use crate::failure::ReactionError;

#[derive(Clone, Debug)]
pub struct CheckOptions {
    /// Prove that no signal of this name is ever emitted, in place of constructiveness.
    pub never: Option<String>,
    pub time: Duration,
    pub memory_bytes: usize,
    pub cancel: Cancel,
}

#[derive(Clone, Debug)]
pub enum Proof {
    Proved {
        reason: String,
    },
    Refuted(Counterexample),
    /// No trace of up to `safe_instants` instants refutes it.
    Unknown {
        reason: String,
        safe_instants: usize,
    },
}

/// A shortest trace whose last instant is stuck, or emits the signal.
#[derive(Clone, Debug)]
pub struct Counterexample {
    /// Valued inputs carry the zero of their type.
    pub trace: Vec<Event>,
    pub esi: String,
    /// Running the trace does not show the fault: it takes outcomes of data tests that these values
    /// do not give, and perhaps none do.
    pub rests_on_data: bool,
    /// The error that running the trace ends in.
    pub error: Option<ReactionError>,
}

impl Default for CheckOptions {
    fn default() -> CheckOptions {
        let (time, memory_bytes) = (Duration::from_secs(60), 1 << 30);
        CheckOptions { never: None, time, memory_bytes, cancel: Cancel::default() }
    }
}

impl Executable {
    pub fn explain(
        &self,
        state: &State,
        event: &Event,
        signal: Option<&str>,
    ) -> Result<Explanation, UnknownSignal> {
        lockstep_semantics::explain(self.kernel(), state, event, signal)
    }

    pub fn check(&self, options: &CheckOptions) -> Result<Proof, SignalError> {
        let goal = match &options.never {
            None => Goal::Constructive,
            Some(name) => Goal::NeverEmitted(self.signals_named(name)?),
        };
        let cancel = options.cancel.clone();
        let budget =
            Budget::new(options.time, options.memory_bytes).or_until(move || cancel.is_cancelled());
        let started = Instant::now();
        Ok(match prove::prove(self.kernel(), &goal, &budget) {
            Verdict::Proved(method) => Proof::Proved { reason: method.to_string() },
            Verdict::Refuted(trace) => self.confirm(&goal, trace),
            Verdict::Unknown { limit, safe_instants } => {
                let seconds = started.elapsed().as_secs_f64();
                Proof::Unknown { reason: format!("{limit} after {seconds:.1} s"), safe_instants }
            }
        })
    }

    fn signals_named(&self, name: &str) -> Result<Vec<SignalId>, SignalError> {
        let signals = (0..).map(SignalId).zip(self.kernel().signals());
        let named: Vec<SignalId> =
            signals.filter(|(_, signal)| signal.name == name).map(|(id, _)| id).collect();
        if named.is_empty() {
            Ports::outputs_and_locals(self.kernel()).resolve(name)?;
        }
        Ok(named)
    }

    /// Runs a trace that the prover found, since it took every data test as free.
    fn confirm(&self, goal: &Goal, trace: Vec<Event>) -> Proof {
        let (last, earlier) = trace.split_last().expect("a counterexample has an instant");
        let step = |state: State, event| self.react(&state, event).map(|reaction| reaction.next);
        let before_last = earlier.iter().try_fold(self.initial_state(), step);
        let (is_shown, error) = match before_last {
            Err(error) => (false, Some(error)),
            Ok(state) => {
                let error = self.react(&state, last).err();
                let is_shown = match goal {
                    Goal::Constructive => error.as_ref().is_some_and(|error| {
                        matches!(
                            error.failure(),
                            Some(lockstep_kernel::Failure::NonConstructive { .. })
                        )
                    }),
                    Goal::NeverEmitted(signals) => self.emits(&state, last, signals),
                };
                (is_shown, error)
            }
        };
        if !is_shown && self.kernel().is_pure() {
            let reason = "the prover's counterexample does not fail when it is run; \
                          this is a fault of Lockstep";
            return Proof::Unknown { reason: reason.to_owned(), safe_instants: 0 };
        }
        let esi = self.as_esi(&trace).expect("a vector accepts every write");
        Proof::Refuted(Counterexample { trace, esi, rests_on_data: !is_shown, error })
    }

    fn emits(&self, state: &State, event: &Event, signals: &[SignalId]) -> bool {
        let Ok(machine) = self.probed_machine() else { return false };
        let mut instance = machine.instance();
        instance.set_state(state);
        let is_emitter =
            |node| signals.iter().any(|&signal| self.kernel().emitters(signal).contains(node));
        instance.react(event).is_some()
            && (machine.circuit().probes.iter().zip(instance.reached()))
                .any(|((node, _), reached)| reached && is_emitter(node))
    }

    fn as_esi(&self, trace: &[Event]) -> std::io::Result<String> {
        let mut writer = Writer::new(Vec::new(), self.interface(), Format::Esi);
        writer.trace(None)?;
        trace.iter().try_for_each(|event| writer.instant(event, None))?;
        Ok(String::from_utf8_lossy(&writer.finish()?).into_owned())
    }
}

impl Proof {
    pub fn verdict(&self) -> &'static str {
        match self {
            Proof::Proved { .. } => "proved",
            Proof::Refuted(_) => "refuted",
            Proof::Unknown { .. } => "unknown",
        }
    }
}

/// The verdict and its reason, without the counterexample's trace.
impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.verdict())?;
        match self {
            Proof::Proved { reason } => f.write_str(reason),
            Proof::Unknown { reason, safe_instants: 0 } => f.write_str(reason),
            Proof::Unknown { reason, safe_instants } => {
                write!(f, "{reason}; it holds until instant {}", safe_instants - 1)
            }
            Proof::Refuted(Counterexample { trace, rests_on_data, error, .. }) => {
                write!(f, "in instant {}, ", trace.len() - 1)?;
                match (rests_on_data, error) {
                    (true, _) => f.write_str(
                        "if data tests can go either way. This rests on that assumption: \
                         the trace does not show the fault with the values that it has",
                    ),
                    (false, Some(error)) => error.fmt(f),
                    (false, None) => f.write_str("the signal is emitted"),
                }
            }
        }
    }
}
