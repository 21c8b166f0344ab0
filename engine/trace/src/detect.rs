//! Telling a text format by its first lines.

use std::io::Read;

use crate::source::Source;
use crate::text::{is_blank, trim};
use crate::{Error, Format, Interface, table};

const SAMPLE_BYTES: usize = 64 << 10;
const SAMPLE_LINES: usize = 64;

/// Reads no more than it needs, as a pipe may be waiting for the first reaction.
pub(crate) fn detect(
    source: &mut Source<dyn Read + '_>,
    interface: &Interface,
) -> Result<Format, Error> {
    let mut is_all = false;
    loop {
        let ahead = source.ahead();
        let sample = &ahead[..ahead.floor_char_boundary(SAMPLE_BYTES)];
        if let Some(format) = judge(sample, is_all || ahead.len() >= SAMPLE_BYTES, interface) {
            return Ok(format);
        }
        is_all = !source.fill()?;
    }
}

fn judge(sample: &str, is_all: bool, interface: &Interface) -> Option<Format> {
    let text = sample.trim_start_matches(is_blank);
    if text.starts_with(['%', '!']) {
        return Some(Format::Eso);
    }
    if text.starts_with(['{', '[']) {
        return Some(Format::JsonLines);
    }
    let whole_lines = text.split_inclusive('\n').filter(|line| is_all || line.ends_with('\n'));
    let lines: Vec<&str> = whole_lines.take(SAMPLE_LINES).map(trim).collect();
    let is_all = is_all || lines.len() == SAMPLE_LINES;
    if lines.first().is_some_and(|line| is_vector(line)) {
        return Some(Format::Tv);
    }
    let header = lines.iter().position(|line| table::is_header(line, interface));
    let rows = header.map_or(&[][..], |header| &lines[header + 1..]);
    if rows.iter().any(|row| is_row(row, interface)) {
        return Some(Format::Csv);
    }
    // An `.esi` file has `;` between inputs alone, where a table has it between its headings.
    let ends_instant = |line: &&str| {
        let code = trim(line.split('%').next().unwrap_or_default());
        code.ends_with(';') && !is_above_header(code, interface)
    };
    if lines.iter().any(ends_instant) {
        return Some(Format::Eso);
    }
    let is_table = !rows.is_empty() && !text.contains(';');
    is_all.then_some(if is_table { Format::Csv } else { Format::Eso })
}

fn is_vector(line: &str) -> bool {
    let is_status = |word: &str| {
        let (statuses, _value) = word.split_once('=').unwrap_or((word, ""));
        !statuses.is_empty() && statuses.bytes().all(|byte| matches!(byte, b'0' | b'1'))
    };
    let mut words = line.split_whitespace().take_while(|word| !word.starts_with('%'));
    line.starts_with(['0', '1']) && words.all(is_status)
}

/// Whether the line has a bare number or mark, as no `.esi` file does.
fn is_row(line: &str, interface: &Interface) -> bool {
    let before_values = line.split(['%', '(', '=']).next().unwrap_or_default();
    let is_cut = before_values.len() < line.len();
    let mut cells = before_values.rsplit(table::SEPARATORS).skip(usize::from(is_cut));
    cells.any(|cell| {
        let cell = trim(cell).trim_matches('"');
        let is_datum = cell.parse::<f64>().is_ok() || table::parse_mark(cell).is_some();
        !cell.is_empty() && is_datum && interface.inputs().find(cell).is_none()
    })
}

/// Whether a line is what a spreadsheet puts above a table with semicolons: `sep=;` or `Title;;;`.
fn is_above_header(line: &str, interface: &Interface) -> bool {
    let word = line.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default();
    let is_foreign = !word.is_empty() && interface.inputs().find(word).is_none();
    is_foreign && (line == "sep=;" || line.ends_with(";;"))
}
