//! The microstep semantics (§7): information spreads through a coloured statement, wire by wire.
//!
//! The paper's loop rules cannot express reincarnation. Here the microstate of a resumed `p̂*` is
//! that of `p̂ ; p*`, so those rules only ever meet a loop that starts afresh.

mod colours;
mod convert;
mod rules;
mod valid_coloring;

use std::ops::Index;

use lockstep_kernel::{Event, Kernel, NodeId, Reaction, SignalId, State};

pub use colours::{Input, Output};
pub use rules::{Change, Microstep, RULES};

use crate::css::Term;
use crate::instant::Instant;
use crate::status::Statuses;
use crate::{Environment, Error, Form, Semantics, Signals, Status};

/// A statement of a microstate. A statement's id is lower than those of its parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MicroId(u32);

/// `sel in p out`
#[derive(Clone, Debug)]
pub struct Coloured<'k> {
    pub sel: bool,
    pub input: Input,
    pub form: Form<'k, MicroId>,
    pub output: Output,
    /// The statement as it was when the instant began.
    term: Term<'k>,
    parent: Option<MicroId>,
    /// The wire of each signal that the statement itself names, by rising signal.
    wires: Vec<(SignalId, usize)>,
}

/// The OR gate over the emitters of one incarnation of a signal.
#[derive(Clone, Debug)]
struct Wire {
    signal: SignalId,
    /// `None` for an interface signal.
    declaration: Option<MicroId>,
    pre: Option<bool>,
    /// What `to_event` gives, kept up to date so that a microstep needs no scan.
    status: Status,
    pending_emitters: usize,
    readers: Vec<MicroId>,
}

/// A program's microstate, with the event around it. An interface signal that is unknown in the
/// event acts as if declared around the program.
#[derive(Clone, Debug)]
pub struct Microstate<'k> {
    environment: Environment<'k>,
    statements: Vec<Coloured<'k>>,
    wires: Vec<Wire>,
}

pub(crate) fn react(kernel: &Kernel, state: &State, event: &Event) -> Result<Reaction, Error> {
    let instant = Instant::admit(Semantics::Micro, kernel, state, event)?;
    let mut microstate = Microstate::of_instant(kernel, state, event)?;
    microstate.run(|_, _, _| ());
    let (code, term) = match (&microstate[MicroId::ROOT].output, microstate.to_term()) {
        (Output::Black(code), Some(term)) => (*code, term),
        // A terminated program is neither started nor resumed.
        (&Output::DEAD, Some(term)) => (lockstep_kernel::Code::TERMINATE, term),
        _ => return Err(instant.stuck()),
    };
    Ok(instant.reaction(&microstate.emitted(), code, |_| None, |next| term.store(kernel, next)))
}

impl MicroId {
    pub const ROOT: MicroId = MicroId(0);

    fn index(self) -> usize {
        self.0 as usize
    }
}

impl<'k> Index<MicroId> for Microstate<'k> {
    type Output = Coloured<'k>;

    fn index(&self, id: MicroId) -> &Coloured<'k> {
        &self.statements[id.index()]
    }
}

impl Coloured<'_> {
    pub fn origin(&self) -> NodeId {
        match &self.term {
            Term::Inert(stmt) => stmt.origin,
            Term::Active(node) => node.origin,
        }
    }

    /// The counter when the instant began, or 0.
    fn count(&self) -> u32 {
        match &self.term {
            Term::Inert(_) => 0,
            Term::Active(node) => node.count().unwrap_or(0),
        }
    }

    fn wire(&self, signal: SignalId) -> usize {
        let found = self.wires.binary_search_by_key(&signal, |(signal, _)| *signal);
        self.wires[found.expect("every signal that a statement names is wired")].1
    }
}

impl<'k> Microstate<'k> {
    /// The microstate with which an instant of a pure program begins, its input colour set.
    pub fn of_instant(kernel: &'k Kernel, state: &State, event: &Event) -> Result<Self, Error> {
        let environment = Environment::new(Semantics::Micro, kernel, state, event);
        let mut microstate = Microstate::from_state(&Term::of(kernel, state), environment)?;
        microstate.set_gr(if state.has_started() { Input::RESUME } else { Input::START });
        Ok(microstate)
    }

    pub fn set_gr(&mut self, input: Input) {
        self.statements[MicroId::ROOT.index()].input = input;
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = MicroId> + use<> {
        (0..self.statements.len() as u32).map(MicroId)
    }

    /// Every microstep that can be taken now.
    pub fn enabled(&self) -> Vec<Microstep> {
        let mut steps = Vec::new();
        self.ids().for_each(|id| self.offer_rules(id, &mut |step| steps.push(step)));
        steps
    }

    /// Takes an enabled microstep. Returns the signal that it decides, if any.
    pub fn apply(&mut self, step: &Microstep) -> Option<(SignalId, bool)> {
        let wire = self.recolour(step).map(|wire| &self.wires[wire])?;
        Some((wire.signal, wire.status == Status::Present))
    }

    /// Returns the wire that the step decides.
    fn recolour(&mut self, step: &Microstep) -> Option<usize> {
        let output = match &step.change {
            Change::Input(part, input) => {
                self.statements[part.index()].input = *input;
                return None;
            }
            Change::Output(output) => output,
        };
        let statement = &mut self.statements[step.at.index()];
        statement.output = output.clone();
        let Form::Emit(signal, _) = statement.form else { return None };
        let index = statement.wire(signal);
        let wire = &mut self.wires[index];
        wire.pending_emitters -= 1;
        let emits = *output != Output::DEAD;
        let decides = wire.status == Status::Unknown && (emits || wire.pending_emitters == 0);
        decides.then(|| {
            wire.status = emits.into();
            index
        })
    }

    /// Takes microsteps until none is left, following each change to what it affects. `observe`
    /// sees each step before the next is chosen, with the signal that it decided.
    pub fn run(&mut self, mut observe: impl FnMut(&Self, &Microstep, Option<(SignalId, bool)>)) {
        let mut ahead: Vec<MicroId> = self.ids().rev().collect();
        while let Some(&id) = ahead.last() {
            let mut first = None;
            self.offer_rules(id, &mut |step| _ = first.get_or_insert(step));
            let Some(step) = first else {
                ahead.pop();
                continue;
            };
            let decided = self.recolour(&step).map(|wire| &self.wires[wire]);
            ahead.extend(decided.iter().flat_map(|wire| wire.readers.iter().rev()));
            ahead.extend(match step.change {
                Change::Input(part, _) => Some(part),
                Change::Output(_) => self[id].parent,
            });
            observe(self, &step, decided.map(|wire| (wire.signal, wire.status == Status::Present)));
        }
    }

    /// The Scott order: the same statement and Sel, and no colour with more information.
    pub fn at_most(&self, other: &Microstate<'k>) -> bool {
        let at_most = |(a, b): (&Coloured<'k>, &Coloured<'k>)| {
            (a.sel, &a.form) == (b.sel, &b.form)
                && a.input.at_most(b.input)
                && a.output.at_most(&b.output)
        };
        self.statements.len() == other.statements.len()
            && self.statements.iter().zip(&other.statements).all(at_most)
    }

    /// `Mmeasure`: how many wires are still unknown.
    pub fn measure(&self) -> usize {
        self.statements.iter().map(|p| p.input.unknown_wires() + p.output.unknown_wires()).sum()
    }

    pub fn is_total(&self) -> bool {
        self.measure() == 0
    }

    /// The interface signals that are emitted.
    pub fn emitted(&self) -> Signals {
        let event = self.to_event(MicroId::ROOT).into_iter();
        event.filter(|(_, status)| *status == Status::Present).map(|(signal, _)| signal).collect()
    }

    /// `E(s)` of the statement's own test, or `−` if it has none.
    fn test(&self, statement: &Coloured) -> Status {
        statement.form.test().map_or(Status::Absent, |test| Scope(self, statement).test(test))
    }
}

/// The event that rule signalC has built by the time it reaches a statement.
struct Scope<'a, 'k>(&'a Microstate<'k>, &'a Coloured<'a>);

impl Statuses for Scope<'_, '_> {
    fn status(&self, signal: SignalId) -> Status {
        self.0.wires[self.1.wire(signal)].status
    }

    fn pre(&self, signal: SignalId) -> Option<bool> {
        self.0.wires[self.1.wire(signal)].pre
    }

    fn is_first_instant(&self) -> bool {
        self.0.environment.is_first_instant()
    }
}
