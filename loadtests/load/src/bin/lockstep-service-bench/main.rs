//! `lockstep-service-bench`: measures the real service on loopback, and prints Markdown.

mod bulk;
mod contest;
mod memory;
mod process;
mod rates;
mod replay;
mod table;
mod validation;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::{Parser, ValueEnum};
use lockstep_load::Subject;
use tempfile::TempDir;

/// Start `lockstep serve` on loopback, measure it on tcint, and print the figures as Markdown
///
/// Every reply is checked against the engine. It runs on Linux only.
#[derive(Parser)]
#[command(after_help = "Example:
  lockstep-service-bench --corpus CORPUS --cec /opt/cec --nats /usr/sbin/nats-server")]
struct Arguments {
    /// The sections to run [default: all]
    #[arg(value_enum)]
    sections: Vec<Section>,
    /// The folder of the conformance corpus
    #[arg(long, value_name = "DIR")]
    corpus: PathBuf,
    /// Where CEC 0.4 is installed; without it, replay is measured alone
    #[arg(long, value_name = "DIR")]
    cec: Option<PathBuf>,
    /// The nats-server binary; without it, cluster mode is left out
    #[arg(long, value_name = "FILE")]
    nats: Option<PathBuf>,
    /// The lockstep binary [default: the one beside this one]
    #[arg(long, value_name = "FILE")]
    lockstep: Option<PathBuf>,
    /// A folder on the disk to measure, for the stores [default: that of this binary]
    #[arg(long, value_name = "DIR")]
    scratch: Option<PathBuf>,
    /// How long each turn of a comparison lasts
    #[arg(long, default_value = "400ms", value_parser = humantime::parse_duration)]
    turn: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Section {
    /// Single reactions over HTTP, in memory and on disk, beside /healthz
    Single,
    /// Batches and streams beside single calls
    Batch,
    /// Packed replay beside CEC's C
    Replay,
    /// Latency with and without a bulk replay
    Interactive,
    /// Bytes for each session and instance, and the time to restart
    Memory,
    /// Throughput with and without sampled validation
    Validation,
    /// The reference semantics' time for one reaction
    Validator,
    /// Three NATS servers beside the embedded store
    Cluster,
}

/// What the sections share.
struct Bench {
    tcint: Arc<Subject>,
    corpus: PathBuf,
    cec: Option<PathBuf>,
    nats: Option<PathBuf>,
    lockstep: PathBuf,
    scratch: TempDir,
    turn: Duration,
}

impl Bench {
    fn new(arguments: Arguments) -> Result<Bench> {
        let Arguments { corpus, cec, nats, lockstep, scratch, turn, .. } = arguments;
        let folder = std::env::current_exe()?.with_file_name("");
        let lockstep = lockstep.unwrap_or_else(|| folder.join("lockstep"));
        ensure!(lockstep.is_file(), "{} is missing: build it first", lockstep.display());
        let scratch = TempDir::new_in(scratch.unwrap_or(folder)).context("cannot make a folder")?;
        let tcint = Arc::new(Subject::read(&corpus.join("pure/tcint.strl"))?);
        Ok(Bench { tcint, corpus, cec, nats, lockstep, scratch, turn })
    }

    async fn run(&self, section: Section) -> Result<String> {
        match section {
            Section::Single => rates::single(self).await,
            Section::Batch => rates::batch(self).await,
            Section::Replay => replay::beside_cec(self).await,
            Section::Interactive => replay::interactive(self).await,
            Section::Memory => memory::measure(self).await,
            Section::Validation => validation::cost(self).await,
            Section::Validator => validation::times(self),
            Section::Cluster => rates::cluster(self).await,
        }
    }
}

#[tokio::main]
async fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let sections = match &arguments.sections[..] {
        [] => Section::value_variants().to_vec(),
        chosen => chosen.to_vec(),
    };
    let bench = Bench::new(arguments)?;
    println!("{}", table::machine(bench.tcint.program.backend_name()));
    for section in sections {
        // Returning, where the default would end the process, stops the servers too.
        let text = tokio::select! {
            text = bench.run(section) => text.with_context(|| format!("in {section:?}"))?,
            _ = tokio::signal::ctrl_c() => anyhow::bail!("interrupted"),
        };
        print!("\n### {section:?}\n\n{text}");
    }
    Ok(())
}
