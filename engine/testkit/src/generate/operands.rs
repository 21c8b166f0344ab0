//! Random signal tests and data expressions.

use lockstep_kernel::{BinaryOperator, Expression, SignalKind, Test, Type, UnaryOperator};

use super::{Generator, Scope};
use crate::events::value;

impl Generator {
    pub(super) fn test(&mut self, scope: &Scope) -> Test {
        let operands =
            |this: &mut Self| (0..this.rng.u8(2..=3)).map(|_| this.test(scope)).collect();
        match self.rng.u8(..100) {
            0..2 => Test::Tick,
            2..4 => Test::FirstInstant,
            4..14 => Test::Not(Box::new(self.test(scope))),
            14..20 => Test::And(operands(self)),
            20..26 => Test::Or(operands(self)),
            26..38 => {
                let initially = self.chance(25);
                let signal = self.signal(scope, |kind, _| kind != SignalKind::Sensor);
                signal.map_or(Test::Tick, |signal| Test::Pre { signal, initially })
            }
            _ => {
                let feedback = self.chance(self.feedback);
                let suits =
                    |kind, _| kind != SignalKind::Sensor && (kind != SignalKind::Input) == feedback;
                self.signal(scope, suits).map_or(Test::Tick, Test::Signal)
            }
        }
    }

    pub(super) fn expression(&mut self, scope: &Scope, ty: Type) -> Expression {
        let depth = self.pick(&[0, 1, 1, 2]);
        self.operation(scope, ty, depth)
    }

    fn operation(&mut self, scope: &Scope, ty: Type, depth: u8) -> Expression {
        use BinaryOperator::*;
        if depth == 0 || ty == Type::String || self.chance(15) {
            return self.leaf(scope, ty);
        }
        if self.chance(12) {
            let sign = if ty == Type::Boolean { UnaryOperator::Not } else { UnaryOperator::Negate };
            return Expression::Unary(sign, Box::new(self.operation(scope, ty, depth - 1)));
        }
        let operands = if ty == Type::Boolean { self.any_type() } else { ty };
        let mut operators = vec![Add, Add, Add, Subtract, Subtract, Multiply, Multiply, Divide];
        operators.extend([Modulo, Equal, NotEqual, And, Or]);
        operators.extend([Less, LessOrEqual, Greater, GreaterOrEqual]);
        operators.retain(|operator| operator.result(operands) == Some(ty));
        let operator = self.pick(&operators);
        let mut operand = || Box::new(self.operation(scope, operands, depth - 1));
        Expression::Binary(operator, operand(), operand())
    }

    fn leaf(&mut self, scope: &Scope, ty: Type) -> Expression {
        let leaf = match self.rng.u8(..10) {
            0..3 => {
                let feedback = self.chance(self.feedback);
                let suits =
                    |kind: SignalKind, own| own == Some(ty) && (feedback || kind.is_input());
                self.signal(scope, suits).map(Expression::Value)
            }
            3..5 => self
                .signal(scope, |kind, own| own == Some(ty) && kind != SignalKind::Sensor)
                .map(Expression::PreValue),
            5..9 => {
                let mut variables = scope.readable.clone();
                variables.retain(|variable| self.variables[variable.index()] == ty);
                self.rng.choice(variables).map(Expression::Variable)
            }
            _ => None,
        };
        leaf.unwrap_or_else(|| Expression::Literal(value(ty, &mut self.rng)))
    }
}
