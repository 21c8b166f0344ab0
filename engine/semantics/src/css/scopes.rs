//! Signals and variables in the CSS: the side conditions of CSig⁺ and CSig⁻, and the values.

use std::collections::VecDeque;

use lockstep_kernel::{
    Event, Expression, Failure, Kernel, NodeId, SignalId, State, Test, Value, VariableId,
};

use super::{Derived, Term};
use crate::data::{Emissions, Values};
use crate::instant::no_transition;
use crate::memory::{interface, received};
use crate::polynomial::Analysis;
use crate::status::Statuses;
use crate::{Environment, Error, Form, Memory, Node, Semantics, Status, Stmt, cbs};

/// What Must and Can say of one incarnation: its status, and `?S`.
type Settled = (Status, Option<Value>);

/// Applies the rules of one instant.
pub struct Rules<'k> {
    pub environment: Environment<'k>,
    /// For each signal, its incarnations in the order in which control enters them. `None` if the
    /// paper's own Must and Can are asked at each declaration.
    settled: Option<Vec<VecDeque<Settled>>>,
    signals: Vec<SignalValues>,
    variables: Vec<Option<Value>>,
}

#[derive(Default)]
struct SignalValues {
    previous: Option<Value>,
    /// `?S`. It is assumed on entering the declaration, as the status is.
    current: Option<Value>,
    emissions: Emissions,
}

impl<'k> Rules<'k> {
    /// With the paper's Must and Can, for pure programs.
    pub fn literal(environment: Environment<'k>) -> Rules<'k> {
        let kernel = environment.kernel;
        let signals = kernel.signals().iter().map(|_| SignalValues::default()).collect();
        Rules {
            environment,
            settled: None,
            signals,
            variables: vec![None; kernel.variables().len()],
        }
    }

    /// With their polynomial equivalent, computed once for the whole instant. The program has not
    /// terminated.
    pub fn polynomial(kernel: &'k Kernel, state: &State, event: &Event) -> Result<Self, Failure> {
        let mut analysis = Analysis::of(kernel, state, event)?;
        if analysis.is_stuck() {
            return Err(analysis.diagnosis());
        }
        let mut settled = vec![VecDeque::new(); kernel.signals().len()];
        for entered in analysis.incarnations.iter().filter(|&known| analysis.is_entered(known)) {
            settled[entered.signal.index()].push_back((entered.status, entered.value().cloned()));
        }
        let mut rules = Rules::literal(Environment::new(Semantics::Css, kernel, state, event));
        for signal in interface(kernel) {
            let (status, current) = settled[signal.index()].pop_front().unwrap_or_default();
            rules.environment.set(signal, status);
            rules.signals[signal.index()] = SignalValues {
                previous: Memory::load_signal(kernel, state, signal).value,
                current,
                emissions: Emissions::received(received(event, signal).and_then(Option::as_ref)),
            };
        }
        Ok(Rules { settled: Some(settled), ..rules })
    }

    /// The premise `s⁺ ∈ E` or `s⁻ ∈ E`.
    pub(super) fn holds(&self, test: &Test) -> Result<bool, Error> {
        self.environment.test(test).known().ok_or_else(no_transition)
    }

    /// Decides between CSig⁺ and CSig⁻, and extends the event.
    pub(super) fn enter<P>(
        &mut self,
        declaration: &Node<P>,
        s: SignalId,
        previous: Option<Value>,
        body: impl FnOnce() -> Stmt<'k>,
    ) -> Result<bool, Error> {
        self.environment.declare(declaration, s, Status::Unknown);
        let (status, current) = match &mut self.settled {
            Some(settled) => settled[s.index()].pop_front().unwrap_or_default(),
            None => {
                let rule = cbs::applicable(s, &body(), &mut self.environment)?.next();
                (rule.map_or(Status::Unknown, |(_, present)| present.into()), None)
            }
        };
        self.environment.set(s, status);
        self.signals[s.index()] = SignalValues { previous, current, ..SignalValues::default() };
        status.known().ok_or_else(no_transition)
    }

    /// The rest of those two rules.
    pub(super) fn signal(
        &mut self,
        at: NodeId,
        s: SignalId,
        initial: Option<&'k Expression>,
        body: &Term<'k>,
    ) -> Derived<'k> {
        let mut premise = self.step(body)?;
        let (emitted, value) = (premise.emitted.remove(&s), self.leave(s)?);
        let memory = Memory::of_signal(self.kernel(), s, emitted, value);
        Ok(premise.keeping(memory, at, |p| Form::Signal(s, initial, p)))
    }

    /// The value that a signal carries on, from what the rules have emitted.
    fn leave(&mut self, signal: SignalId) -> Result<Option<Value>, Failure> {
        let values = std::mem::take(&mut self.signals[signal.index()]);
        Ok(values.emissions.combine(self.kernel(), signal)?.or(values.previous))
    }

    /// The same for each interface signal, by id.
    pub(super) fn interface_values(&mut self) -> Result<Vec<Option<Value>>, Failure> {
        (0..self.signals.len() as u32).map(|signal| self.leave(SignalId(signal))).collect()
    }

    pub(super) fn emit(
        &mut self,
        signal: SignalId,
        value: Option<&Expression>,
        at: NodeId,
    ) -> Result<(), Failure> {
        let Some(value) = self.optional(value, at)? else { return Ok(()) };
        self.signals[signal.index()].emissions.add(self.environment.kernel, signal, at, value)
    }

    pub(super) fn optional(
        &self,
        expression: Option<&Expression>,
        at: NodeId,
    ) -> Result<Option<Value>, Failure> {
        expression.map(|expression| self.evaluate(expression, at)).transpose()
    }

    pub(super) fn assign(&mut self, variable: VariableId, value: Option<Value>) {
        self.variables[variable.index()] = value;
    }

    pub(super) fn var(
        &mut self,
        at: NodeId,
        x: VariableId,
        initial: Option<&'k Expression>,
        body: &Term<'k>,
    ) -> Derived<'k> {
        let premise = self.step(body)?;
        let memory = Memory::holding(self.variables[x.index()].take());
        Ok(premise.keeping(memory, at, |p| Form::Var(x, initial, p)))
    }
}

impl Values for Rules<'_> {
    fn kernel(&self) -> &Kernel {
        self.environment.kernel
    }

    fn variable(&self, variable: VariableId) -> Option<&Value> {
        self.variables[variable.index()].as_ref()
    }

    fn value(&self, signal: SignalId) -> Option<&Value> {
        self.signals[signal.index()].current.as_ref()
    }

    fn previous_value(&self, signal: SignalId) -> Option<&Value> {
        self.signals[signal.index()].previous.as_ref()
    }
}
