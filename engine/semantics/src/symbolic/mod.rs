//! The paper's symbolic notation, for pure programs. `docs/semantics.md` has the grammar.

mod lexer;
mod parser;
mod printer;
mod resolve;

use lockstep_kernel::Span;

pub use parser::parse;
pub use printer::{print, print_stmt, print_term};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct ParseError {
    pub span: Span,
    pub message: String,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the symbolic notation covers pure programs only, and this one has data")]
pub struct PrintError;

impl ParseError {
    fn new(span: Span, message: impl Into<String>) -> ParseError {
        ParseError { span, message: message.into() }
    }
}
