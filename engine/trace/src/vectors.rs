//! CEC's test vectors: a line for each instant, with `0`, `1` or `1=VALUE` for each input in the
//! order of declaration. Sensors have no place. CEC skips the rest of a line, so a result is stated
//! there as in an `.eso` file.

use std::io::{self, Read, Write};

use lockstep_kernel::{Event, Type, Value};

use crate::error::quoted;
use crate::reader::{Context, Parse, Step};
use crate::source::Source;
use crate::spelling::parse_bare;
use crate::text::{is_blank, trim};
use crate::writer::{Place, Print, cannot_hold};
use crate::{Error, Format, Outcome, Port, Ports, SignalError, esi};

pub(crate) struct Parser;

fn columns(inputs: &Ports) -> impl Iterator<Item = &Port> {
    inputs.iter().filter(|port| !port.sensor)
}

impl Parse for Parser {
    fn step(
        &mut self,
        source: &mut Source<dyn Read + '_>,
        context: &mut Context,
    ) -> Result<Step, Error> {
        let has_columns = columns(context.interface.inputs()).next().is_some();
        while let Some(record) = source.line()? {
            let text = trim(record.text);
            if has_columns && (text.is_empty() || text.starts_with('%')) {
                continue;
            }
            context.instant.line = record.line;
            read_vector(text, context).map_err(|error| error.at(record.line))?;
            return Ok(Step::Instant);
        }
        Ok(Step::End)
    }
}

fn read_vector(mut text: &str, context: &mut Context) -> Result<(), Error> {
    let (interface, instant) = (&context.interface, &mut context.instant);
    let count = || columns(interface.inputs()).count();
    instant.inputs.clear();
    for port in columns(interface.inputs()) {
        let Some(rest) = text.strip_prefix(['0', '1']) else {
            let found = if text.is_empty() { "the line's end".to_owned() } else { quoted(text) };
            let (name, count) = (&port.name, count());
            let message =
                format!("expected 0 or 1 for {name}, one of {count} inputs, found {found}");
            return Err(Error::malformed(message));
        };
        let is_present = text.starts_with('1');
        let (value, rest) = match rest.strip_prefix('=').filter(|_| is_present) {
            Some(rest) => rest.split_once(is_blank).map_or((Some(rest), ""), |(v, r)| (Some(v), r)),
            None => (None, rest),
        };
        if is_present {
            instant.inputs.push(port.entry(value, parse_word)?);
        }
        text = rest.trim_start_matches(is_blank);
    }
    instant.result = match text.strip_prefix('%') {
        Some(comment) if context.results => esi::stated_result(comment, interface.outputs())?,
        None if !text.is_empty() => {
            let message = format!("{} is left over after the {} inputs", quoted(text), count());
            return Err(Error::malformed(message));
        }
        _ => None,
    };
    Ok(())
}

/// CEC reads a boolean as a C `int`.
fn parse_word(word: &str, ty: Type) -> Result<Value, SignalError> {
    match word.parse::<i32>() {
        Ok(number) if ty == Type::Boolean => Ok(Value::Boolean(number != 0)),
        _ => parse_bare(word, ty),
    }
}

pub(crate) struct Printer;

impl Print for Printer {
    fn trace(&mut self, _: &mut Vec<u8>, place: &Place) -> io::Result<()> {
        if place.traces > 1 { Err(cannot_hold(Format::Tv, "more than one trace")) } else { Ok(()) }
    }

    fn instant(
        &mut self,
        out: &mut Vec<u8>,
        place: &Place,
        inputs: &Event,
        result: Option<&Outcome>,
    ) -> io::Result<()> {
        let mut line = Vec::new();
        for (port, status) in place.interface.inputs().statuses(inputs) {
            match status {
                None if port.sensor => {}
                Some(_) if port.sensor => {
                    return Err(cannot_hold(Format::Tv, "the value of a sensor"));
                }
                None => line.extend(b"0 "),
                Some(None) => line.extend(b"1 "),
                Some(Some(Value::Boolean(value))) => write!(line, "1={} ", u8::from(*value))?,
                Some(Some(Value::String(text))) if text.is_empty() || text.contains(is_blank) => {
                    return Err(cannot_hold(Format::Tv, "a string that is empty or has a space"));
                }
                Some(Some(Value::String(text))) => write!(line, "1={text} ")?,
                Some(Some(number)) => write!(line, "1={number} ")?,
            }
        }
        if let Some(result) = result {
            esi::write_result(&mut line, &place.interface, result)?;
        }
        out.extend(line.strip_suffix(b" ").unwrap_or(&line));
        out.write_all(b"\n")
    }
}
