//! Circuits in the languages of other tools.

mod blif;
mod dot;
mod hardware;
#[cfg(test)]
mod tests;
mod verilog;

use std::fmt::{self, Write};
use std::str::FromStr;

use lockstep_kernel::Kernel;

use self::hardware::Hardware;
use crate::network::ARGUMENTS;
use crate::{CompileError, Options, Passes, compile};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExportFormat {
    Verilog,
    Blif,
    Dot,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ExportError {
    #[error("there is no format `{0}`; there are verilog, blif and dot")]
    UnknownFormat(String),
    #[error("{module} has values or data tests, and {format} is for pure programs; use dot")]
    HasData { module: String, format: ExportFormat },
    #[error(transparent)]
    Compile(#[from] CompileError),
}

pub fn export(
    kernel: &Kernel,
    passes: Passes,
    format: ExportFormat,
) -> Result<String, ExportError> {
    if format != ExportFormat::Dot && !kernel.is_pure() {
        return Err(ExportError::HasData { module: kernel.name().to_owned(), format });
    }
    let circuit = compile(kernel, &Options { probes: false, passes })?;
    let mut text = String::new();
    let written = match format {
        ExportFormat::Verilog => verilog::write(&mut text, &Hardware::of(kernel, &circuit)?),
        ExportFormat::Blif => blif::write(&mut text, &Hardware::of(kernel, &circuit)?),
        ExportFormat::Dot => dot::write(&mut text, kernel, &circuit),
    };
    written.expect("a string accepts every write");
    Ok(text)
}

/// A gate's function of its inputs, in the operators of Verilog and C.
fn expression(table: u8, inputs: &[String]) -> String {
    let Some((name, rest)) = inputs.split_first().filter(|_| table != 0 && table != 0xff) else {
        return format!("1'b{}", table & 1);
    };
    let (low, high) = cofactors(table, ARGUMENTS.len() - inputs.len());
    let operand = |table| match expression(table, rest) {
        compound if compound.contains(' ') => format!("({compound})"),
        simple => simple,
    };
    match (low, high) {
        _ if low == high => expression(low, rest),
        (0, 0xff) => name.clone(),
        (0xff, 0) => format!("~{name}"),
        (0, _) => format!("{name} & {}", operand(high)),
        (_, 0) => format!("~{name} & {}", operand(low)),
        (0xff, _) => format!("~{name} | {}", operand(high)),
        (_, 0xff) => format!("{name} | {}", operand(low)),
        _ if low == !high => format!("{name} ^ {}", operand(low)),
        _ => format!("{name} ? {} : {}", operand(high), operand(low)),
    }
}

/// The table with the input at `place` false, and with it true.
fn cofactors(table: u8, place: usize) -> (u8, u8) {
    let (input, distance) = (ARGUMENTS[place], 4 >> place);
    let (low, high) = (table & !input, table & input);
    (low | low << distance, high | high >> distance)
}

/// The places of the inputs on which a table depends.
fn support(table: u8) -> impl Iterator<Item = usize> + Clone {
    (0..3).filter(move |&place| cofactors(table, place).0 != table)
}

/// Keeps ASCII letters, digits and `_`, and spells every other byte as `$` and two hex digits.
fn identifier(name: &str) -> String {
    name.bytes().fold(String::new(), |mut spelled, byte| {
        match byte.is_ascii_alphanumeric() || byte == b'_' {
            true => spelled.push(byte.into()),
            false => write!(spelled, "${byte:02x}").expect("a string accepts every write"),
        }
        spelled
    })
}

impl ExportError {
    /// The stable name of this kind of error.
    pub fn code(&self) -> &'static str {
        match self {
            ExportError::UnknownFormat(_) | ExportError::HasData { .. } => "unsupported",
            ExportError::Compile(_) => "too-large",
        }
    }
}

impl ExportFormat {
    pub const ALL: [ExportFormat; 3] =
        [ExportFormat::Verilog, ExportFormat::Blif, ExportFormat::Dot];

    pub fn name(self) -> &'static str {
        match self {
            ExportFormat::Verilog => "verilog",
            ExportFormat::Blif => "blif",
            ExportFormat::Dot => "dot",
        }
    }
}

impl fmt::Display for ExportFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for ExportFormat {
    type Err = ExportError;

    fn from_str(name: &str) -> Result<ExportFormat, ExportError> {
        let found = ExportFormat::ALL.into_iter().find(|it| it.name().eq_ignore_ascii_case(name));
        found.ok_or_else(|| ExportError::UnknownFormat(name.to_owned()))
    }
}
