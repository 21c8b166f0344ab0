//! Value change dumps (IEEE 1364), for GTKWave and its kind.
//!
//! An instant takes one unit of time, and traces follow each other. A signal is a wire that is high
//! where it is present. Its value is a second variable, which changes only then.

use std::io::{self, Write};

use lockstep_kernel::{Event, Type, Value};

use crate::writer::{Place, Print, error_of, outputs_of};
use crate::{Outcome, Ports};

#[derive(Default)]
pub(crate) struct Printer {
    /// What each variable was last set to.
    variables: Vec<Option<Value>>,
    time: u64,
}

impl Print for Printer {
    fn begin(&mut self, out: &mut Vec<u8>, place: &Place) -> io::Result<()> {
        writeln!(out, "$version Lockstep $end\n$timescale 1 ns $end\n$scope module run $end")?;
        self.declare(out, "trace", Type::Integer)?;
        self.declare(out, "instant", Type::Integer)?;
        self.declare(out, "error", Type::Boolean)?;
        self.declare_scope(out, "inputs", place.interface.inputs())?;
        self.declare_scope(out, "outputs", place.interface.outputs())?;
        writeln!(out, "$upscope $end\n$enddefinitions $end")
    }

    fn instant(
        &mut self,
        out: &mut Vec<u8>,
        place: &Place,
        inputs: &Event,
        result: Option<&Outcome>,
    ) -> io::Result<()> {
        writeln!(out, "#{}", self.time)?;
        self.time += 1;
        self.set(out, 0, &Value::Integer((place.traces - 1) as i32))?;
        self.set(out, 1, &Value::Integer(place.instant as i32))?;
        self.set(out, 2, &Value::Boolean(error_of(result).is_some()))?;
        let mut variable = 3;
        let inputs = place.interface.inputs().statuses(inputs);
        for (port, status) in inputs.chain(place.interface.outputs().statuses(outputs_of(result))) {
            self.set(out, variable, &Value::Boolean(status.is_some()))?;
            if let Some(Some(value)) = status {
                self.set(out, variable + 1, value)?;
            }
            variable += 1 + usize::from(port.ty.is_some());
        }
        Ok(())
    }

    fn end(&mut self, out: &mut Vec<u8>, _: &Place) -> io::Result<()> {
        writeln!(out, "#{}", self.time)
    }
}

impl Printer {
    fn declare_scope(&mut self, out: &mut Vec<u8>, scope: &str, ports: &Ports) -> io::Result<()> {
        writeln!(out, "$scope module {scope} $end")?;
        for port in ports.iter() {
            let name = escaped(&port.name, |byte| byte.is_ascii_alphanumeric() || byte == b'_');
            self.declare(out, &name, Type::Boolean)?;
            if let Some(ty) = port.ty {
                // No signal's name has a `$`, so this one is no other's.
                self.declare(out, &format!("{name}$value"), ty)?;
            }
        }
        writeln!(out, "$upscope $end")
    }

    fn declare(&mut self, out: &mut Vec<u8>, name: &str, ty: Type) -> io::Result<()> {
        let kind = match ty {
            Type::Boolean => "wire 1",
            Type::Integer => "integer 32",
            Type::Float | Type::Double => "real 64",
            Type::String => "string 1",
        };
        writeln!(out, "$var {kind} {} {name} $end", code(self.variables.len()))?;
        self.variables.push(None);
        Ok(())
    }

    fn set(&mut self, out: &mut Vec<u8>, variable: usize, value: &Value) -> io::Result<()> {
        if self.variables[variable].as_ref() == Some(value) {
            return Ok(());
        }
        self.variables[variable] = Some(value.clone());
        match value {
            Value::Boolean(value) => write!(out, "{}", u8::from(*value))?,
            Value::Integer(value) => write!(out, "b{value:b} ")?,
            Value::Float(_) | Value::Double(_) => write!(out, "r{value} ")?,
            Value::String(text) => {
                let is_plain = |byte: u8| byte.is_ascii_graphic() && !matches!(byte, b'\\' | b'$');
                write!(out, "s{} ", escaped(text, is_plain))?;
            }
        }
        writeln!(out, "{}", code(variable))
    }
}

/// A variable's short name. It has letters alone, so it is never taken for a keyword.
fn code(variable: usize) -> String {
    let digits = std::iter::successors(Some(variable), |rest| (rest / 26).checked_sub(1));
    digits.map(|rest| char::from(b'A' + (rest % 26) as u8)).collect()
}

/// The text as one word, other bytes in octal as GTKWave reads them.
fn escaped(text: &str, is_plain: impl Fn(u8) -> bool) -> String {
    let escape = |byte: u8| match is_plain(byte) {
        true => char::from(byte).to_string(),
        false => format!("\\{byte:03o}"),
    };
    text.bytes().map(escape).collect()
}
