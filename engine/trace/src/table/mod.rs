//! CSV and TSV: a column for each signal and a row for each instant.

mod cell;
mod empty_rows;
mod header;
mod parser;
mod printer;
mod row;

pub(crate) use cell::parse_mark;
pub(crate) use header::is_header;
pub(crate) use parser::Parser;
pub(crate) use printer::Printer;

/// Of those that fit a header equally well the first is taken, so a lone column has a tab, and
/// keeps its decimal commas.
pub(crate) const SEPARATORS: [char; 4] = ['\t', ',', ';', '|'];
