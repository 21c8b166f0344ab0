//! Terms `p̄`: states `p̂` and inert statements, with the expansion and base functions (§6.1).

use std::rc::Rc;

use lockstep_kernel::{Code, Kernel, NodeId, State, recurse};

use crate::Form::*;
use crate::{Form, Memory, Node, Stmt};

#[derive(Clone, Debug, PartialEq)]
pub enum Term<'k> {
    Inert(Stmt<'k>),
    /// An active pause or `awimm`, or a statement around one. It always has a memory.
    Active(Rc<Node<'k, Term<'k>>>),
}

impl<'k> Term<'k> {
    /// The term that a canonical state stands for.
    pub fn of(kernel: &'k Kernel, state: &State) -> Term<'k> {
        Term::tag(&Stmt::of(kernel), kernel, state)
    }

    fn tag(stmt: &Stmt<'k>, kernel: &Kernel, state: &State) -> Term<'k> {
        let form = stmt.form.map(|part| Term::tag(part, kernel, state));
        let pause = kernel.statement(stmt.origin).pause();
        if pause.is_some_and(|pause| state.is_active(pause)) || form.parts().any(Term::is_active) {
            Term::new(Code::PAUSE, stmt.origin, form, Memory::load(kernel, state, stmt.origin))
        } else {
            Term::Inert(stmt.clone())
        }
    }

    /// The term of a statement that has returned `code`. By δ, it is inert unless it pauses.
    pub(crate) fn new(
        code: Code,
        origin: NodeId,
        form: Form<'k, Term<'k>>,
        memory: Memory,
    ) -> Term<'k> {
        match code {
            Code::PAUSE => Term::Active(Rc::new(Node { form, origin, memory: Some(memory) })),
            _ => Term::Inert(Stmt::new(origin, form.map(Term::base))),
        }
    }

    pub fn is_active(&self) -> bool {
        matches!(self, Term::Active(_))
    }

    /// `ℬ`: the statement without its tags.
    pub fn base(&self) -> Stmt<'k> {
        match self {
            Term::Inert(stmt) => stmt.clone(),
            Term::Active(node) => Stmt::new(node.origin, node.form.map(Term::base)),
        }
    }

    /// `ℰ`: what is left to execute.
    pub fn expand(&self) -> Stmt<'k> {
        let node = match self {
            Term::Inert(stmt) => return Stmt::new(stmt.origin, Nothing),
            Term::Active(node) => node,
        };
        let expand = |p: &Term<'k>| recurse(|| p.expand());
        let new = |form| Stmt::new(node.origin, form);
        let started =
            |form| Stmt::started(node.origin, form, node.memory.clone().unwrap_or_default());
        match &node.form {
            Pause => started(Nothing),
            Await(s) => started(Await(s)),
            Present(_, p, q) | If(_, p, q) => expand(if p.is_active() { p } else { q }),
            Suspend(s, p) => new(Seq(new(AwaitNot(s)), new(Suspend(s, expand(p))))),
            Seq(p, Term::Inert(q)) => new(Seq(expand(p), q.clone())),
            Seq(_, q) => expand(q),
            Loop(p) => new(Seq(expand(p), self.base())),
            Repeat(count, p) => new(Seq(expand(p), started(Repeat(*count, p.base())))),
            Trap(_) | Shift(_) | Par(..) => new(node.form.map(Term::expand)),
            Abort(..) | Signal(..) | Var(..) => started(node.form.map(Term::expand)),
            Nothing | Exit(_) | Emit(..) | AwaitNot(_) | Assign(..) => {
                unreachable!("control cannot rest here")
            }
        }
    }

    /// Records the tags and the memories in a canonical state.
    pub(crate) fn store(&self, kernel: &Kernel, state: &mut State) {
        if let Term::Active(node) = self {
            node.memory.clone().unwrap_or_default().store(kernel, state, node.origin);
            node.form.parts().for_each(|part| recurse(|| part.store(kernel, state)));
        }
    }
}
