//! What a cell holds: a mark, a number in the table's own notation, or text.

use lockstep_kernel::{Type, Value};

use crate::SignalError;
use crate::error::quoted;
use crate::spelling::{not_of_type, parse_bare, parse_boolean};
use crate::text::{is_blank, trim};

/// Whether a pure signal's cell says that it is present.
pub(crate) fn parse_mark(cell: &str) -> Option<bool> {
    let is_any = |words: &[&str]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
    match parse_boolean(cell) {
        None if is_any(&["", "-", "no", "n"]) => Some(false),
        None if is_any(&["x", "yes", "y", "✓", "✔"]) => Some(true),
        known => known,
    }
}

/// Whether a spreadsheet might take the text for a formula, a number, a date or a boolean, or drop
/// part of it. Such text is written after an apostrophe.
pub(super) fn needs_apostrophe(text: &str) -> bool {
    const MONTHS: [&str; 12] =
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
    let starts_as_month =
        text.get(..3).is_some_and(|start| MONTHS.iter().any(|m| start.eq_ignore_ascii_case(m)));
    !text.starts_with(char::is_alphabetic)
        || parse_boolean(trim(text)).is_some()
        || starts_as_month && text.contains(|character: char| character.is_ascii_digit())
}

pub(super) fn without_apostrophe(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|text| needs_apostrophe(text)).unwrap_or(cell)
}

/// Reads values, holding a table to one decimal mark.
pub(super) struct Notation {
    separator: char,
    decimal_mark: Option<char>,
}

impl Notation {
    pub fn new(separator: char) -> Notation {
        Notation { separator, decimal_mark: None }
    }

    pub fn parse(&mut self, cell: &str, ty: Type) -> Result<Value, SignalError> {
        match ty {
            Type::String => parse_bare(without_apostrophe(cell), ty),
            Type::Boolean => parse_bare(trim(cell), ty),
            Type::Integer | Type::Float | Type::Double => self.parse_number(trim(cell), ty),
        }
    }

    fn parse_number(&mut self, cell: &str, ty: Type) -> Result<Value, SignalError> {
        let refuse = |why: &str| Err(SignalError::BadValue(format!("{} {why}", quoted(cell))));
        let mut marks = cell.chars().filter(|&c| matches!(c, '.' | ',' | '\'') || is_blank(c));
        let Some(mark) = marks.next() else {
            return if cell.is_ascii() { parse_bare(cell, ty) } else { parse_respelled(cell, ty) };
        };
        if marks.next().is_some() || !matches!(mark, '.' | ',') {
            return match without_spaced_thousands(cell) {
                Some(plain) => self.parse_number(&plain, ty),
                None if cell.contains(char::is_alphabetic) => Err(not_of_type(cell, ty)),
                None => refuse("has thousands separators; write the number without them"),
            };
        }
        let is_usual = self.decimal_mark == Some(mark) || mark == '.' || self.separator == ';';
        if could_be_thousands(cell, mark) && (ty == Type::Integer || !is_usual) {
            return refuse("could have a decimal mark or a thousands separator; write it plainly");
        }
        let value = parse_respelled(cell, ty)?;
        match *self.decimal_mark.get_or_insert(mark) {
            earlier if earlier == mark => Ok(value),
            earlier => refuse(&format!(
                "has `{mark}` where earlier numbers have `{earlier}`; \
                 use one decimal mark, and no thousands separators"
            )),
        }
    }
}

fn parse_respelled(cell: &str, ty: Type) -> Result<Value, SignalError> {
    parse_bare(&cell.replace(',', ".").replace('−', "-"), ty).map_err(|_| not_of_type(cell, ty))
}

/// `12 345,5` or `12'345.5` without the marks between its thousands, which can mean nothing else.
fn without_spaced_thousands(cell: &str) -> Option<String> {
    let is_gap = |character: char| character == '\'' || is_blank(character);
    let whole = cell.trim_start_matches(['-', '+', '−']).split(['.', ',']).next()?;
    let (first, rest) = whole.split_once(is_gap)?;
    let is_grouped =
        (1..=3).contains(&first.len()) && rest.split(is_gap).all(|part| part.len() == 3);
    is_grouped.then(|| cell.replace(is_gap, ""))
}

/// As in `1,234` and `-12.000`.
fn could_be_thousands(cell: &str, mark: char) -> bool {
    let are_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    cell.trim_start_matches(['-', '+', '−']).split_once(mark).is_some_and(|(high, low)| {
        let is_sized = (1..=3).contains(&high.len()) && low.len() == 3;
        is_sized && are_digits(high) && are_digits(low) && !high.starts_with('0')
    })
}
