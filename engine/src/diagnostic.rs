//! What the compiler has to say about a program.

use std::fmt;

use lockstep_syntax::Severity;
use serde::{Deserialize, Serialize};

use crate::Location;

/// One error or warning. `Display` shows it with its source line.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Diagnostic {
    is_warning: bool,
    code: String,
    message: String,
    hint: Option<String>,
    location: Option<Location>,
    rendered: String,
}

/// Why a program was refused.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CompileError {
    code: &'static str,
    diagnostics: Vec<Diagnostic>,
}

impl Diagnostic {
    /// Whether the program is accepted in spite of it.
    pub fn is_warning(&self) -> bool {
        self.is_warning
    }

    /// The stable name of this kind of diagnostic, such as `syntax`.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// One sentence, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// What might mend it.
    pub fn hint(&self) -> Option<&str> {
        self.hint.as_deref()
    }

    /// `None` if it concerns the options or a whole program.
    pub fn location(&self) -> Option<&Location> {
        self.location.as_ref()
    }

    pub(crate) fn new(severity: Severity, code: &str, message: String) -> Diagnostic {
        Diagnostic {
            is_warning: severity == Severity::Warning,
            code: code.to_owned(),
            rendered: format!("{severity}: {message}"),
            message,
            hint: None,
            location: None,
        }
    }

    pub(crate) fn of_syntax(diagnostic: &lockstep_syntax::Diagnostic) -> Diagnostic {
        let location = diagnostic.location.as_ref().map(|at| Location {
            file: at.file.clone(),
            line: at.line,
            column: at.column,
            end_line: at.end_line,
            end_column: at.end_column,
        });
        Diagnostic {
            hint: diagnostic.hint.clone(),
            location,
            rendered: diagnostic.to_string(),
            ..Diagnostic::new(diagnostic.severity, diagnostic.code, diagnostic.message.clone())
        }
    }
}

impl CompileError {
    /// The code of the first error.
    pub fn code(&self) -> &'static str {
        self.code
    }

    /// At least one error, and then any warnings.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    pub(crate) fn new(code: &'static str, message: impl ToString) -> CompileError {
        let diagnostic = Diagnostic::new(Severity::Error, code, message.to_string());
        CompileError { code, diagnostics: vec![diagnostic] }
    }

    pub(crate) fn of_syntax(all: lockstep_syntax::Diagnostics) -> CompileError {
        let code = all.first().map_or(lockstep_syntax::code::SYNTAX, |first| first.code);
        CompileError { code, diagnostics: all.iter().map(Diagnostic::of_syntax).collect() }
    }

    pub(crate) fn of_circuit(error: lockstep_circuit::CompileError) -> CompileError {
        CompileError::new(lockstep_syntax::code::TOO_LARGE, error)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.rendered)
    }
}

impl fmt::Display for CompileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rendered: Vec<&str> = self.diagnostics.iter().map(|one| &*one.rendered).collect();
        f.write_str(&rendered.join("\n\n"))
    }
}

impl std::error::Error for CompileError {}
