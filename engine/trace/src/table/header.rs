//! Finding a table's header, and what each of its columns is.

use std::io::Read;
use std::sync::Arc;

use foldhash::HashSet;
use lockstep_kernel::SignalId;

use super::{SEPARATORS, row};
use crate::error::quoted;
use crate::reader::Context;
use crate::source::Source;
use crate::text::trim;
use crate::{Error, Interface, Ports, Warning};

/// How far down the header may be.
const SEARCHED_LINES: usize = 32;
/// Ends the heading of what an inputoutput signal gives out.
pub(super) const OUTPUT_SUFFIX: &str = ":out";
/// Headings that are plainly not meant as signals.
const NOTES: [&str; 8] =
    ["comment", "comments", "description", "note", "notes", "remark", "time", "timestamp"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Column {
    /// By its place among the ports.
    Input(usize),
    Output(usize),
    Trace,
    Instant,
    Error,
    Ignored,
    /// It has no heading, so it must be empty.
    Unnamed,
}

pub(super) struct Header {
    pub separator: char,
    pub columns: Vec<Column>,
    /// The outputs that have no column.
    pub unstated: Option<Arc<[SignalId]>>,
}

/// Whether a line has a heading that is known.
pub(crate) fn is_header(line: &str, interface: &Interface) -> bool {
    score(line, interface).0 > 0
}

/// The number of known headings in a line, and the separator that gives the most.
fn score(line: &str, interface: &Interface) -> (usize, char) {
    let scored = SEPARATORS.into_iter().rev().map(|separator| {
        let headings = row::cells(line, separator).map_while(Result::ok);
        let known: HashSet<Column> = headings.filter_map(|cell| column(&cell, interface)).collect();
        ((known.len(), line.contains(separator)), separator)
    });
    let ((known, _), separator) = scored.max_by_key(|&(rank, _)| rank).unwrap_or_default();
    (known, separator)
}

/// A signal comes before `trace`, `instant` and `error`, which `#` then sets apart. Case is ignored
/// where that leaves one signal.
fn column(heading: &str, interface: &Interface) -> Option<Column> {
    let heading = trim(heading);
    let (inputs, outputs) = (interface.inputs(), interface.outputs());
    let (name, is_output) =
        heading.strip_suffix(OUTPUT_SUFFIX).map_or((heading, false), |n| (n, true));
    let exactly = |name: &str| {
        let place = |ports: &Ports| ports.find(name).map(|port| ports.index(port.id));
        let input = place(inputs).filter(|_| !is_output).map(Column::Input);
        input.or(place(outputs).map(Column::Output))
    };
    exactly(name).or_else(|| {
        let all = inputs.iter().chain(outputs.iter());
        let mut alike = all.filter(|port| port.name.eq_ignore_ascii_case(name));
        match alike.next() {
            Some(first) => exactly(&first.name).filter(|_| alike.all(|p| p.name == first.name)),
            None => {
                [("trace", Column::Trace), ("instant", Column::Instant), ("error", Column::Error)]
                    .into_iter()
                    .find(|(word, _)| heading.trim_start_matches('#').eq_ignore_ascii_case(word))
                    .map(|(_, column)| column)
            }
        }
    })
}

impl Header {
    /// Takes the header, and what is above it. `None` for a file with nothing in it.
    pub fn read(
        source: &mut Source<dyn Read + '_>,
        context: &mut Context,
    ) -> Result<Option<Header>, Error> {
        let Some((above, separator)) = locate(source, &context.interface)? else { return Ok(None) };
        for _ in 0..above {
            source.line()?;
        }
        let Some(record) = source.line()? else { return Ok(None) };
        let mut warn = |message| context.warnings.push(Warning { line: record.line, message });
        let header = Header::parse(record.text, separator, &context.interface, &mut warn);
        header.map(Some).map_err(|error| error.at(record.line))
    }

    fn parse(
        line: &str,
        separator: char,
        interface: &Interface,
        warn: &mut dyn FnMut(String),
    ) -> Result<Header, Error> {
        let (mut columns, mut known, mut unknown) = (Vec::new(), HashSet::default(), Vec::new());
        for heading in row::cells(line, separator) {
            let heading = heading?;
            columns.push(match column(&heading, interface) {
                Some(column) if known.insert(column) => column,
                Some(_) => {
                    return Err(Error::malformed(format!("{} has two columns", quoted(&heading))));
                }
                // Data frames put their row numbers first, with no heading.
                None if trim(&heading).is_empty() && !columns.is_empty() => Column::Unnamed,
                None => {
                    unknown.push(trim(&heading).to_owned());
                    Column::Ignored
                }
            });
        }
        let missing = |ports: &Ports, column: fn(usize) -> Column| {
            let lacking = (0..ports.len()).filter(|&place| !known.contains(&column(place)));
            lacking.map(|place| ports[place].clone()).collect::<Vec<_>>()
        };
        let missing = Interface::from_ports(
            missing(interface.inputs(), Column::Input),
            missing(interface.outputs(), Column::Output),
        );
        check_unknown(&unknown, &missing, warn)?;
        let unstated: Arc<[SignalId]> = missing.outputs().iter().map(|port| port.id).collect();
        Ok(Header { separator, columns, unstated: (!unstated.is_empty()).then_some(unstated) })
    }
}

/// An unknown column is ignored only if it cannot be meant for one of the `missing` signals.
fn check_unknown(
    headings: &[String],
    missing: &Interface,
    warn: &mut dyn FnMut(String),
) -> Result<(), Error> {
    let is_note = |heading: &str| {
        heading.is_empty()
            || heading.starts_with('#')
            || NOTES.iter().any(|note| heading.eq_ignore_ascii_case(note))
    };
    let suspects: Vec<&String> = headings.iter().filter(|heading| !is_note(heading)).collect();
    for heading in &suspects {
        let alike =
            missing.inputs().nearest(heading).or_else(|| missing.outputs().nearest(heading));
        if let Some(port) = alike.or(missing.inputs().first()) {
            return Err(crate::SignalError::Unknown(format!(
                "column {} names no signal, and {} has no column; correct the heading, \
                 or start it with `#` to have the column ignored",
                quoted(heading),
                port.name
            ))
            .into());
        }
    }
    if let Some(first) = suspects.first() {
        warn(format!(
            "column {}{} names no signal and is ignored",
            quoted(first),
            others(suspects.len())
        ));
    }
    if let Some(first) = missing.inputs().first() {
        warn(format!(
            "input {}{} has no column and is absent",
            first.name,
            others(missing.inputs().len())
        ));
    }
    Ok(())
}

fn others(all: usize) -> String {
    if all > 1 { format!(" (like {} more)", all - 1) } else { String::new() }
}

/// The header is the first of the lines with the most known headings. Returns how many lines are
/// above it, and its separator.
fn locate(
    source: &mut Source<dyn Read + '_>,
    interface: &Interface,
) -> Result<Option<(usize, char)>, Error> {
    let (mut best, mut scanned) = ((0, 0, ','), 0);
    for above in 0..SEARCHED_LINES {
        let end = source.line_end_after(scanned)?;
        let line = &source.ahead()[scanned..end.unwrap_or(source.ahead().len())];
        let (known, separator) = score(line, interface);
        if known > best.0 {
            best = (known, above, separator);
        }
        match end {
            // A pipe may be waiting for the answer to its first row.
            Some(end) if known < interface.inputs().len().max(2) => scanned = end + 1,
            _ => break,
        }
    }
    match best {
        (0, ..) if trim(source.ahead()).is_empty() && !source.fill()? => Ok(None),
        (0, ..) => Err(Error::malformed(format!(
            "no header row names a signal; {}",
            interface.inputs().listed()
        ))
        .at(1)),
        (_, above, separator) => Ok(Some((above, separator))),
    }
}
