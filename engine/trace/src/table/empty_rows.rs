//! Whether a row of empty cells is an instant in which nothing is present, or mere spacing.
//!
//! The other rows tell. If each carries its instant or its trace, or if they write absence out, an
//! instant would not be empty. If they leave absent signals blank, it would.

use crate::{Error, Warning};

#[derive(Default)]
pub(super) struct EmptyRows {
    /// Some row lacks both an instant and a trace.
    pub has_unlabelled_row: bool,
    /// Some pure signal is written as `0`, `FALSE` or the like.
    pub has_written_absence: bool,
    /// Some pure signal's cell is left blank.
    pub has_blank_absence: bool,
    /// The empty rows since the last full one.
    waiting: u64,
    /// How many of those are the blank lines at their end.
    blank_lines: u64,
    first_waiting_line: u64,
    first_instant_line: Option<u64>,
}

impl EmptyRows {
    pub fn add(&mut self, line: u64, is_blank_line: bool) {
        if self.waiting == 0 {
            self.first_waiting_line = line;
        }
        self.waiting += 1;
        self.blank_lines = if is_blank_line { self.blank_lines + 1 } else { 0 };
    }

    /// Blank lines at the end of a file are never instants.
    pub fn end_of_file(&mut self) {
        self.waiting -= std::mem::take(&mut self.blank_lines);
    }

    /// The lines of those waiting rows that are instants. Call it after each full row.
    pub fn settle(&mut self, warnings: &mut Vec<Warning>) -> Result<std::ops::Range<u64>, Error> {
        let (line, count) = (self.first_waiting_line, std::mem::take(&mut self.waiting));
        self.blank_lines = 0;
        let is_spacing =
            !self.has_unlabelled_row || self.has_written_absence && !self.has_blank_absence;
        let are_instants = count > 0 && !is_spacing;
        if are_instants && self.first_instant_line.is_none() {
            self.first_instant_line = Some(line);
            let message = "an empty row is read as an instant with nothing present".to_owned();
            warnings.push(Warning { line, message });
        }
        match self.first_instant_line {
            Some(line) if self.has_written_absence => Err(Error::malformed(
                "this empty row could be an instant or not, as absence is written both as a blank \
                 and as 0; put a 0 in the row, or delete it",
            )
            .at(line)),
            _ => Ok(if are_instants { line..line + count } else { 0..0 }),
        }
    }
}
