//! The statements: the paper's kernel, plus strong abortion, counters and data.
//!
//! # When things are known
//!
//! The reference and the circuit both follow these rules.
//!
//! - A *data action* is the evaluation of an expression: in `Assign`, `If`, a valued `Emit`, or the
//!   initial value of a declaration. It runs once control surely reaches it and every `?S` in it is
//!   settled. Until then control does not pass it, and both branches of an `If` remain possible,
//!   even if the condition is a literal.
//! - A valued `Emit` makes its signal present as soon as control surely reaches it. The value
//!   follows when the action has run.
//! - A counter is only ever tested for the value that it had when the instant began, so that test
//!   is always known.

use serde::{Deserialize, Serialize};

use crate::{Code, CounterId, Expression, NodeId, PauseId, SignalId, Test, VariableId};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Statement {
    /// `0`
    Nothing,
    /// `1`
    Pause(PauseId),
    /// `k`, with `k ≥ 2`
    Exit(Code),
    /// `!s`, with a value exactly if the signal has a type.
    Emit {
        signal: SignalId,
        value: Option<Expression>,
    },
    /// `awimm s`
    AwaitImmediate {
        test: Test,
        pause: PauseId,
    },
    /// `s ? p, q`
    Present {
        test: Test,
        then: NodeId,
        otherwise: NodeId,
    },
    /// `s ⊃ p`
    Suspend {
        test: Test,
        body: NodeId,
    },
    /// Strong abortion, never immediate. Started, it is its body. Resumed, it terminates without
    /// running the body if `test` holds and the count is 1 (or there is none). Otherwise it resumes
    /// the body, and the count falls by one if `test` holds.
    Abort {
        test: Test,
        count: Option<Count>,
        body: NodeId,
    },
    /// `{p}`
    Trap(NodeId),
    /// `↑p`
    Shift(NodeId),
    /// `p ; q ; …`, of two or more, grouped to the right.
    Sequence(Vec<NodeId>),
    /// `p | q | …`, of two or more, grouped to the right.
    Parallel(Vec<NodeId>),
    /// `p*`. The body cannot terminate in the instant in which it starts.
    Loop(NodeId),
    /// `positive repeat`. The body cannot terminate in the instant in which it starts. When it
    /// terminates, so does the statement if the count is 1. Otherwise the count falls by one and
    /// the body starts again.
    Repeat {
        count: Count,
        body: NodeId,
    },
    /// `p \ s`. The initial value is evaluated first, outside the signal's scope.
    Signal {
        signal: SignalId,
        initial: Option<Expression>,
        body: NodeId,
    },
    /// `var x := e in p`. The initial value is evaluated first, outside the variable's scope.
    Var {
        variable: VariableId,
        initial: Option<Expression>,
        body: NodeId,
    },
    Assign {
        variable: VariableId,
        value: Expression,
    },
    If {
        condition: Expression,
        then: NodeId,
        otherwise: NodeId,
    },
}

/// A counter, and what it is set to when its statement starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Count {
    pub counter: CounterId,
    pub amount: Amount,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Amount {
    /// From 1 to `i32::MAX`.
    Constant(u32),
    /// An integer variable that has an initial value and is never assigned, so that starting a
    /// counter neither waits nor fails. Less than 1 counts as 1.
    Variable(VariableId),
}

impl Statement {
    /// The statements directly inside this one, in source order.
    pub fn children(&self) -> impl DoubleEndedIterator<Item = NodeId> + '_ {
        use Statement::*;
        let (many, last): (&[NodeId], Option<NodeId>) = match self {
            Nothing | Pause(_) | Exit(_) | Emit { .. } | AwaitImmediate { .. } | Assign { .. } => {
                (&[], None)
            }
            Present { then, otherwise, .. } | If { then, otherwise, .. } => {
                (std::slice::from_ref(then), Some(*otherwise))
            }
            Suspend { body, .. }
            | Abort { body, .. }
            | Trap(body)
            | Shift(body)
            | Loop(body)
            | Repeat { body, .. }
            | Signal { body, .. }
            | Var { body, .. } => (&[], Some(*body)),
            Sequence(items) | Parallel(items) => (items, None),
        };
        many.iter().copied().chain(last)
    }

    pub fn pause(&self) -> Option<PauseId> {
        match self {
            Statement::Pause(pause) | Statement::AwaitImmediate { pause, .. } => Some(*pause),
            _ => None,
        }
    }

    pub fn test(&self) -> Option<&Test> {
        match self {
            Statement::AwaitImmediate { test, .. }
            | Statement::Present { test, .. }
            | Statement::Suspend { test, .. }
            | Statement::Abort { test, .. } => Some(test),
            _ => None,
        }
    }

    pub fn expression(&self) -> Option<&Expression> {
        match self {
            Statement::Emit { value: expression, .. }
            | Statement::Signal { initial: expression, .. }
            | Statement::Var { initial: expression, .. } => expression.as_ref(),
            Statement::Assign { value: expression, .. }
            | Statement::If { condition: expression, .. } => Some(expression),
            _ => None,
        }
    }

    pub fn count(&self) -> Option<Count> {
        match self {
            Statement::Abort { count, .. } => *count,
            Statement::Repeat { count, .. } => Some(*count),
            _ => None,
        }
    }
}
