//! `lockstep export`: the program as a circuit, or in the symbolic notation.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use lockstep_engine::unstable::{ExportFormat, Tuning};
use lockstep_semantics::symbolic;

use crate::output::save;
use crate::program::{ProgramArgs, SYMBOLIC_EXTENSION};
use crate::stop::{Done, Stop};

/// Write the circuit as Verilog, BLIF or DOT, or the kernel term in the symbolic notation
#[derive(Args)]
#[command(after_help = "Examples:
  lockstep export abro.strl --output abro.v
  lockstep export abro.strl --format dot | dot -Tsvg > abro.svg
  lockstep export abro.strl --format symbolic > abro.sym")]
pub struct Export {
    #[command(flatten)]
    program: ProgramArgs,
    /// What to write [default: by the extension of --output, or else verilog]
    #[arg(long, short)]
    format: Option<Target>,
    /// Write to this file, not to standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Target {
    Verilog,
    Blif,
    #[value(alias = "gv")]
    Dot,
    #[value(alias = SYMBOLIC_EXTENSION)]
    Symbolic,
}

impl Export {
    pub fn execute(self) -> Done {
        let by_name = || Target::from_str(self.output.as_ref()?.extension()?.to_str()?, true).ok();
        let circuit =
            |format| self.program.load(&Tuning::default())?.export(format).map_err(Stop::wrong);
        let text = match self.format.or_else(by_name).unwrap_or(Target::Verilog) {
            Target::Verilog => circuit(ExportFormat::Verilog)?,
            Target::Blif => circuit(ExportFormat::Blif)?,
            Target::Dot => circuit(ExportFormat::Dot)?,
            Target::Symbolic => symbolic::print(&self.program.lower()?).map_err(Stop::wrong)?,
        };
        save(self.output.as_deref(), format!("{}\n", text.trim_end()))
    }
}
