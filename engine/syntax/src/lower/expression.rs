//! Data expressions, with constants folded, and signal expressions.

use lockstep_kernel::{BinaryOperator, Expression, SignalId, Test, UnaryOperator, recurse};

use super::host::HostUse;
use super::terms::Condition;
use super::{Lowering, Meaning, stand_in};
use crate::ast::{self, ExpressionKind, Name, Operator, Space};

impl<'a> Lowering<'a, '_> {
    pub(super) fn signal_id(&self, name: &Name) -> SignalId {
        match self.meaning(name) {
            Meaning::Signal(signal) | Meaning::Trap { signal: Some(signal), .. } => *signal,
            _ => unreachable!("`{}` was resolved to a signal", name.text),
        }
    }

    pub(super) fn expression(&mut self, expression: &ast::Expression<'a>) -> Expression {
        recurse(|| match &expression.kind {
            ExpressionKind::Literal(value) => Expression::Literal(value.clone()),
            ExpressionKind::Name(name) => match self.meaning(name).clone() {
                Meaning::Variable(variable) => Expression::Variable(variable),
                Meaning::Constant(constant) => {
                    let lacks = constant.lacks.map(|it| HostUse { span: name.span, ..it });
                    self.host_uses.extend(lacks);
                    Expression::Literal(constant.value)
                }
                _ => unreachable!("`{}` was resolved to data", name.text),
            },
            ExpressionKind::Value(name) | ExpressionKind::TrapValue(name) => {
                Expression::Value(self.signal_id(name))
            }
            ExpressionKind::PreValue(name) => Expression::PreValue(self.signal_id(name)),
            ExpressionKind::Call(name, arguments) => self.call(name, arguments),
            ExpressionKind::Unary(operator, operand) => self.unary(*operator, operand),
            ExpressionKind::Binary(operator, operands) => self.balanced(*operator, operands),
            ExpressionKind::Pre(_) => unreachable!("`pre` of a status was refused in data"),
        })
    }

    fn unary(&mut self, operator: UnaryOperator, operand: &ast::Expression<'a>) -> Expression {
        match self.expression(operand) {
            Expression::Literal(value) => Expression::Literal(operator.apply(&value)),
            operand => Expression::Unary(operator, operand.into()),
        }
    }

    /// Only `and` and `or` have more than two operands, and their grouping has no effect.
    fn balanced(
        &mut self,
        operator: BinaryOperator,
        operands: &[ast::Expression<'a>],
    ) -> Expression {
        if let [only] = operands {
            return self.expression(only);
        }
        let (left, right) = operands.split_at(operands.len().div_ceil(2));
        let (left, right) = (self.balanced(operator, left), self.balanced(operator, right));
        // A division by zero is left for the reaction that reaches it.
        if let (Expression::Literal(left), Expression::Literal(right)) = (&left, &right)
            && let Some(value) = operator.apply(left, right)
        {
            return Expression::Literal(value);
        }
        Expression::Binary(operator, left.into(), right.into())
    }

    fn call(&mut self, function: &Name, arguments: &[ast::Expression<'a>]) -> Expression {
        match (self.meaning(function).clone(), arguments) {
            (Meaning::HostFunction(name, result), _) => {
                self.host_uses.push(HostUse { space: Space::Function, name, span: function.span });
                arguments.iter().for_each(|argument| _ = self.expression(argument));
                Expression::Literal(stand_in(result))
            }
            (Meaning::Operator(Operator::Binary(operator)), [_, _]) => {
                self.balanced(operator, arguments)
            }
            (Meaning::Operator(operator), [operand])
                if let Some(operator) = operator.as_unary() =>
            {
                self.unary(operator, operand)
            }
            _ => unreachable!("`{}` was resolved to a function of this arity", function.text),
        }
    }

    pub(super) fn condition(&mut self, condition: &ast::Expression<'a>) -> Condition {
        let on_signals = match condition.first_condition() {
            ExpressionKind::Name(name) => {
                matches!(self.meaning(name), Meaning::Signal(_) | Meaning::Tick)
            }
            first => matches!(first, ExpressionKind::Pre(_)),
        };
        match on_signals {
            true => Condition::Signals(self.test(condition)),
            false => Condition::Data(self.expression(condition)),
        }
    }

    pub(super) fn test(&self, test: &ast::Expression) -> Test {
        self.test_under(test, None)
    }

    /// Pushes `pre` down to the signals (Primer, §4.6.2). Under it, `pre` holds what `test` is to be
    /// in a first instant.
    ///
    /// ```text
    /// pre(e)         ⇒  pre₀(e)
    /// preᵢ(e and f)  ⇒  preᵢ(e) and preᵢ(f)
    /// preᵢ(not e)    ⇒  not pre₁₋ᵢ(e)
    /// ```
    fn test_under(&self, test: &ast::Expression, pre: Option<bool>) -> Test {
        recurse(|| match &test.kind {
            ExpressionKind::Name(name) => match (self.meaning(name), pre) {
                (Meaning::Tick, None | Some(true)) => Test::Tick,
                (Meaning::Tick, Some(false)) => not(Test::FirstInstant),
                (_, None) => Test::Signal(self.signal_id(name)),
                (_, Some(initially)) => Test::Pre { signal: self.signal_id(name), initially },
            },
            ExpressionKind::Pre(inner) => self.test_under(inner, Some(false)),
            ExpressionKind::Unary(_, inner) => not(self.test_under(inner, pre.map(|first| !first))),
            ExpressionKind::Binary(operator, operands) => {
                let operands = operands.iter().map(|it| self.test_under(it, pre)).collect();
                if *operator == BinaryOperator::And {
                    Test::And(operands)
                } else {
                    Test::Or(operands)
                }
            }
            _ => unreachable!("data was refused in a test"),
        })
    }
}

pub(super) fn not(test: Test) -> Test {
    match test {
        Test::Not(inner) => *inner,
        _ => Test::Not(test.into()),
    }
}
