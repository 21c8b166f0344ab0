//! Types as the checker sees them, and the types of operators.

use std::fmt;

use lockstep_kernel::{BinaryOperator, Type};

use crate::ast::Operator;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ty<'a> {
    Primitive(Type),
    /// Data objects are global, so a name identifies it.
    Host(&'a str),
    /// Of something whose error has been reported. It fits everywhere.
    Unknown,
}

impl Ty<'_> {
    pub const BOOLEAN: Ty<'static> = Ty::Primitive(Type::Boolean);
    pub const INTEGER: Ty<'static> = Ty::Primitive(Type::Integer);

    pub fn fits(self, other: Ty) -> bool {
        self == other || self == Ty::Unknown || other == Ty::Unknown
    }
}

pub(super) const PRIMITIVES: [Type; 5] =
    [Type::Boolean, Type::Integer, Type::Float, Type::Double, Type::String];

pub(crate) fn primitive(name: &str) -> Option<Type> {
    PRIMITIVES.into_iter().find(|ty| ty.name() == name)
}

/// The type of the result, if the operator applies to these operands.
pub(crate) fn operator_result<'a>(operator: Operator, operands: &[Ty<'a>]) -> Option<Ty<'a>> {
    use BinaryOperator::{Equal, NotEqual};
    match (operator, operands) {
        _ if operands.contains(&Ty::Unknown) => Some(Ty::Unknown),
        (_, &[Ty::Primitive(operand)]) => operator.as_unary()?.result(operand).map(Ty::Primitive),
        (Operator::Binary(Equal | NotEqual), [left, right]) if left == right => Some(Ty::BOOLEAN),
        (Operator::Binary(operator), &[Ty::Primitive(left), Ty::Primitive(right)])
            if left == right =>
        {
            operator.result(left).map(Ty::Primitive)
        }
        _ => None,
    }
}

/// Help for the user who mixes two numeric types.
pub(super) fn conversion_hint(one: Ty, other: Ty) -> Option<&'static str> {
    let numeric = |ty| matches!(ty, Ty::Primitive(Type::Integer | Type::Float | Type::Double));
    (one != other && numeric(one) && numeric(other)).then_some(
        "numbers are never converted: `1` is an integer, `1.0f` a float and `1.0` a double",
    )
}

impl fmt::Display for Ty<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Ty::Primitive(ty) => ty.name(),
            Ty::Host(name) => name,
            Ty::Unknown => "_",
        })
    }
}
