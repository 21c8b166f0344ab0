//! Statements `p`, and the derivatives `p'` that the behavioural semantics rewrite them into.

use std::ops::Deref;
use std::rc::Rc;

use lockstep_kernel::{Code, Kernel, NodeId, State, Statement, recurse};

use crate::{Form, Memory, Node};

/// A derivative is a statement too. Its memory holds the counters and the `pre` bits, and marks the
/// `0` that a pause has become, so that the canonical state can be read off it.
#[derive(Clone, Debug, PartialEq)]
pub struct Stmt<'k>(Rc<Node<'k, Stmt<'k>>>);

impl<'k> Deref for Stmt<'k> {
    type Target = Node<'k, Stmt<'k>>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<'k> Stmt<'k> {
    /// The whole program.
    pub fn of(kernel: &'k Kernel) -> Stmt<'k> {
        Stmt::at(kernel, kernel.root())
    }

    fn at(kernel: &'k Kernel, origin: NodeId) -> Stmt<'k> {
        let at = |node: &NodeId| recurse(|| Stmt::at(kernel, *node));
        let grouped = |items: &[NodeId], pair: fn(Stmt<'k>, Stmt<'k>) -> Form<'k, Stmt<'k>>| {
            let from_right = items.iter().rev().map(at);
            from_right.reduce(|q, p| Stmt::new(origin, pair(p, q))).expect("a list has two items")
        };
        let form = match kernel.statement(origin) {
            Statement::Sequence(items) => return grouped(items, Form::Seq),
            Statement::Parallel(items) => return grouped(items, Form::Par),
            Statement::Nothing => Form::Nothing,
            Statement::Pause(_) => Form::Pause,
            Statement::Exit(code) => Form::Exit(*code),
            Statement::Emit { signal, value } => Form::Emit(*signal, value.as_ref()),
            Statement::AwaitImmediate { test, .. } => Form::Await(test),
            Statement::Present { test, then, otherwise } => {
                Form::Present(test, at(then), at(otherwise))
            }
            Statement::Suspend { test, body } => Form::Suspend(test, at(body)),
            Statement::Abort { test, count, body } => Form::Abort(test, *count, at(body)),
            Statement::Trap(body) => Form::Trap(at(body)),
            Statement::Shift(body) => Form::Shift(at(body)),
            Statement::Loop(body) => Form::Loop(at(body)),
            Statement::Repeat { count, body } => Form::Repeat(*count, at(body)),
            Statement::Signal { signal, initial, body } => {
                Form::Signal(*signal, initial.as_ref(), at(body))
            }
            Statement::Var { variable, initial, body } => {
                Form::Var(*variable, initial.as_ref(), at(body))
            }
            Statement::Assign { variable, value } => Form::Assign(*variable, value),
            Statement::If { condition, then, otherwise } => {
                Form::If(condition, at(then), at(otherwise))
            }
        };
        Stmt::new(origin, form)
    }

    pub(crate) fn new(origin: NodeId, form: Form<'k, Stmt<'k>>) -> Stmt<'k> {
        Stmt(Rc::new(Node { form, origin, memory: None }))
    }

    pub(crate) fn started(origin: NodeId, form: Form<'k, Stmt<'k>>, memory: Memory) -> Stmt<'k> {
        Stmt(Rc::new(Node { form, origin, memory: Some(memory) }))
    }

    /// `δ(k, p)`: only a statement that pauses leaves something to do.
    pub(crate) fn delta(self, code: Code) -> Stmt<'k> {
        if code == Code::PAUSE { self } else { Stmt::new(self.origin, Form::Nothing) }
    }

    /// Whether a started `abort` or `repeat` has its counter at 1, or has none.
    pub(crate) fn is_last(&self) -> bool {
        self.count().is_some_and(|count| count <= 1)
    }

    /// Records what is active in a derivative.
    pub(crate) fn store(&self, kernel: &Kernel, state: &mut State) {
        if let Some(memory) = &self.memory {
            memory.clone().store(kernel, state, self.origin);
        }
        self.form.parts().for_each(|part| recurse(|| part.store(kernel, state)));
    }
}
