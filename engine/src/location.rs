//! From byte spans to lines and columns.

use std::fmt;

use lockstep_kernel::{SourceFile, Span};
use serde::{Deserialize, Serialize};

/// A range of source text. Lines and columns count from 1, and a column counts characters.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Location {
    /// The name under which the source was given.
    pub file: String,
    /// The line of the first character.
    pub line: u32,
    /// The column of the first character.
    pub column: u32,
    /// The line just after the last character.
    pub end_line: u32,
    /// The column just after the last character.
    pub end_column: u32,
}

/// A range of source text, in bytes and as people name it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Place {
    pub span: Span,
    pub location: Location,
}

/// Where each line of each file starts, so that locating many spans does not rescan the text.
#[derive(Debug)]
pub(crate) struct LineStarts(Vec<Vec<usize>>);

impl LineStarts {
    pub fn of(files: &[SourceFile]) -> LineStarts {
        let starts = |file: &SourceFile| {
            let later = file.text.match_indices('\n').map(|(newline, _)| newline + 1);
            [0].into_iter().chain(later).collect()
        };
        LineStarts(files.iter().map(starts).collect())
    }

    pub fn locate(&self, files: &[SourceFile], span: Span) -> Option<Location> {
        let (file, starts) = files.get(span.file as usize).zip(self.0.get(span.file as usize))?;
        let position = |offset: u32| {
            let offset = file.text.floor_char_boundary(offset as usize);
            let line = starts.partition_point(|&start| start <= offset);
            (line as u32, file.text[starts[line - 1]..offset].chars().count() as u32 + 1)
        };
        let ((line, column), (end_line, end_column)) = (position(span.start), position(span.end));
        Some(Location { file: file.name.clone(), line, column, end_line, end_column })
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}
