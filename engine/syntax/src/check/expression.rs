//! Data, signal and delay expressions (Primer, §4.6).

use lockstep_kernel::{BinaryOperator, Span, UnaryOperator, recurse};

use super::scope::{Object, Role};
use super::sharing::Access;
use super::types::conversion_hint;
use super::{Checker, Ty, operator_result};
use crate::ast::{Delay, Expression, ExpressionKind, Name, Operator, Space};
use crate::code;

impl<'a> Checker<'a, '_> {
    pub(super) fn expect(&mut self, expression: &Expression<'a>, wanted: Ty<'a>) {
        let found = self.type_of(expression);
        self.require(found, wanted, expression.span);
    }

    pub(super) fn require(&mut self, found: Ty, wanted: Ty, span: Span) {
        if !found.fits(wanted) {
            let message = format!("expected a value of type {wanted}, found {found}");
            self.mismatch(span, message, conversion_hint(found, wanted));
        }
    }

    fn mismatch(&mut self, span: Span, message: String, hint: Option<&str>) {
        let error = self.report.error(code::TYPE_MISMATCH, span, message);
        if let Some(hint) = hint {
            error.hint(hint);
        }
    }

    pub(super) fn type_of(&mut self, expression: &Expression<'a>) -> Ty<'a> {
        recurse(|| self.infer(expression)).unwrap_or(Ty::Unknown)
    }

    fn infer(&mut self, expression: &Expression<'a>) -> Option<Ty<'a>> {
        let span = expression.span;
        match &expression.kind {
            ExpressionKind::Literal(value) => Some(Ty::Primitive(value.ty())),
            ExpressionKind::Name(name) => self.access(name, Access::Read),
            ExpressionKind::Value(name) => self.valued(Space::Signal, name)?.ty,
            ExpressionKind::TrapValue(name) => self.valued(Space::Handled, name)?.ty,
            ExpressionKind::PreValue(name) => {
                let signal = self.valued(Space::Signal, name)?;
                if signal.is_sensor() {
                    let message = format!("`{}` is a sensor, which has no `pre`", name.text);
                    self.report.error(code::MISUSE, span, message);
                }
                signal.ty
            }
            ExpressionKind::Pre(_) => {
                self.report
                    .error(code::MISUSE, span, "`pre` of a status is not a data expression")
                    .hint("the previous value of a signal S is written `pre(?S)`");
                None
            }
            ExpressionKind::Call(name, arguments) => {
                let function = self.resolve(Space::Function, name);
                let found = arguments.iter().map(|it| (self.type_of(it), it.span)).collect();
                self.arguments(function.as_ref()?, [Vec::new(), found], span);
                function?.ty
            }
            ExpressionKind::Unary(operator, operand) => {
                let operator = match operator {
                    UnaryOperator::Not => Operator::Not,
                    UnaryOperator::Negate => Operator::Binary(BinaryOperator::Subtract),
                };
                let operand = self.type_of(operand);
                self.apply(operator, &[operand], span)
            }
            ExpressionKind::Binary(BinaryOperator::And | BinaryOperator::Or, operands) => {
                operands.iter().for_each(|operand| self.expect(operand, Ty::BOOLEAN));
                Some(Ty::BOOLEAN)
            }
            ExpressionKind::Binary(operator, operands) => {
                let operands: Vec<Ty> = operands.iter().map(|it| self.type_of(it)).collect();
                self.apply(Operator::Binary(*operator), &operands, span)
            }
        }
    }

    fn apply(&mut self, operator: Operator, operands: &[Ty<'a>], span: Span) -> Option<Ty<'a>> {
        let result = operator_result(operator, operands);
        if result.is_none() {
            let types = operands.iter().map(Ty::to_string).collect::<Vec<_>>().join(" and ");
            let message = format!("`{}` does not apply to {types}", operator.spelling());
            self.mismatch(span, message, conversion_hint(operands[0], *operands.last()?));
        }
        result
    }

    /// Compares the reference and the value arguments of a call with the routine's parameters.
    pub(super) fn arguments(&mut self, routine: &Object, found: [Vec<(Ty, Span)>; 2], call: Span) {
        let lists = routine.parameters.iter().flat_map(|lists| lists.iter());
        for ((wanted, found), kind) in lists.zip(found).zip(["reference", "value"]) {
            if wanted.len() != found.len() {
                let (name, wanted, found) = (routine.name.text, wanted.len(), found.len());
                let plural = if wanted == 1 { "" } else { "s" };
                let message =
                    format!("`{name}` takes {wanted} {kind} argument{plural}, not {found}");
                self.mismatch(call, message, None);
                continue;
            }
            for (&wanted, (found, span)) in wanted.iter().zip(found) {
                self.require(found, wanted, span);
            }
        }
    }

    /// The type of a variable or a constant that is read or written here.
    pub(super) fn access(&mut self, name: &Name<'a>, access: Access) -> Option<Ty<'a>> {
        let data = self.resolve(Space::Data, name)?;
        let text = name.text;
        if data.role != Role::Variable {
            if access == Access::Write {
                let message = format!("`{text}` is a constant, so it cannot be written");
                self.report.error(code::MISUSE, name.span, message);
            }
        } else if let Some((other, there)) = self.sharing.access(data.name.id, access, name.span) {
            let verb = |access| if access == Access::Read { "read" } else { "written" };
            let (here, other) = (verb(access), verb(other));
            let message =
                format!("variable `{text}` is {here} here and {other} in a parallel branch");
            self.report
                .error(code::SHARED_VARIABLE, name.span, message)
                .see("branches share values through signals; the other use is", there);
        }
        data.ty
    }

    fn valued(&mut self, space: Space, name: &Name<'a>) -> Option<Object<'a>> {
        let object = self.resolve(space, name)?;
        if object.ty.is_none() {
            let message = format!("`{}` is a pure {}: it has no value", name.text, space.noun());
            self.report.error(code::TYPE_MISMATCH, name.span, message);
        }
        Some(object)
    }

    /// The condition of an `if`. It is on signals if its first operand is, and on data otherwise.
    pub(super) fn condition(&mut self, condition: &Expression<'a>) {
        let on_signals = match condition.first_condition() {
            ExpressionKind::Name(name) => {
                let declared_as = |space| self.scope.get(space, name.text).is_some();
                declared_as(Space::Signal) && !declared_as(Space::Data)
            }
            first => matches!(first, ExpressionKind::Pre(_)),
        };
        match on_signals {
            true => self.signal_test(condition),
            false => self.expect(condition, Ty::BOOLEAN),
        }
    }

    pub(super) fn signal_test(&mut self, test: &Expression<'a>) {
        self.test(test, None, &mut |checker, name| {
            let signal = checker.resolve(Space::Signal, name)?;
            if signal.is_sensor() {
                let message = format!("`{}` is a sensor, which has no status", name.text);
                checker.report.error(code::MISUSE, name.span, message);
            }
            Some(signal)
        });
    }

    /// Walks the connectives of a test. `no_pre` says why `pre` is not allowed, where it is not.
    pub(super) fn test(
        &mut self,
        test: &Expression<'a>,
        no_pre: Option<&'static str>,
        operand: &mut impl FnMut(&mut Self, &Name<'a>) -> Option<Object<'a>>,
    ) {
        recurse(|| match &test.kind {
            ExpressionKind::Name(name) => {
                if let Some(object) = operand(self, name) {
                    self.resolved.tested[object.name.id.index()] = true;
                }
            }
            ExpressionKind::Pre(inner) => match no_pre {
                Some(why) => _ = self.report.error(code::MISUSE, test.span, why),
                None => self.test(inner, Some("`pre` cannot be nested"), operand),
            },
            ExpressionKind::Unary(UnaryOperator::Not, inner) => self.test(inner, no_pre, operand),
            ExpressionKind::Binary(BinaryOperator::And | BinaryOperator::Or, operands) => {
                operands.iter().for_each(|inner| self.test(inner, no_pre, operand));
            }
            _ => {
                self.report
                    .error(code::MISUSE, test.span, "expected a signal expression, found data")
                    .hint(
                        "data is tested with `if`; a count comes before a signal, as in `3 tick`",
                    );
            }
        });
    }

    pub(super) fn delay(&mut self, delay: &Delay<'a>) {
        if let Some(count) = &delay.count {
            self.expect(count, Ty::INTEGER);
        }
        self.signal_test(&delay.event);
    }
}
