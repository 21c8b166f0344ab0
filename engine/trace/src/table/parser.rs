//! Reading the rows of a table.

use std::borrow::Cow;
use std::io::Read;
use std::ops::Range;

use lockstep_kernel::{Event, Type, Value};

use super::cell::{Notation, parse_mark, without_apostrophe};
use super::empty_rows::EmptyRows;
use super::header::{Column, Header};
use super::row::{self, Scan};
use crate::error::quoted;
use crate::numbering::{Numbering, parse_instant};
use crate::reader::{Context, Parse, Step};
use crate::source::Source;
use crate::text::{is_blank, trim};
use crate::{Error, Instant, Outcome, Port, SignalError};

#[derive(Default)]
pub(crate) struct Parser(Option<Table>);

struct Table {
    header: Header,
    /// Whether results are wanted, and the table has a column for them.
    has_results: bool,
    notation: Notation,
    numbering: Numbering,
    empty_rows: EmptyRows,
    /// The lines of empty rows that are instants, and come before `next`.
    empty_instants: Range<u64>,
    /// What the last row read was. Its instant is `instant`.
    next: Option<Step>,
    instant: Instant,
}

/// What a row has besides its inputs.
#[derive(Default)]
struct Fields {
    outputs: Event,
    trace: Option<String>,
    instant: Option<u64>,
    error: Option<String>,
}

impl Parse for Parser {
    fn step(
        &mut self,
        source: &mut Source<dyn Read + '_>,
        context: &mut Context,
    ) -> Result<Step, Error> {
        if self.0.is_none() {
            self.0 = Header::read(source, context)?.map(|header| Table::new(header, context));
        }
        self.0.as_mut().map_or(Ok(Step::End), |table| table.step(source, context))
    }
}

impl Table {
    fn new(header: Header, context: &Context) -> Table {
        let has = |wanted: fn(&Column) -> bool| header.columns.iter().any(wanted);
        let mut empty_rows = EmptyRows::default();
        empty_rows.has_unlabelled_row = !has(|c| matches!(c, Column::Trace | Column::Instant));
        Table {
            has_results: context.results && has(|c| matches!(c, Column::Output(_) | Column::Error)),
            notation: Notation::new(header.separator),
            numbering: Numbering::default(),
            empty_rows,
            empty_instants: 0..0,
            next: None,
            instant: Instant::default(),
            header,
        }
    }

    fn step(
        &mut self,
        source: &mut Source<dyn Read + '_>,
        context: &mut Context,
    ) -> Result<Step, Error> {
        if self.next.is_none() {
            self.next = Some(self.read_full_row(source, context)?);
            self.empty_instants = self.empty_rows.settle(&mut context.warnings)?;
        }
        if context.instant.unstated.is_none() {
            context.instant.unstated = self.header.unstated.clone().filter(|_| self.has_results);
        }
        let instant = &mut context.instant;
        if let Some(line) = self.empty_instants.next() {
            instant.inputs.clear();
            instant.result = self.has_results.then(|| Outcome::Outputs(Event::new()));
            instant.line = line;
            return Ok(Step::Instant);
        }
        std::mem::swap(&mut instant.inputs, &mut self.instant.inputs);
        (instant.result, instant.line) = (self.instant.result.take(), self.instant.line);
        Ok(self.next.take().unwrap_or(Step::End))
    }

    fn read_full_row(
        &mut self,
        source: &mut Source<dyn Read + '_>,
        context: &Context,
    ) -> Result<Step, Error> {
        let separator = self.header.separator;
        loop {
            let mut scan = Scan::new(separator);
            let Some(record) = source.record(|bytes| scan.find_end(bytes))? else {
                self.empty_rows.end_of_file();
                return Ok(Step::End);
            };
            let is_blank_line = record.text.chars().all(|c| c != separator && is_blank(c));
            let is_empty = |cell: Result<Cow<str>, _>| cell.is_ok_and(|cell| cell.is_empty());
            if !row::cells(record.text, separator).all(is_empty) {
                self.instant.line = record.line;
                return self.read_row(record.text, context).map_err(|error| error.at(record.line));
            }
            // A blank line is a row only where a row has no separator.
            if !is_blank_line || self.header.columns.len() == 1 {
                self.empty_rows.add(record.line, is_blank_line);
            }
        }
    }

    fn read_row(&mut self, text: &str, context: &Context) -> Result<Step, Error> {
        let (mut fields, mut count) = (Fields::default(), 0);
        self.instant.inputs.clear();
        let (separator, mut rest) = (self.header.separator, Some(text));
        while let Some(text) = rest {
            let column = self.header.columns.get(count).copied().unwrap_or(Column::Unnamed);
            let after = match text.as_bytes() {
                [digit @ (b'0' | b'1'), after @ ..]
                    if after.first().is_none_or(|&next| next == separator as u8)
                        && self.read_bit(*digit == b'1', column, &mut fields, context) =>
                {
                    &text[1..]
                }
                _ => {
                    let (cell, after) = row::split_cell(text, separator)?;
                    self.read_cell(&cell, column, &mut fields, context)?;
                    after
                }
            };
            (rest, count) = (after.get(1..), count + 1);
        }
        let named = self.header.columns.iter().rposition(|&column| column != Column::Unnamed);
        if let Some(last) = named.filter(|&last| last >= count) {
            let message = format!("the header has {} cells, and this row only {count}", last + 1);
            return Err(Error::malformed(message));
        }
        context.interface.inputs().settle(&mut self.instant.inputs)?;
        context.interface.outputs().settle(&mut fields.outputs)?;
        let result = fields.error.map_or(Outcome::Outputs(fields.outputs), Outcome::Error);
        self.instant.result = self.has_results.then_some(result);
        self.empty_rows.has_unlabelled_row |= fields.trace.is_none() && fields.instant.is_none();
        self.numbering.place(fields.trace.as_deref(), fields.instant)
    }

    /// The short way for most cells: a lone `0` or `1`. False if the column is no pure signal's.
    fn read_bit(
        &mut self,
        bit: bool,
        column: Column,
        fields: &mut Fields,
        context: &Context,
    ) -> bool {
        let (port, event) = match column {
            Column::Input(place) => (&context.interface.inputs()[place], &mut self.instant.inputs),
            Column::Output(place) => (&context.interface.outputs()[place], &mut fields.outputs),
            _ => return false,
        };
        if port.ty.is_none() {
            self.empty_rows.has_written_absence |= !bit;
            if bit {
                event.push((port.id, None));
            }
        }
        port.ty.is_none()
    }

    fn read_cell(
        &mut self,
        cell: &str,
        column: Column,
        fields: &mut Fields,
        context: &Context,
    ) -> Result<(), Error> {
        match column {
            Column::Input(place) => {
                let port = &context.interface.inputs()[place];
                let status = self.read_status(cell, port)?;
                self.instant.inputs.extend(status.map(|value| (port.id, value)));
            }
            Column::Output(place) => {
                let port = &context.interface.outputs()[place];
                // Read even if unwanted, since it bears on what an empty row means.
                match self.read_status(cell, port) {
                    Ok(status) => fields.outputs.extend(status.map(|value| (port.id, value))),
                    Err(error) if context.results => return Err(error.into()),
                    Err(_) => {}
                }
            }
            Column::Ignored => {}
            _ if trim(cell).is_empty() => {}
            Column::Trace => fields.trace = Some(without_apostrophe(cell).to_owned()),
            Column::Error => fields.error = Some(without_apostrophe(trim(cell)).to_owned()),
            Column::Instant => fields.instant = Some(parse_instant(trim(cell))?),
            Column::Unnamed => {
                return Err(Error::malformed(format!(
                    "{} is under no heading; put quotes around a cell that has `{}` in it",
                    quoted(cell),
                    self.header.separator.escape_default()
                )));
            }
        }
        Ok(())
    }

    /// `None` if the signal is absent, and otherwise its value.
    fn read_status(
        &mut self,
        cell: &str,
        port: &Port,
    ) -> Result<Option<Option<Value>>, SignalError> {
        let trimmed = trim(cell);
        match port.ty {
            Some(ty) if cell.is_empty() || trimmed.is_empty() && ty != Type::String => Ok(None),
            Some(ty) => match self.notation.parse(cell, ty) {
                Ok(value) => Ok(Some(Some(value))),
                Err(error) => Err(error.of(&port.name)),
            },
            None => {
                let is_present = parse_mark(trimmed).ok_or_else(|| {
                    SignalError::BadValue(format!(
                        "{} is a pure signal, and {} is neither present (1, TRUE, x) \
                         nor absent (0, FALSE, blank)",
                        port.name,
                        quoted(cell)
                    ))
                })?;
                self.empty_rows.has_blank_absence |= trimmed.is_empty();
                self.empty_rows.has_written_absence |= !is_present && !trimmed.is_empty();
                Ok(is_present.then_some(None))
            }
        }
    }
}
