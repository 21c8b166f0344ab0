//! JSON Lines: one object for each instant, with the fields of the HTTP API.

mod parser;
mod printer;
mod record;

pub(crate) use parser::Parser;
pub(crate) use printer::Printer;
