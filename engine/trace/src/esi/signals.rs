//! Lists of signals: `A, B Speed(3) Name="left"`.

use lockstep_kernel::Event;

use crate::error::quoted;
use crate::spelling::{parse_bare, split_string};
use crate::text::{is_blank, trim};
use crate::{Error, Ports};

/// Skips what may stand between two signals.
pub(super) fn skip_separators(text: &str) -> &str {
    text.trim_start_matches(|character| character == ',' || is_blank(character))
}

/// Adds the signal that `text` starts with to `event`, and returns the text after it.
pub(super) fn read_signal<'a>(
    text: &'a str,
    ports: &Ports,
    event: &mut Event,
) -> Result<&'a str, Error> {
    let (name, rest) = split_word(text);
    if name.is_empty() {
        let line = text.lines().next().unwrap_or_default();
        return Err(Error::malformed(format!(
            "a signal's name is missing before {}",
            quoted(line)
        )));
    }
    // The clock is present in every instant, whether or not it is written.
    if name == "tick" && ports.find(name).is_none() {
        return Ok(rest);
    }
    let port = ports.resolve(name)?;
    let ahead = rest.trim_start_matches(is_blank);
    let Some(value) = ahead.strip_prefix(['(', '=']) else {
        event.push(port.entry(None, parse_bare)?);
        return Ok(rest);
    };
    let (value, is_bracketed) = (value.trim_start_matches(is_blank), ahead.starts_with('('));
    let unquoted;
    let (value, rest) = if value.starts_with('"') {
        unquoted = split_string(value).map_err(|error| error.of(name))?;
        (Some(unquoted.0.as_str()), unquoted.1)
    } else {
        let (bare, rest) = match is_bracketed {
            true => value.split_at(value.find([')', '\n', '%', '"']).unwrap_or(value.len())),
            false => split_word(value),
        };
        (Some(trim(bare)).filter(|bare| !bare.is_empty()), rest)
    };
    event.push(port.entry(value, parse_bare)?);
    if !is_bracketed {
        return Ok(rest);
    }
    let closed = rest.trim_start_matches(is_blank).strip_prefix(')');
    closed.ok_or_else(|| Error::malformed(format!("`)` is missing after the value of {name}")))
}

fn split_word(text: &str) -> (&str, &str) {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
    let plain = text.bytes().position(|byte| !is_plain(byte)).unwrap_or(text.len());
    let ends = |c: char| matches!(c, ',' | '(' | ')' | '=' | '%' | '"' | ';') || is_blank(c);
    text.split_at(text[plain..].find(ends).map_or(text.len(), |end| plain + end))
}
