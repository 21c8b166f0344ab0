//! Cutting text into rows and cells, as RFC 4180 does, but with padding allowed around any cell.
//!
//! The `csv` crate drops blank lines and does not tell which cells were quoted. Both matter here.

use std::borrow::Cow;

use crate::Error;
use crate::error::quoted;
use crate::text::{is_blank, trim};

/// The search for the line end that is not inside quotes.
pub(super) struct Scan {
    separator: u8,
    state: State,
}

#[derive(Clone, Copy)]
enum State {
    /// A quote here opens a quoted part: the cell has only padding so far, or a quote just closed.
    Open,
    Bare,
    Quoted,
}

impl Scan {
    pub fn new(separator: char) -> Scan {
        Scan { separator: separator as u8, state: State::Open }
    }

    pub fn find_end(&mut self, bytes: &[u8]) -> Option<usize> {
        if let Some(end) = memchr::memchr2(b'\n', b'"', bytes)
            && bytes[end] == b'\n'
            && !matches!(self.state, State::Quoted)
        {
            return Some(end);
        }
        bytes.iter().position(|&byte| {
            self.state = match (self.state, byte) {
                (State::Quoted, b'"') => State::Open,
                (State::Quoted, _) | (State::Open, b'"') => State::Quoted,
                (_, b'\n') => return true,
                _ if byte == self.separator => State::Open,
                // The last two are the bytes of a no-break space.
                (State::Open, b' ' | b'\t' | 0xc2 | 0xa0) => State::Open,
                _ => State::Bare,
            };
            false
        })
    }
}

/// The cells of a row, without their padding and quotes.
pub(super) fn cells(
    row: &str,
    separator: char,
) -> impl Iterator<Item = Result<Cow<'_, str>, Error>> {
    let mut rest = Some(row);
    std::iter::from_fn(move || {
        let cut = split_cell(rest.take()?, separator);
        Some(cut.map(|(cell, after)| {
            rest = after.strip_prefix(separator);
            cell
        }))
    })
}

/// The first cell, and the text from the separator after it.
pub(super) fn split_cell(text: &str, separator: char) -> Result<(Cow<'_, str>, &str), Error> {
    let is_padding = |character: char| character != separator && is_blank(character);
    let text = text.trim_start_matches(is_padding);
    let Some(inside) = text.strip_prefix('"') else {
        let end = text.bytes().position(|byte| byte == separator as u8).unwrap_or(text.len());
        return Ok((trim(&text[..end]).into(), &text[end..]));
    };
    let mut end = 0;
    loop {
        end += inside[end..].find('"').ok_or_else(|| Error::malformed("a quote is not closed"))?;
        if !inside[end + 1..].starts_with('"') {
            break;
        }
        end += 2;
    }
    let (cell, after) = (&inside[..end], inside[end + 1..].trim_start_matches(is_padding));
    if !after.is_empty() && !after.starts_with(separator) {
        let message =
            format!("{} follows a closing quote; double a quote inside a cell", quoted(after));
        return Err(Error::malformed(message));
    }
    Ok((if cell.contains('"') { cell.replace("\"\"", "\"").into() } else { cell.into() }, after))
}
