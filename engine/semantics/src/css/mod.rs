//! The constructive state semantics (§6), with data. The program stays, and its tags move.

mod resume;
mod scopes;
mod start;
mod term;

use lockstep_kernel::{Code, Event, Kernel, NodeId, Reaction, State};

pub use scopes::Rules;
pub use term::Term;

use crate::environment::union;
use crate::instant::Instant;
use crate::{Error, Form, Memory, Semantics, Signals};

/// The start rules, then the resumption rules. The paper has none for `abort`, `repeat` and data.
#[rustfmt::skip]
pub const RULES: [&str; 51] = [
    "s:nothing", "s:pause", "s:exit", "s:emit", "s:awimm+", "s:awimm-", "s:then", "s:else",
    "s:suspend", "s:loop", "s:trap", "s:shift", "s:seq_k", "s:seq_0", "s:parallel", "s:CSig+",
    "s:CSig-", "s:abort", "s:repeat", "s:var", "s:assign", "s:if+", "s:if-", "r:pause", "r:awimm+",
    "r:awimm-", "r:then", "r:else", "r:suspend+", "r:suspend-", "r:loop_k", "r:loop_0", "r:trap",
    "r:shift", "r:seq_k", "r:seq_0", "r:seq_q", "r:both", "r:left", "r:right", "r:CSig+",
    "r:CSig-", "r:abort+", "r:abort-", "r:abort_n", "r:repeat_k", "r:repeat_0", "r:repeat_end",
    "r:var", "r:if+", "r:if-",
];

#[derive(Clone, Debug, PartialEq)]
pub struct Transition<'k> {
    pub emitted: Signals,
    pub code: Code,
    pub term: Term<'k>,
}

type Derived<'k> = Result<Transition<'k>, Error>;

pub(crate) fn react(kernel: &Kernel, state: &State, event: &Event) -> Result<Reaction, Error> {
    let instant = Instant::admit(Semantics::Css, kernel, state, event)?;
    if state.is_terminated(kernel) {
        return Ok(instant.reaction(&Signals::new(), Code::TERMINATE, |_| None, |_| ()));
    }
    let mut rules = Rules::polynomial(kernel, state, event)?;
    let Transition { emitted, code, term } = rules.step(&Term::of(kernel, state))?;
    let values = rules.interface_values()?;
    let value = |signal: lockstep_kernel::SignalId| values[signal.index()].clone();
    Ok(instant.reaction(&emitted, code, value, |next| term.store(kernel, next)))
}

impl<'k> Rules<'k> {
    /// Starts a statement or resumes a state. Where no rule applies, the error is
    /// [`Failure::NonConstructive`](lockstep_kernel::Failure::NonConstructive).
    pub fn step(&mut self, term: &Term<'k>) -> Derived<'k> {
        lockstep_kernel::recurse(|| match term {
            Term::Inert(stmt) => self.start(stmt),
            Term::Active(node) => self.resume(node),
        })
    }

    /// The rules parallel and both.
    fn parallel(&mut self, origin: NodeId, p: &Term<'k>, q: &Term<'k>) -> Derived<'k> {
        let (left, right) = (self.step(p)?, self.step(q)?);
        let premise = right.recoded(|code| code.max(left.code)).after(left.emitted);
        Ok(premise.inside(origin, |q| Form::Par(left.term, q)))
    }
}

impl<'k> Transition<'k> {
    fn axiom(code: Code, origin: NodeId, form: Form<'k, Term<'k>>) -> Transition<'k> {
        let term = Term::new(code, origin, form, Memory::default());
        Transition { emitted: Signals::new(), code, term }
    }

    fn terminates(&self) -> bool {
        self.code == Code::TERMINATE
    }

    fn recoded(self, recode: impl FnOnce(Code) -> Code) -> Transition<'k> {
        Transition { code: recode(self.code), ..self }
    }

    /// Adds what another premise has emitted.
    fn after(self, emitted: Signals) -> Transition<'k> {
        Transition { emitted: union(emitted, self.emitted), ..self }
    }

    /// The conclusion that puts this premise's term back in its context.
    fn inside(
        self,
        origin: NodeId,
        context: impl FnOnce(Term<'k>) -> Form<'k, Term<'k>>,
    ) -> Transition<'k> {
        self.keeping(Memory::default(), origin, context)
    }

    /// The same, for a context that has a memory.
    fn keeping(
        self,
        memory: Memory,
        origin: NodeId,
        context: impl FnOnce(Term<'k>) -> Form<'k, Term<'k>>,
    ) -> Transition<'k> {
        Transition { term: Term::new(self.code, origin, context(self.term), memory), ..self }
    }
}
