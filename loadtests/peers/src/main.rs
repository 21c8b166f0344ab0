//! Measures the engine beside the C that CEC generates and beside Verilator, on the same inputs and
//! with the outputs compared. Prints Markdown tables.

mod chart;
mod lone;
mod measure;
mod report;

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Parser;
use lockstep_peers::{clock, peer, program, referee, workload};
use lockstep_runtime::Backend;

use crate::measure::{Bandwidth, Figures};
use crate::program::Program;

#[derive(Clone, Parser)]
#[command(about)]
struct Settings {
    /// The conformance corpus, which holds the programs
    #[arg(long, value_name = "DIR")]
    corpus: PathBuf,
    /// Where CEC 0.4 is installed: the folder that holds bin/cec
    #[arg(long, value_name = "DIR")]
    cec: Option<PathBuf>,
    /// Verilator's command
    #[arg(long, value_name = "COMMAND")]
    verilator: Option<PathBuf>,
    /// Write a chart of the ratios to this SVG file
    #[arg(long, value_name = "FILE", requires = "cec")]
    chart: Option<PathBuf>,
    /// The acyclic pure programs, whose geometric mean is taken
    #[arg(long, num_args = 0.., default_values = ["pure/abcd", "pure/greycounter", "pure/tcint", "pure/atds-100"])]
    pure: Vec<String>,
    /// Programs with a cycle, which neither peer compiles
    #[arg(long, num_args = 0.., default_values = ["causality/ring32"])]
    cyclic: Vec<String>,
    /// Programs with integer and boolean values
    #[arg(long, num_args = 0.., default_values = ["data/mca200-nofunc"])]
    data: Vec<String>,
    #[arg(long, default_value_t = Backend::best())]
    backend: Backend,
    /// Mebibytes of planes to stream from memory
    #[arg(long, value_name = "MIB", default_value_t = 1024)]
    streamed: usize,
    /// How long each measurement repeats, at least
    #[arg(long, default_value_t = 0.2)]
    seconds: f64,
}

fn main() -> Result<()> {
    let settings = Settings::parse();
    let all = |names: &[String], measure: fn(&Program, &Settings) -> Result<Figures>| {
        let one = |name: &String| {
            eprintln!("measuring {name}");
            let program = Program::load(&settings.corpus, name, settings.backend);
            program.and_then(|program| measure(&program, &settings)).context(name.clone())
        };
        names.iter().map(one).collect::<Result<Vec<_>>>()
    };
    let pure = all(&settings.pure, measure::pure)?;
    let cyclic = all(&settings.cyclic, measure::cyclic)?;
    let data = all(&settings.data, measure::data)?;
    let bandwidth = Bandwidth::measure(&settings);
    print!("{}", report::markdown(&settings, [&pure, &cyclic, &data], &bandwidth));
    if let Some(path) = &settings.chart {
        std::fs::write(path, chart::svg(&pure)?).with_context(|| path.display().to_string())?;
    }
    Ok(())
}
