//! The microsteps of an instant, as a list for people.

use lockstep_kernel::{Event, Kernel, NodeId, SignalId, State};

use super::{Decided, MAX_MICROSTEPS, Microstep, Places};
use crate::instant::Instant;
use crate::micro::{Change, Microstate, Output};
use crate::{Error, Semantics, Status};

struct Taken {
    rule: &'static str,
    node: NodeId,
    change: Change,
    executed: bool,
    decided: Option<(SignalId, bool)>,
}

/// The steps, and a note if some or all are missing.
pub(super) fn list(
    kernel: &Kernel,
    state: &State,
    event: &Event,
    places: &Places,
) -> (Vec<Microstep>, Option<String>) {
    let none = |reason: &str| (Vec::new(), Some(format!("There are no microsteps: {reason}.")));
    let admitted = Instant::admit(Semantics::Micro, kernel, state, event);
    let mut microstate = match admitted.and_then(|_| Microstate::of_instant(kernel, state, event)) {
        Ok(_) if state.is_terminated(kernel) => return none("the program has terminated"),
        Ok(microstate) => microstate,
        Err(Error::NeedsPure(_)) => {
            return none("they are defined for pure programs only, and this one has data");
        }
        Err(Error::Failed(_)) => return none("the inputs are refused before the instant begins"),
        Err(_) => return none("the program is too large to list them"),
    };
    let (mut all, mut essential, mut total) = (Vec::new(), Vec::new(), 0);
    microstate.run(|microstate, step, decided| {
        let executed = match &step.change {
            Change::Input(part, input) => {
                let moved = !step.rule.contains("Go") || input.go == Status::Present;
                moved && input.executes(microstate[*part].sel) == Status::Present
            }
            Change::Output(output) => matches!(output, Output::Black(_)),
        };
        let (rule, node) = (step.rule, microstate[step.at].origin());
        let taken = || Taken { rule, node, change: step.change.clone(), executed, decided };
        total += 1;
        all.extend((total <= MAX_MICROSTEPS).then(taken));
        if (executed || decided.is_some()) && essential.len() < MAX_MICROSTEPS {
            essential.push(taken());
        }
    });
    let note = (total > MAX_MICROSTEPS).then(|| {
        format!(
            "Of {total} microsteps, these are the first {} that move control or decide a signal.",
            essential.len()
        )
    });
    let listed = if note.is_some() { essential } else { all };
    (listed.into_iter().map(|taken| taken.describe(kernel, places)).collect(), note)
}

impl Taken {
    fn describe(self, kernel: &Kernel, places: &Places) -> Microstep {
        let sign = |wire: Status| wire.known().map_or('⊥', |high| if high { '+' } else { '−' });
        let effect = match self.change {
            Change::Input(_, input) => format!("Go{} Res{}", sign(input.go), sign(input.res)),
            Change::Output(output) => output.to_string(),
        };
        let decided =
            |(signal, present)| Decided { signal: kernel.signal(signal).name.clone(), present };
        Microstep {
            rule: self.rule.to_owned(),
            effect,
            executed: self.executed,
            place: places.of(self.node),
            signals: self.decided.into_iter().map(decided).collect(),
        }
    }
}
