//! Writing a table: `trace`, `instant`, the inputs, the outputs and `error`.

use std::io::{self, Write};

use lockstep_kernel::{Event, Value};

use super::SEPARATORS;
use super::cell::needs_apostrophe;
use super::header::OUTPUT_SUFFIX;
use crate::Outcome;
use crate::text::is_blank;
use crate::writer::{Place, Print, error_of, outputs_of};

pub(crate) struct Printer {
    pub separator: u8,
}

impl Print for Printer {
    fn begin(&mut self, out: &mut Vec<u8>, place: &Place) -> io::Result<()> {
        let (inputs, outputs) = (place.interface.inputs(), place.interface.outputs());
        let reserved = |word: &str| {
            let mut all = inputs.iter().chain(outputs.iter());
            let is_taken = all.any(|port| port.name.eq_ignore_ascii_case(word));
            format!("{}{word}", if is_taken { "#" } else { "" })
        };
        let mut headings = vec![reserved("trace"), reserved("instant")];
        headings.extend(inputs.iter().map(|port| port.name.clone()));
        headings.extend(outputs.iter().map(|port| match inputs.find(&port.name) {
            Some(_) => format!("{}{OUTPUT_SUFFIX}", port.name),
            None => port.name.clone(),
        }));
        headings.push(reserved("error"));
        writeln!(out, "{}", headings.join(&char::from(self.separator).to_string()))
    }

    fn instant(
        &mut self,
        out: &mut Vec<u8>,
        place: &Place,
        inputs: &Event,
        result: Option<&Outcome>,
    ) -> io::Result<()> {
        match place.name.parse::<u32>() {
            Ok(_) if !place.name.starts_with('+') => out.extend(place.name.as_bytes()),
            _ => write_text(out, &place.name)?,
        }
        write!(out, "{}{}", char::from(self.separator), place.instant)?;
        let inputs = place.interface.inputs().statuses(inputs);
        for (port, status) in inputs.chain(place.interface.outputs().statuses(outputs_of(result))) {
            out.push(self.separator);
            match status {
                None if port.ty.is_some() => {}
                None => out.push(b'0'),
                Some(None) => out.push(b'1'),
                Some(Some(Value::String(text))) => write_text(out, text)?,
                Some(Some(value)) => write!(out, "{value}")?,
            }
        }
        out.push(self.separator);
        if let Some(code) = error_of(result) {
            write_text(out, code)?;
        }
        out.write_all(b"\n")
    }
}

fn write_text(out: &mut Vec<u8>, text: &str) -> io::Result<()> {
    let apostrophe = if needs_apostrophe(text) { "'" } else { "" };
    let needs_quotes =
        text.contains(SEPARATORS) || text.contains(['"', '\n', '\r']) || text.ends_with(is_blank);
    match needs_quotes {
        true => write!(out, "\"{apostrophe}{}\"", text.replace('"', "\"\"")),
        false => write!(out, "{apostrophe}{text}"),
    }
}
