//! Between the paper's transitions and the product's states, events and reactions.

use lockstep_kernel::{Code, Event, Failure, Kernel, Reaction, SignalId, State, Value};

use crate::css::Term;
use crate::lbs::Transition;
use crate::memory::{check_relations, interface, received, terminated};
use crate::status::{Statuses, for_each_tested};
use crate::{Environment, Error, Form, Memory, Semantics, Signals, Status, Stmt, polynomial};

#[derive(Clone, Copy)]
pub(crate) struct Instant<'a> {
    pub kernel: &'a Kernel,
    pub state: &'a State,
    pub event: &'a Event,
}

/// What a behavioural semantics starts from.
pub(crate) struct Behaviour<'k> {
    pub program: Stmt<'k>,
    pub environment: Environment<'k>,
    pub instant: Instant<'k>,
}

/// What is left to execute, inside a declaration of each interface signal that the program both
/// emits and tests.
pub(crate) fn closed_program<'k>(
    semantics: Semantics,
    kernel: &'k Kernel,
    state: &'k State,
    event: &'k Event,
) -> Result<Behaviour<'k>, Error> {
    let instant = Instant::admit(semantics, kernel, state, event)?;
    let environment = Environment::new(semantics, kernel, state, event);
    let mut tested = vec![false; kernel.signals().len()];
    for test in kernel.statements().filter_map(|(_, statement)| statement.test()) {
        for_each_tested(test, |signal| tested[signal.index()] = true);
    }
    let rest =
        if state.has_started() { Term::of(kernel, state).expand() } else { Stmt::of(kernel) };
    let program = interface(kernel)
        .filter(|&signal| tested[signal.index()] && environment.status(signal) == Status::Unknown)
        .fold(rest, |p, signal| Stmt::new(kernel.root(), Form::Signal(signal, None, p)));
    Ok(Behaviour { program, environment, instant })
}

/// The error of a rule whose premise is a test of ⊥.
pub(crate) fn no_transition() -> Error {
    Failure::NonConstructive { unknown: Vec::new(), waiting: Vec::new() }.into()
}

impl<'a> Instant<'a> {
    pub fn admit(
        semantics: Semantics,
        kernel: &'a Kernel,
        state: &'a State,
        event: &'a Event,
    ) -> Result<Instant<'a>, Error> {
        if !semantics.supports(kernel) {
            return Err(Error::NeedsPure(semantics));
        }
        check_relations(kernel, event)?;
        Ok(Instant { kernel, state, event })
    }

    /// The error of an instant that has no transition. The polynomial CBS only supplies the names.
    pub fn stuck(self) -> Error {
        match polynomial::react(self.kernel, self.state, self.event) {
            Err(failure @ Failure::NonConstructive { .. }) => failure.into(),
            _ => no_transition(),
        }
    }

    pub fn reaction_of(self, transition: &Transition) -> Reaction {
        let store = |next: &mut State| transition.derivative.store(self.kernel, next);
        self.reaction(&transition.emitted, transition.code, |_| None, store)
    }

    /// `store` records what the program leaves active, and `value` is `?S` of an interface signal.
    pub fn reaction(
        self,
        emitted: &Signals,
        code: Code,
        value: impl Fn(SignalId) -> Option<Value>,
        store: impl FnOnce(&mut State),
    ) -> Reaction {
        let Instant { kernel, state, event } = self;
        let mut next = terminated(kernel);
        if state.is_terminated(kernel) {
            return Reaction { outputs: Event::new(), next };
        }
        let is_present = |signal| emitted.contains(&signal) || received(event, signal).is_some();
        if code == Code::PAUSE {
            store(&mut next);
            for signal in interface(kernel) {
                let memory = Memory::of_signal(kernel, signal, is_present(signal), value(signal));
                memory.store_signal(kernel, &mut next, signal);
            }
        }
        let outputs = kernel.outputs().iter().copied().filter(|&signal| is_present(signal));
        Reaction { outputs: outputs.map(|signal| (signal, value(signal))).collect(), next }
    }
}
