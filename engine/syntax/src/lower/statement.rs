//! The statements that need no trap and no delay.

use lockstep_kernel::{
    self as kernel, Amount, BinaryOperator, MAX_DEPTH, SignalKind, Span, Test, Value, Variable,
    recurse,
};

use super::expression::not;
use super::host::HostUse;
use super::terms::{Condition, Piece};
use super::{Lowering, Meaning, too_deep};
use crate::ast::{
    Call, Case, DataDeclaration, Expression, Name, SignalDeclaration, Space, Statement,
    StatementKind,
};

impl<'a> Lowering<'a, '_> {
    pub(super) fn statement(&mut self, statement: &Statement<'a>) -> Piece {
        if self.depth == MAX_DEPTH {
            too_deep(statement.span, self.report);
            return self.terms.halt(statement.span);
        }
        self.depth += 1;
        let piece = recurse(|| self.translate(&statement.kind, statement.span));
        self.depth -= 1;
        piece
    }

    fn translate(&mut self, statement: &StatementKind<'a>, span: Span) -> Piece {
        use StatementKind::*;
        match statement {
            Nothing => self.terms.nothing(span),
            Pause => self.terms.pause(span),
            Halt => self.terms.halt(span),
            Emit(signal, value) => self.emit(signal, value, span),
            Sustain(signal, value) => self.sustain(signal, value, span),
            Exit(trap, value) => self.exit(trap, value, span),
            Assign(variable, value) => {
                let &Meaning::Variable(variable) = self.meaning(variable) else {
                    unreachable!("only variables are assigned")
                };
                let value = self.expression(value);
                self.terms.leaf(kernel::Statement::Assign { variable, value }, span)
            }
            Call(call) => {
                self.host_call(Space::Procedure, call);
                self.terms.nothing(span)
            }
            Exec(cases) => self.exec(cases, span),
            Sequence(items) => {
                let items = self.statements(items);
                self.terms.sequence(&items, span)
            }
            Parallel(branches) => {
                let branches = self.statements(branches);
                self.terms.parallel(&branches, span)
            }
            Branch { cases, otherwise, .. } => self.branch(cases, otherwise),
            Loop(body) => {
                let body = self.statement(body);
                self.terms.looped(body, span)
            }
            Repeat { positive, count, body } => self.repeat(*positive, count, body, span),
            Await(cases) => self.await_cases(cases, span),
            Abort { weak, body, cases } => self.abort(*weak, body, cases, span),
            Upto(body, delay) => self.upto(body, delay),
            LoopEach(body, delay) => self.loop_each(body, delay, span),
            Every(body, delay) => self.every(body, delay, span),
            Suspend(body, delay) => self.suspend(body, delay, span),
            Trap { traps, body, handlers } => self.trap(traps, body, handlers, span),
            Signal(signals, body) => self.local_signals(signals, body),
            Var(variables, body) => self.local_variables(variables, body),
            Run(module, renamings) => self.run(module, renamings),
        }
    }

    fn statements(&mut self, statements: &[Statement<'a>]) -> Vec<Piece> {
        statements.iter().map(|statement| self.statement(statement)).collect()
    }

    pub(super) fn optional(
        &mut self,
        value: &Option<Expression<'a>>,
    ) -> Option<kernel::Expression> {
        value.as_ref().map(|value| self.expression(value))
    }

    pub(super) fn emit(
        &mut self,
        signal: &Name,
        value: &Option<Expression<'a>>,
        span: Span,
    ) -> Piece {
        let (signal, value) = (self.signal_id(signal), self.optional(value));
        self.terms.leaf(kernel::Statement::Emit { signal, value }, span)
    }

    /// `sustain S` ⇒ `loop emit S; pause end`
    fn sustain(&mut self, signal: &Name, value: &Option<Expression<'a>>, span: Span) -> Piece {
        let emit = self.emit(signal, value, span);
        let body = self.terms.then(emit, span, |terms| terms.pause(span));
        self.terms.looped(body, span)
    }

    pub(super) fn host_call(&mut self, space: Space, call: &Call<'a>) {
        let &Meaning::HostRoutine(name) = self.meaning(&call.name) else {
            unreachable!("`{}` was resolved to a routine", call.name.text)
        };
        self.host_uses.push(HostUse { space, name, span: call.name.span });
        call.values.iter().for_each(|value| _ = self.expression(value));
    }

    /// ```text
    /// present case e do p case f do q else r end  ⇒  present e then p else
    /// if e then p elsif f then q else r end              present f then q else r end end
    /// ```
    fn branch(
        &mut self,
        cases: &[Case<'a, Expression<'a>>],
        otherwise: &Option<Statement<'a>>,
    ) -> Piece {
        let mut arms = Vec::with_capacity(cases.len());
        for Case { guard, body } in cases {
            arms.push((
                self.condition(guard),
                body.as_ref().map(|it| self.statement(it)),
                guard.span,
            ));
        }
        let mut rest = otherwise.as_ref().map(|otherwise| self.statement(otherwise));
        for (condition, then, span) in arms.into_iter().rev() {
            rest = Some(self.terms.branch(condition, [then, rest], span));
        }
        rest.expect("a branch has a case")
    }

    /// The kernel's `Repeat` is the positive one.
    ///
    /// ```text
    /// repeat e times p end  ⇒  var n := e in if n > 0 then positive repeat n times p end end end
    /// repeat 3 times p end  ⇒  positive repeat 3 times p end
    /// repeat 0 times p end  ⇒  present [not tick] then positive repeat 1 times p end end
    /// ```
    fn repeat(
        &mut self,
        positive: bool,
        count: &Expression<'a>,
        body: &Statement<'a>,
        span: Span,
    ) -> Piece {
        use kernel::Expression::{Binary, Literal};
        let (count_span, count) = (count.span, self.expression(count));
        let never = matches!(count, Literal(Value::Integer(..=0)));
        let body = self.statement(body);
        let terms = &mut self.terms;
        let times = terms.count(count, count_span);
        let count = terms.builder.count(times.amount);
        let mut repeat = terms.around(body, span, |body| kernel::Statement::Repeat { count, body });
        let guard = match times.amount {
            _ if positive => None,
            Amount::Constant(_) => never.then(|| Condition::Signals(not(Test::Tick))),
            Amount::Variable(variable) => {
                let count = kernel::Expression::Variable(variable).into();
                let zero = Literal(Value::Integer(0)).into();
                Some(Condition::Data(Binary(BinaryOperator::Greater, count, zero)))
            }
        };
        if let Some(guard) = guard {
            repeat = terms.branch(guard, [Some(repeat), None], count_span);
        }
        terms.evaluating(times, repeat)
    }

    /// `signal A, B in p end` ⇒ `signal A in signal B in p end end`
    fn local_signals(&mut self, signals: &[SignalDeclaration<'a>], body: &Statement<'a>) -> Piece {
        let mut declared = Vec::with_capacity(signals.len());
        for declaration in signals {
            let signal = self.signal(declaration, SignalKind::Local);
            let signal = self.terms.builder.signal(signal);
            self.define(&declaration.name, Meaning::Signal(signal));
            declared.push((signal, self.optional(&declaration.initial), declaration.name.span));
        }
        let body = self.statement(body);
        self.terms.declaring(declared, body)
    }

    fn local_variables(
        &mut self,
        variables: &[DataDeclaration<'a>],
        body: &Statement<'a>,
    ) -> Piece {
        let mut declared = Vec::with_capacity(variables.len());
        for DataDeclaration { name, value, ty } in variables {
            let (ty, span) = (self.stored_type(ty), name.span);
            let variable =
                self.terms.builder.variable(Variable { name: name.text.into(), ty, span });
            self.define(name, Meaning::Variable(variable));
            declared.push((variable, self.optional(value), span));
        }
        let body = self.statement(body);
        declared.into_iter().rfold(body, |body, (variable, initial, span)| {
            self.terms.around(body, span, |body| kernel::Statement::Var { variable, initial, body })
        })
    }
}
