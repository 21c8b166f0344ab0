//! Statements (Primer, §4.7).

use lockstep_kernel::recurse;

use super::scope::{Object, Role};
use super::sharing::Access;
use super::{Checker, Ty};
use crate::ast::{
    Call, Case, Direction, Exec, Expression, Name, SignalDeclaration, Space, Statement,
    StatementKind,
};
use crate::code;

impl<'a> Checker<'a, '_> {
    pub(super) fn statement(&mut self, statement: &Statement<'a>) {
        use StatementKind::*;
        recurse(|| match &*statement.kind {
            Nothing | Pause | Halt => {}
            Emit(name, value) | Sustain(name, value) => self.raise(Space::Signal, name, value),
            Exit(name, value) => self.raise(Space::Trap, name, value),
            Assign(variable, value) => {
                let found = self.type_of(value);
                let wanted = self.access(variable, Access::Write).unwrap_or(Ty::Unknown);
                self.require(found, wanted, value.span);
            }
            Call(call) => self.call(Space::Procedure, call),
            Exec(cases) => self.cases(cases, Checker::exec),
            Sequence(items) => items.iter().for_each(|item| self.statement(item)),
            Parallel(branches) => self.parallel(branches),
            Branch { is_if, cases, otherwise } => {
                self.cases(cases, if *is_if { Checker::condition } else { Checker::signal_test });
                otherwise.iter().for_each(|otherwise| self.statement(otherwise));
            }
            Loop(body) => self.statement(body),
            Repeat { count, body, .. } => {
                self.expect(count, Ty::INTEGER);
                self.statement(body);
            }
            Await(cases) => self.cases(cases, Checker::delay),
            Abort { body, cases, .. } => {
                self.statement(body);
                self.cases(cases, Checker::delay);
            }
            LoopEach(_, delay) if delay.immediate => {
                self.report
                    .error(code::INSTANTANEOUS_LOOP, delay.span, "`each` cannot be immediate")
                    .hint("`every immediate S do … end` also reacts to S in its first instant");
            }
            Upto(body, delay)
            | LoopEach(body, delay)
            | Every(body, delay)
            | Suspend(body, delay) => {
                self.delay(delay);
                self.statement(body);
            }
            Trap { traps, body, handlers } => self.trap(traps, body, handlers),
            Signal(signals, body) => {
                let role = Role::Signal(Direction::Local);
                let signals: Vec<_> =
                    signals.iter().map(|it| self.signal(it, Space::Signal, role)).collect();
                self.within(&signals, |checker| checker.statement(body));
            }
            Var(variables, body) => {
                let variables: Vec<_> =
                    variables.iter().map(|it| self.data(it, Role::Variable)).collect();
                self.within(&variables, |checker| checker.statement(body));
            }
            Run(module, renamings) => self.run(module, renamings),
        });
    }

    fn cases<Guard>(&mut self, cases: &[Case<'a, Guard>], guard: impl Fn(&mut Self, &Guard)) {
        for case in cases {
            guard(self, &case.guard);
            case.body.iter().for_each(|body| self.statement(body));
        }
    }

    fn parallel<'s>(&mut self, branches: impl IntoIterator<Item = &'s Statement<'a>>)
    where
        'a: 's,
    {
        self.sharing.open_parallel();
        for branch in branches {
            self.statement(branch);
            self.sharing.finish_branch();
        }
        self.sharing.close_parallel();
    }

    /// The emission of a signal, or the exit from a trap.
    fn raise(&mut self, space: Space, name: &Name<'a>, value: &Option<Expression<'a>>) {
        let found = value.as_ref().map(|value| (self.type_of(value), value.span));
        let Some(object) = self.resolve(space, name) else { return };
        self.resolved.raised[object.name.id.index()] = true;
        let (noun, text) = (space.noun(), name.text);
        if let Some(what) = object.unemittable() {
            let message = format!("`{text}` is {what}, so it cannot be emitted");
            self.report.error(code::MISUSE, name.span, message);
            return;
        }
        let message = match (found, object.ty) {
            (None, None) => return,
            (Some((found, span)), Some(wanted)) => return self.require(found, wanted, span),
            (None, Some(wanted)) => format!("{noun} `{text}` needs a value of type {wanted}"),
            (Some(_), None) => format!("`{text}` is a pure {noun}: it takes no value"),
        };
        self.report
            .error(code::TYPE_MISMATCH, name.span, message)
            .see("it is declared", object.name.span);
    }

    fn call(&mut self, space: Space, call: &Call<'a>) {
        let values = call.values.iter().map(|value| (self.type_of(value), value.span)).collect();
        let written = |name: &Name<'a>| (self.access(name, Access::Write), name.span);
        let references = call.references.iter().map(written);
        let references = references.map(|(ty, span)| (ty.unwrap_or(Ty::Unknown), span)).collect();
        if let Some(routine) = self.resolve(space, &call.name) {
            self.arguments(&routine, [references, values], call.span);
        }
    }

    fn exec(&mut self, Exec { call, signal }: &Exec<'a>) {
        self.call(Space::Task, call);
        let declared = self.resolve(Space::Signal, signal);
        if declared.is_some_and(|it| it.role != Role::Signal(Direction::Return)) {
            let message = format!("`{}` is not declared with `return`", signal.text);
            self.report.error(code::MISUSE, signal.span, message);
        }
    }

    fn trap(
        &mut self,
        traps: &[SignalDeclaration<'a>],
        body: &Statement<'a>,
        handlers: &[(Expression<'a>, Statement<'a>)],
    ) {
        let first = traps[0].name.id;
        let mut traps: Vec<Object> =
            traps.iter().map(|trap| self.signal(trap, Space::Trap, Role::Plain)).collect();
        self.within(&traps, |checker| checker.statement(body));
        traps.iter_mut().for_each(|trap| trap.space = Space::Handled);
        self.within(&traps, |checker| {
            for (event, _) in handlers {
                checker.test(event, Some("a trap has no `pre`"), &mut |checker, name| {
                    let trap = checker.resolve(Space::Handled, name)?;
                    if trap.name.id.0 < first.0 {
                        let message = format!("`{}` is not declared by this `trap`", name.text);
                        checker.report.error(code::MISUSE, name.span, message);
                    }
                    Some(trap)
                });
            }
            checker.parallel(handlers.iter().map(|(_, handler)| handler));
        });
    }
}
