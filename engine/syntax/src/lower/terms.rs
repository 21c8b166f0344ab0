//! Kernel statements, each with what is statically known of it, so that a desugaring can leave out
//! the parts that could never run.

use lockstep_kernel::{
    Amount, Builder, Code, Expression, NodeId, SignalId, Span, Statement, Test, Type, Value,
    Variable,
};

/// A statement that has been added, and must be used exactly once.
#[derive(Clone, Copy)]
#[must_use]
pub(super) struct Piece {
    node: NodeId,
    /// It may terminate, at once or later.
    pub ends: bool,
    /// It has a pause inside.
    pub pauses: bool,
    /// How many of the traps around it its exits reach.
    reach: u32,
}

pub(super) struct Terms {
    pub builder: Builder,
}

impl Terms {
    /// Adds a statement that terminates if `ends`, and pauses and exits as `parts` do.
    fn add(&mut self, statement: Statement, span: Span, ends: bool, parts: &[Piece]) -> Piece {
        let pauses = statement.pause().is_some() || parts.iter().any(|part| part.pauses);
        let reach = parts.iter().map(|part| part.reach).max().unwrap_or(0);
        Piece { node: self.builder.add(statement, span), ends, pauses, reach }
    }

    /// A statement that has none inside and may terminate.
    pub fn leaf(&mut self, statement: Statement, span: Span) -> Piece {
        self.add(statement, span, true, &[])
    }

    /// A statement that terminates when its body does.
    pub fn around(
        &mut self,
        body: Piece,
        span: Span,
        wrap: impl FnOnce(NodeId) -> Statement,
    ) -> Piece {
        self.add(wrap(body.node), span, body.ends, &[body])
    }

    pub fn nothing(&mut self, span: Span) -> Piece {
        self.leaf(Statement::Nothing, span)
    }

    pub fn pause(&mut self, span: Span) -> Piece {
        let pause = self.builder.pause();
        self.leaf(Statement::Pause(pause), span)
    }

    pub fn await_immediate(&mut self, test: Test, span: Span) -> Piece {
        let pause = self.builder.pause();
        self.leaf(Statement::AwaitImmediate { test, pause }, span)
    }

    /// `halt` ⇒ `loop pause end`
    pub fn halt(&mut self, span: Span) -> Piece {
        let pause = self.pause(span);
        self.looped(pause, span)
    }

    pub fn looped(&mut self, body: Piece, span: Span) -> Piece {
        self.add(Statement::Loop(body.node), span, false, &[body])
    }

    /// Exits the trap that lies `outwards` traps further out than the nearest.
    pub fn exit(&mut self, outwards: u32, span: Span) -> Piece {
        let exit = self.add(Statement::Exit(Code(Code::EXIT.0 + outwards)), span, false, &[]);
        Piece { reach: outwards + 1, ..exit }
    }

    pub fn trap(&mut self, body: Piece, span: Span) -> Piece {
        let trap = self.add(Statement::Trap(body.node), span, body.ends || body.reach > 0, &[body]);
        Piece { reach: body.reach.saturating_sub(1), ..trap }
    }

    /// Lets the exits of `body` pass through `traps` traps that it was built without knowing of.
    pub fn shifted(&mut self, body: Piece, traps: u32, span: Span) -> Piece {
        (0..if body.reach == 0 { 0 } else { traps }).fold(body, |body, _| Piece {
            reach: body.reach + 1,
            ..self.around(body, span, Statement::Shift)
        })
    }

    pub fn sequence(&mut self, items: &[Piece], span: Span) -> Piece {
        self.list(items, Statement::Sequence, span)
    }

    pub fn parallel(&mut self, branches: &[Piece], span: Span) -> Piece {
        self.list(branches, Statement::Parallel, span)
    }

    fn list(&mut self, parts: &[Piece], of: fn(Vec<NodeId>) -> Statement, span: Span) -> Piece {
        match parts {
            [] => self.nothing(span),
            [only] => *only,
            _ => {
                let ends = parts.iter().all(|part| part.ends);
                self.add(of(parts.iter().map(|part| part.node).collect()), span, ends, parts)
            }
        }
    }

    /// `first; next`, or only `first` if that never terminates.
    pub fn then(
        &mut self,
        first: Piece,
        span: Span,
        next: impl FnOnce(&mut Self) -> Piece,
    ) -> Piece {
        if !first.ends {
            return first;
        }
        let next = next(self);
        self.sequence(&[first, next], span)
    }

    pub fn then_exit(&mut self, first: Piece, outwards: u32, span: Span) -> Piece {
        self.then(first, span, |terms| terms.exit(outwards, span))
    }

    /// A missing branch is `nothing`.
    pub fn branch(&mut self, on: Condition, branches: [Option<Piece>; 2], span: Span) -> Piece {
        let parts = branches.map(|branch| branch.unwrap_or_else(|| self.nothing(span)));
        let [then, otherwise] = parts.map(|part| part.node);
        let statement = match on {
            Condition::Signals(test) => Statement::Present { test, then, otherwise },
            Condition::Data(condition) => Statement::If { condition, then, otherwise },
        };
        self.add(statement, span, parts.iter().any(|part| part.ends), &parts)
    }

    pub fn abort(&mut self, test: Test, amount: Option<Amount>, body: Piece, span: Span) -> Piece {
        let count = amount.map(|amount| self.builder.count(amount));
        self.add(Statement::Abort { test, count, body: body.node }, span, true, &[body])
    }

    /// Declares signals, each with its initial value, around `body`.
    pub fn declaring(
        &mut self,
        signals: Vec<(SignalId, Option<Expression>, Span)>,
        body: Piece,
    ) -> Piece {
        signals.into_iter().rfold(body, |body, (signal, initial, span)| {
            self.around(body, span, |body| Statement::Signal { signal, initial, body })
        })
    }

    /// A count as the kernel wants it: a constant, or a variable that holds it.
    pub fn count(&mut self, count: Expression, span: Span) -> Count {
        if let Expression::Literal(Value::Integer(count)) = count {
            return Count { amount: Amount::Constant(count.max(1) as u32), value: None, span };
        }
        let name = "(count)".to_owned();
        let variable = self.builder.variable(Variable { name, ty: Type::Integer, span });
        Count { amount: Amount::Variable(variable), value: Some(count), span }
    }

    /// Evaluates a count before `body` starts, unless it is constant.
    ///
    /// ```text
    /// … e …  ⇒  var count := e in … count … end
    /// ```
    pub fn evaluating(&mut self, Count { amount, value, span }: Count, body: Piece) -> Piece {
        match amount {
            Amount::Variable(variable) if value.is_some() => {
                self.around(body, span, |body| Statement::Var { variable, initial: value, body })
            }
            _ => body,
        }
    }
}

pub(super) struct Count {
    pub amount: Amount,
    /// What the amount's variable has yet to be declared with.
    value: Option<Expression>,
    span: Span,
}

impl Count {
    /// Takes away the duty to evaluate it, for a statement further out.
    pub fn hoist(&mut self) -> Count {
        Count { value: self.value.take(), ..*self }
    }
}

pub(super) enum Condition {
    Signals(Test),
    Data(Expression),
}
