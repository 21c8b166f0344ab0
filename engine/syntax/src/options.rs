//! What the user says about a program apart from its text.

use std::collections::BTreeMap;

use lockstep_kernel::{MAX_STRING_BYTES, Type, Value};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Options {
    /// By default, the first module that no other runs.
    pub main: Option<String>,
    /// Values for the constants that are declared without one.
    pub constants: BTreeMap<String, Constant>,
    /// Reading an uninitialised value fails the reaction.
    pub strict: bool,
    /// The main module's relations are not enforced.
    pub ignore_relations: bool,
}

/// A supplied value. The constant's declaration decides its type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Constant {
    /// As typed on a command line: `3`, `-1.5`, `true`, and `left` or `"left"`.
    Text(String),
    /// A number converts to another numeric type, but to an integer only if it is whole.
    Value(Value),
}

impl Constant {
    pub(crate) fn read_as(&self, ty: Type) -> Option<Value> {
        let value = match self {
            Constant::Text(text) => read(text, ty)?,
            Constant::Value(value) => convert(value, ty)?,
        };
        let too_long = matches!(&value, Value::String(text) if text.len() > MAX_STRING_BYTES);
        (!too_long).then_some(value)
    }
}

fn read(text: &str, ty: Type) -> Option<Value> {
    let word = text.trim();
    let has_digits = word.contains(|c: char| c.is_ascii_digit());
    let number = if has_digits { word.strip_suffix(['f', 'F']).unwrap_or(word) } else { word };
    // Only `inf` spelt out may give an infinity: digits that do have overflowed.
    let in_range = |value: f64| value.is_finite() || !has_digits;
    match ty {
        Type::Boolean => word.parse().ok().map(Value::Boolean),
        Type::Integer => word.parse().ok().map(Value::Integer),
        Type::Float => number.parse().ok().filter(|&x| in_range(f64::from(x))).map(Value::Float),
        Type::Double => number.parse().ok().filter(|&x| in_range(x)).map(Value::Double),
        Type::String => {
            let quoted = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            Some(Value::String(quoted.map_or(text.into(), |q| q.replace("\"\"", "\"").into())))
        }
    }
}

fn convert(value: &Value, ty: Type) -> Option<Value> {
    let number = match *value {
        _ if value.ty() == ty => return Some(value.clone()),
        Value::Integer(number) => f64::from(number),
        Value::Float(number) => f64::from(number),
        Value::Double(number) => number,
        Value::Boolean(_) | Value::String(_) => return None,
    };
    match ty {
        Type::Integer => {
            (f64::from(number as i32) == number).then_some(Value::Integer(number as i32))
        }
        Type::Float => ((number as f32).is_finite() == number.is_finite())
            .then_some(Value::Float(number as f32)),
        Type::Double => Some(Value::Double(number)),
        Type::Boolean | Type::String => None,
    }
}
