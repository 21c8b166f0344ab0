//! The paper's grammar, shared by statements, states and microstates.

use lockstep_kernel::{Code, Count, Expression, NodeId, SignalId, Test, VariableId, recurse};

use crate::Memory;

/// One statement, whose parts are `P`. Sequences and parallels are binary, as in the paper.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Form<'k, P> {
    Nothing,
    Pause,
    Exit(Code),
    Emit(SignalId, Option<&'k Expression>),
    Await(&'k Test),
    /// The `awimm ¬s` that the derivative of a suspension begins with.
    AwaitNot(&'k Test),
    Present(&'k Test, P, P),
    Suspend(&'k Test, P),
    Abort(&'k Test, Option<Count>, P),
    Trap(P),
    Shift(P),
    Seq(P, P),
    Par(P, P),
    Loop(P),
    Repeat(Count, P),
    Signal(SignalId, Option<&'k Expression>, P),
    Var(VariableId, Option<&'k Expression>, P),
    Assign(VariableId, &'k Expression),
    If(&'k Expression, P, P),
}

use Form::*;

impl<'k, P> Form<'k, P> {
    /// The same statement around other parts, which are made left to right.
    pub fn map<'a, Q>(&'a self, mut part: impl FnMut(&'a P) -> Q) -> Form<'k, Q> {
        let mut f = |p| recurse(|| part(p));
        match self {
            Nothing => Nothing,
            Pause => Pause,
            Exit(k) => Exit(*k),
            Emit(s, value) => Emit(*s, *value),
            Await(s) => Await(s),
            AwaitNot(s) => AwaitNot(s),
            Present(s, p, q) => Present(s, f(p), f(q)),
            Suspend(s, p) => Suspend(s, f(p)),
            Abort(s, count, p) => Abort(s, *count, f(p)),
            Trap(p) => Trap(f(p)),
            Shift(p) => Shift(f(p)),
            Seq(p, q) => Seq(f(p), f(q)),
            Par(p, q) => Par(f(p), f(q)),
            Loop(p) => Loop(f(p)),
            Repeat(count, p) => Repeat(*count, f(p)),
            Signal(s, initial, p) => Signal(*s, *initial, f(p)),
            Var(x, initial, p) => Var(*x, *initial, f(p)),
            Assign(x, value) => Assign(*x, value),
            If(condition, p, q) => If(condition, f(p), f(q)),
        }
    }

    pub fn parts(&self) -> impl DoubleEndedIterator<Item = &P> {
        let parts = match self {
            Nothing | Pause | Exit(_) | Emit(..) | Await(_) | AwaitNot(_) | Assign(..) => [None; 2],
            Suspend(_, p) | Abort(_, _, p) | Trap(p) | Shift(p) | Loop(p) | Repeat(_, p) => {
                [Some(p), None]
            }
            Signal(_, _, p) | Var(_, _, p) => [Some(p), None],
            Present(_, p, q) | If(_, p, q) | Seq(p, q) | Par(p, q) => [Some(p), Some(q)],
        };
        parts.into_iter().flatten()
    }

    pub fn test(&self) -> Option<&'k Test> {
        match self {
            Await(s) | AwaitNot(s) | Present(s, ..) | Suspend(s, _) | Abort(s, ..) => Some(s),
            _ => None,
        }
    }
}

/// A form, with what ties it to the kernel term and to the canonical state.
#[derive(Debug)]
pub struct Node<'k, P> {
    pub form: Form<'k, P>,
    pub origin: NodeId,
    /// What the statement carries over from the last instant. `None` if it is still to start.
    pub memory: Option<Memory>,
}

impl<P> Node<'_, P> {
    /// The counter of a statement that has started.
    pub fn count(&self) -> Option<u32> {
        self.memory.as_ref().map(|memory| memory.count)
    }
}

/// The origin only says where the memory goes.
impl<P: PartialEq> PartialEq for Node<'_, P> {
    fn eq(&self, other: &Self) -> bool {
        self.memory == other.memory
            && (self.memory.is_none() || self.origin == other.origin)
            && recurse(|| self.form == other.form)
    }
}

/// A long sequence is a deep tree.
impl<P> Drop for Node<'_, P> {
    fn drop(&mut self) {
        let form = std::mem::replace(&mut self.form, Nothing);
        recurse(|| drop(form));
    }
}
