//! Values and events as the text formats spell them.

use std::fmt::{self, Write};
use std::str::FromStr;

use lockstep_kernel::{Event, MAX_STRING_BYTES, Type, Value};

use crate::error::quoted;
use crate::text::trim;
use crate::{Ports, SignalError};

/// Shows an event as an `.eso` file does: `O Level(7) Name("left")`.
pub struct Spelled<'a>(pub &'a Ports, pub &'a Event);

/// Reads a value as an `.esi` file spells it. Quotes are optional around any value.
pub fn parse_value(text: &str, ty: Type) -> Result<Value, SignalError> {
    let text = trim(text);
    if !text.starts_with('"') {
        return parse_bare(text, ty);
    }
    match split_string(text)? {
        (string, "") => parse_bare(&string, ty),
        (_, rest) => Err(bad(format!("{} follows the closing quote", quoted(rest)))),
    }
}

/// Reads a value that has no quotes, or no longer has them.
pub(crate) fn parse_bare(text: &str, ty: Type) -> Result<Value, SignalError> {
    let value = match ty {
        Type::String => return string(text),
        Type::Boolean => parse_boolean(text).map(Value::Boolean),
        Type::Integer => match text.parse() {
            Ok(integer) => Some(Value::Integer(integer)),
            Err(_) => text.parse().ok().and_then(whole).map(Value::Integer),
        },
        Type::Float => parse_real(text, f32::is_infinite).map(Value::Float),
        Type::Double => parse_real(text, f64::is_infinite).map(Value::Double),
    };
    value.ok_or_else(|| not_of_type(text, ty))
}

pub(crate) fn string(text: &str) -> Result<Value, SignalError> {
    match text.len() {
        0..=MAX_STRING_BYTES => Ok(Value::String(text.into())),
        bytes => Err(bad(format!("a string has at most {MAX_STRING_BYTES} bytes, not {bytes}"))),
    }
}

pub(crate) fn not_of_type(text: &str, ty: Type) -> SignalError {
    let wanted = match ty {
        Type::Boolean => "a boolean (true or false)",
        Type::Integer => "an integer (a whole number from -2147483648 to 2147483647)",
        Type::Float => "a float (a number of at most 3.4e38)",
        Type::Double => "a double (a number of at most 1.7e308)",
        Type::String => "a string",
    };
    bad(format!("{} is not {wanted}", quoted(text)))
}

fn whole(number: f64) -> Option<i32> {
    (f64::from(number as i32) == number).then_some(number as i32)
}

pub(crate) fn parse_boolean(text: &str) -> Option<bool> {
    match text {
        "1" | "1.0" => Some(true),
        "0" | "0.0" => Some(false),
        _ if text.eq_ignore_ascii_case("true") => Some(true),
        _ if text.eq_ignore_ascii_case("false") => Some(false),
        _ => None,
    }
}

/// Digits that overflow are an error, not an infinity.
fn parse_real<F: FromStr + Copy>(text: &str, is_infinite: fn(F) -> bool) -> Option<F> {
    let has_digits = text.contains(|character: char| character.is_ascii_digit());
    let number = text.strip_suffix(['f', 'F']).filter(|_| has_digits).unwrap_or(text);
    number.parse().ok().filter(|&real| !(has_digits && is_infinite(real)))
}

/// Splits off the string that `text` starts with. A quote inside is doubled, and `"a"#10"b"` has
/// character 10 between its letters.
pub(crate) fn split_string(mut text: &str) -> Result<(String, &str), SignalError> {
    let mut string = String::new();
    loop {
        if let Some(inside) = text.strip_prefix('"') {
            let end = inside.find(['"', '\n']).filter(|&end| inside[end..].starts_with('"'));
            let end = end.ok_or_else(|| bad("the string is not closed on its line".to_owned()))?;
            text = &inside[end + 1..];
            string.push_str(&inside[..end + usize::from(text.starts_with('"'))]);
        } else if let Some(number) = text.strip_prefix('#') {
            text = number.trim_start_matches(|character: char| character.is_ascii_digit());
            let code = number[..number.len() - text.len()].parse().ok().and_then(char::from_u32);
            string
                .push(code.ok_or_else(|| bad("a character's number must follow `#`".to_owned()))?);
        } else {
            return Ok((string, text));
        }
    }
}

fn bad(message: String) -> SignalError {
    SignalError::BadValue(message)
}

/// Shows a value on one line, in a form that [`parse_value`] reads back exactly.
pub(crate) struct Literal<'a>(pub &'a Value);

impl fmt::Display for Literal<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Value::String(text) = self.0 else { return self.0.fmt(f) };
        f.write_char('"')?;
        for character in text.chars() {
            match character {
                '"' => f.write_str("\"\"")?,
                _ if character.is_control() => write!(f, "\"#{}\"", u32::from(character))?,
                _ => f.write_char(character)?,
            }
        }
        f.write_char('"')
    }
}

impl fmt::Display for Spelled<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (place, (id, value)) in self.1.iter().enumerate() {
            if place > 0 {
                f.write_char(' ')?;
            }
            f.write_str(&self.0.port(*id).name)?;
            if let Some(value) = value {
                write!(f, "({})", Literal(value))?;
            }
        }
        Ok(())
    }
}
