//! Signal tests and data expressions.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use crate::encoding::nested;
use crate::{SignalId, Type, Value, VariableId};

/// A signal expression. It is evaluated in three-valued logic: `a or b` is known as soon as one
/// side is true (Primer, §5.2.4).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Test {
    /// Always true.
    Tick,
    /// True in the program's first instant, so `pre(tick)` is its negation. Always known.
    FirstInstant,
    Signal(SignalId),
    /// The status in the previous instant in which the signal's declaration was active, or
    /// `initially` in the first instant of this incarnation. Always known.
    Pre {
        signal: SignalId,
        initially: bool,
    },
    Not(#[serde(deserialize_with = "nested")] Box<Test>),
    And(#[serde(deserialize_with = "nested")] Vec<Test>),
    Or(#[serde(deserialize_with = "nested")] Vec<Test>),
}

/// A well-typed data expression. Every operator evaluates all its operands.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Expression {
    Literal(Value),
    Variable(VariableId),
    /// `?S`. It waits until every emitter of this incarnation has run or is ruled out.
    Value(SignalId),
    /// `pre(?S)`: the value that this incarnation had when the instant began, or was given by its
    /// declaration in this instant. It never waits.
    PreValue(SignalId),
    Unary(UnaryOperator, #[serde(deserialize_with = "nested")] Box<Expression>),
    Binary(
        BinaryOperator,
        #[serde(deserialize_with = "nested")] Box<Expression>,
        #[serde(deserialize_with = "nested")] Box<Expression>,
    ),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum UnaryOperator {
    Negate,
    Not,
}

/// Both operands have one type. Integers wrap; floats follow IEEE 754.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum BinaryOperator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    And,
    Or,
}

impl Test {
    /// Calls `visit` on each operand that is not a connective.
    pub fn for_each_leaf(&self, visit: &mut impl FnMut(&Test)) {
        match self {
            Test::Not(inner) => inner.for_each_leaf(visit),
            Test::And(tests) | Test::Or(tests) => {
                tests.iter().for_each(|test| test.for_each_leaf(visit));
            }
            leaf => visit(leaf),
        }
    }
}

impl Expression {
    /// Calls `visit` on each operand that is not an operator, left to right.
    pub fn for_each_leaf(&self, visit: &mut impl FnMut(&Expression)) {
        match self {
            Expression::Unary(_, operand) => operand.for_each_leaf(visit),
            Expression::Binary(_, left, right) => {
                left.for_each_leaf(visit);
                right.for_each_leaf(visit);
            }
            leaf => visit(leaf),
        }
    }
}

impl UnaryOperator {
    /// The type of the result, if the operator applies to `operand`.
    pub fn result(self, operand: Type) -> Option<Type> {
        match (self, operand) {
            (UnaryOperator::Not, Type::Boolean)
            | (UnaryOperator::Negate, Type::Integer | Type::Float | Type::Double) => Some(operand),
            _ => None,
        }
    }

    /// # Panics
    /// If the operator does not apply to the operand's type.
    pub fn apply(self, operand: &Value) -> Value {
        match (self, operand) {
            (UnaryOperator::Not, Value::Boolean(a)) => Value::Boolean(!a),
            (UnaryOperator::Negate, Value::Integer(a)) => Value::Integer(a.wrapping_neg()),
            (UnaryOperator::Negate, Value::Float(a)) => Value::Float(-a),
            (UnaryOperator::Negate, Value::Double(a)) => Value::Double(-a),
            _ => unreachable!("{self:?} was type-checked"),
        }
    }
}

impl BinaryOperator {
    /// The type of the result, if the operator applies to two operands of this type.
    pub fn result(self, operands: Type) -> Option<Type> {
        use BinaryOperator::*;
        let numeric = matches!(operands, Type::Integer | Type::Float | Type::Double);
        match self {
            Add | Subtract | Multiply | Divide => numeric.then_some(operands),
            Modulo => (operands == Type::Integer).then_some(operands),
            Equal | NotEqual => Some(Type::Boolean),
            Less | LessOrEqual | Greater | GreaterOrEqual => numeric.then_some(Type::Boolean),
            And | Or => (operands == Type::Boolean).then_some(operands),
        }
    }

    /// The result, or `None` for an integer division by zero.
    ///
    /// # Panics
    /// If the operator does not apply to the operands' types.
    pub fn apply(self, left: &Value, right: &Value) -> Option<Value> {
        use BinaryOperator::*;
        use Value::{Boolean, Double, Float, Integer};
        Some(match (self, left, right) {
            (Divide | Modulo, Integer(_), Integer(0)) => return None,
            (Add, Integer(a), Integer(b)) => Integer(a.wrapping_add(*b)),
            (Subtract, Integer(a), Integer(b)) => Integer(a.wrapping_sub(*b)),
            (Multiply, Integer(a), Integer(b)) => Integer(a.wrapping_mul(*b)),
            (Divide, Integer(a), Integer(b)) => Integer(a.wrapping_div(*b)),
            (Modulo, Integer(a), Integer(b)) => Integer(a.wrapping_rem(*b)),
            (Add, Float(a), Float(b)) => Float(a + b),
            (Subtract, Float(a), Float(b)) => Float(a - b),
            (Multiply, Float(a), Float(b)) => Float(a * b),
            (Divide, Float(a), Float(b)) => Float(a / b),
            (Add, Double(a), Double(b)) => Double(a + b),
            (Subtract, Double(a), Double(b)) => Double(a - b),
            (Multiply, Double(a), Double(b)) => Double(a * b),
            (Divide, Double(a), Double(b)) => Double(a / b),
            (And, Boolean(a), Boolean(b)) => Boolean(*a && *b),
            (Or, Boolean(a), Boolean(b)) => Boolean(*a || *b),
            (Equal, ..) => Boolean(compare(left, right).is_some_and(Ordering::is_eq)),
            (NotEqual, ..) => Boolean(!compare(left, right).is_some_and(Ordering::is_eq)),
            (Less, ..) => Boolean(compare(left, right).is_some_and(Ordering::is_lt)),
            (LessOrEqual, ..) => Boolean(compare(left, right).is_some_and(Ordering::is_le)),
            (Greater, ..) => Boolean(compare(left, right).is_some_and(Ordering::is_gt)),
            (GreaterOrEqual, ..) => Boolean(compare(left, right).is_some_and(Ordering::is_ge)),
            _ => unreachable!("{self:?} was type-checked"),
        })
    }
}

fn compare(left: &Value, right: &Value) -> Option<Ordering> {
    match (left, right) {
        (Value::Boolean(a), Value::Boolean(b)) => a.partial_cmp(b),
        (Value::Integer(a), Value::Integer(b)) => a.partial_cmp(b),
        (Value::Float(a), Value::Float(b)) => a.partial_cmp(b),
        (Value::Double(a), Value::Double(b)) => a.partial_cmp(b),
        (Value::String(a), Value::String(b)) => a.partial_cmp(b),
        _ => unreachable!("the comparison was type-checked"),
    }
}
