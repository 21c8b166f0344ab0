//! Errors and warnings as data, and their rendering with the source line.

use std::fmt;
use std::ops::Deref;

use lockstep_kernel::{SourceFile, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    /// One of [`code`](crate::code).
    pub code: &'static str,
    pub message: String,
    pub hint: Option<String>,
    /// `None` where the fault is in the options or in the source as a whole.
    pub location: Option<Location>,
}

/// A range of the text. Lines and columns count from 1; a column counts characters.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    pub file: String,
    pub line: u32,
    pub column: u32,
    pub end_line: u32,
    /// The column after the last character.
    pub end_column: u32,
    /// The first line of the range, fit for a terminal.
    excerpt: String,
    /// Carets that lie under the range when printed below the excerpt.
    underline: String,
}

/// Errors in the order of the text, then warnings.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Diagnostics(pub(crate) Vec<Diagnostic>);

/// How many characters of a long line are shown before the range, and from its start on.
const CONTEXT: usize = 80;

impl Location {
    pub(crate) fn of(file: &SourceFile, span: Span) -> Location {
        let (start, end) = (file.position(span.start), file.position(span.end));
        let (before, after) = file.text.split_at(span.start as usize);
        let before = before.rsplit('\n').next().unwrap_or_default();
        let after = after.split('\n').next().unwrap_or_default().trim_end();

        let shown_from = before.char_indices().rev().nth(CONTEXT - 1).map_or(0, |(at, _)| at);
        let shown_to = after.char_indices().nth(CONTEXT).map_or(after.len(), |(at, _)| at);
        let ellipsis = |cut: bool| if cut { "…" } else { "" };
        let lead = format!("{}{}", ellipsis(shown_from > 0), printable(&before[shown_from..]));
        let marked = printable(&after[..shown_to.min((span.end - span.start) as usize)]);
        let rest = printable(&after[..shown_to]);
        Location {
            file: start.file,
            line: start.line,
            column: start.column,
            end_line: end.line,
            end_column: end.column,
            excerpt: format!("{lead}{rest}{}", ellipsis(shown_to < after.len())),
            underline: " ".repeat(lead.chars().count())
                + &"^".repeat(marked.chars().count().max(1)),
        }
    }
}

/// Keeps carets aligned, and control sequences of the source away from the terminal.
fn printable(text: &str) -> String {
    let visible = |c: char| match c {
        _ if crate::lexer::is_blank(c) => ' ',
        _ if c.is_control() => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    text.replace('\t', "    ").chars().map(visible).collect()
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
        })
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}[{}]: {}", self.severity, self.code, self.message)?;
        let mut margin = String::from(" ");
        if let Some(Location { file, line, column, excerpt, underline, .. }) = &self.location {
            margin = " ".repeat(line.to_string().len());
            write!(f, "\n{margin}--> {file}:{line}:{column}")?;
            write!(f, "\n{line} | {excerpt}\n{margin} | {underline}")?;
        }
        self.hint.iter().try_for_each(|hint| write!(f, "\n{margin} = hint: {hint}"))
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\n\n"))
    }
}

impl std::error::Error for Diagnostics {}

impl Deref for Diagnostics {
    type Target = [Diagnostic];

    fn deref(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl IntoIterator for Diagnostics {
    type Item = Diagnostic;
    type IntoIter = std::vec::IntoIter<Diagnostic>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}
