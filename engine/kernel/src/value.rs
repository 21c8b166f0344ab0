//! The five types of Esterel, and their values.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// The longest string value, in bytes of UTF-8.
pub const MAX_STRING_BYTES: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Type {
    Boolean,
    Integer,
    Float,
    Double,
    String,
}

/// `==` on values is identity: `0.0` differs from `-0.0`, and all NaNs are one value.
/// The language's `=` is [`BinaryOperator::Equal`](crate::BinaryOperator::Equal).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Value {
    Boolean(bool),
    Integer(i32),
    Float(f32),
    Double(f64),
    String(Arc<str>),
}

impl Type {
    /// What an uninitialised value of this type reads as.
    pub fn zero(self) -> Value {
        match self {
            Type::Boolean => Value::Boolean(false),
            Type::Integer => Value::Integer(0),
            Type::Float => Value::Float(0.0),
            Type::Double => Value::Double(0.0),
            Type::String => Value::String(Arc::default()),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Type::Boolean => "boolean",
            Type::Integer => "integer",
            Type::Float => "float",
            Type::Double => "double",
            Type::String => "string",
        }
    }
}

impl Value {
    pub fn ty(&self) -> Type {
        match self {
            Value::Boolean(_) => Type::Boolean,
            Value::Integer(_) => Type::Integer,
            Value::Float(_) => Type::Float,
            Value::Double(_) => Type::Double,
            Value::String(_) => Type::String,
        }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Value) -> bool {
        let same = |a: f64, b: f64| a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan());
        match (self, other) {
            (Value::Boolean(a), Value::Boolean(b)) => a == b,
            (Value::Integer(a), Value::Integer(b)) => a == b,
            (Value::Float(a), Value::Float(b)) => same(f64::from(*a), f64::from(*b)),
            (Value::Double(a), Value::Double(b)) => same(*a, *b),
            (Value::String(a), Value::String(b)) => a == b,
            _ => false,
        }
    }
}

impl Eq for Value {}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// The spelling of traces: floats with the fewest digits that read back exactly (`inf`, `-inf` and
/// `NaN` for the rest), and strings in quotes, a quote inside being doubled.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Boolean(value) => write!(f, "{value}"),
            Value::Integer(value) => write!(f, "{value}"),
            Value::Float(value) => write!(f, "{value:?}"),
            Value::Double(value) => write!(f, "{value:?}"),
            Value::String(value) => write!(f, "\"{}\"", value.replace('"', "\"\"")),
        }
    }
}
