//! The Esterel simulators' format: `.esi` for inputs, `.eso` with each instant's result.

mod comment;
mod parser;
mod signals;

use std::io::{self, Write};

use lockstep_kernel::Event;

use crate::writer::{Place, Print};
use crate::{Interface, Outcome, Spelled};

pub(crate) use comment::stated_result;
pub(crate) use parser::Parser;

pub(crate) struct Printer {
    pub results: bool,
}

impl Print for Printer {
    fn trace(&mut self, out: &mut Vec<u8>, _: &Place) -> io::Result<()> {
        out.write_all(b"! reset;\n")
    }

    fn instant(
        &mut self,
        out: &mut Vec<u8>,
        place: &Place,
        inputs: &Event,
        result: Option<&Outcome>,
    ) -> io::Result<()> {
        write!(out, "{}", Spelled(place.interface.inputs(), inputs))?;
        if let Some(result) = result.filter(|_| self.results) {
            out.push(b'\n');
            write_result(out, &place.interface, result)?;
            out.push(b'\n');
        }
        out.write_all(b";\n")
    }
}

/// Writes the comment that states a result, with no line end.
pub(crate) fn write_result(
    out: &mut Vec<u8>,
    interface: &Interface,
    result: &Outcome,
) -> io::Result<()> {
    match result {
        Outcome::Outputs(outputs) if outputs.is_empty() => out.write_all(b"% Output:"),
        Outcome::Outputs(outputs) => {
            write!(out, "% Output: {}", Spelled(interface.outputs(), outputs))
        }
        Outcome::Error(code) => write!(out, "% Error: {}", code.escape_debug()),
    }
}
