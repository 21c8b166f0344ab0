//! `lockstep replay`: many traces at once, as lanes.

use std::path::{Path, PathBuf};

use clap::Args;
use indicatif::ProgressBar;
use lockstep_engine::unstable::{Checking, Executable, ReplayOptions, Replayer};
use lockstep_trace::packed::Frame;
use lockstep_trace::{Batch, Batcher, DEFAULT_TOLERANCE, Interface};

use crate::input::{InputArgs, trace_files};
use crate::output::{OutputArgs, print_json, say};
use crate::program::{EngineArgs, ProgramArgs, StartArgs};
use crate::remote::{Remote, ServerArgs};
use crate::reproduce::mismatch;
use crate::stop::{Done, Stop, verdict};
use crate::summary::{Findings, Origins};
use crate::{progress, report};

/// Run many traces at once, and sum up what they did
///
/// With --format or --output, every reaction is written too.
#[derive(Args)]
#[command(after_help = "Examples:
  lockstep replay abro.strl logs/ --coverage
  lockstep replay abro.strl monday.csv tuesday.csv --output results.packed
  lockstep replay abro.strl logs/ --server http://127.0.0.1:7878")]
pub struct Replay {
    #[command(flatten)]
    program: ProgramArgs,
    /// Files of traces, or folders of them [default: standard input]
    #[arg(value_name = "TRACE", default_value = "-", hide_default_value = true)]
    traces: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    /// List the pauses and emits that no trace reached
    #[arg(long)]
    coverage: bool,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "K")]
    threads: Option<usize>,
    #[command(flatten)]
    lanes: LaneArgs,
    #[command(flatten)]
    server: ServerArgs,
}

/// What `replay` and `test` share.
#[derive(Args)]
pub struct LaneArgs {
    #[command(flatten)]
    pub input: InputArgs,
    #[command(flatten)]
    pub engine: EngineArgs,
    /// Check every reaction against the reference semantics
    #[arg(long)]
    pub validate: bool,
    #[command(flatten)]
    pub start: StartArgs,
    /// By what part of its size a float may differ from the expected one
    #[arg(long, value_name = "PART", default_value_t = DEFAULT_TOLERANCE, value_parser = fraction)]
    pub tolerance: f64,
}

pub fn fraction(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|part| (0.0..=1.0).contains(part)).ok_or("it must be from 0 to 1")
}

/// Runs frames in this process.
pub struct Runner {
    replayer: Replayer,
    checking: Checking,
}

impl Runner {
    pub fn new(program: &Executable, args: &LaneArgs, coverage: bool) -> Done<Runner> {
        let start = Some(args.start.load(program)?.0);
        let options = ReplayOptions { start, coverage, ..ReplayOptions::default() };
        let checking = if args.validate { Checking::All } else { Checking::Off };
        Ok(Runner { replayer: Replayer::new(program, options)?, checking })
    }

    pub fn run(&mut self, batch: &Batch) -> Done<Frame> {
        let results = self.replayer.feed(&batch.frame, self.checking).map_err(Stop::wrong)?;
        self.replayer
            .take_audit()
            .mismatches
            .first()
            .map_or(Ok(results), |first| Err(mismatch(first)))
    }
}

/// Gathers the traces of the files into batches, and gives those to `visit` in order.
pub fn for_each_batch(
    files: &[impl AsRef<Path>],
    input: &InputArgs,
    interface: &Interface,
    bar: &ProgressBar,
    mut visit: impl FnMut(Batch, &Origins) -> Done,
) -> Done<Origins> {
    let (mut batcher, mut origins) = (Batcher::new(interface), Origins::default());
    for path in files {
        let mut file = input.open(path.as_ref(), interface, true, |bytes| bar.inc(bytes as u64))?;
        origins.add(file.name.clone(), batcher.traces());
        while let Some(batch) = file.read_batch(&mut batcher)? {
            visit(batch, &origins)?;
        }
    }
    batcher.finish().map_or(Ok(()), |batch| visit(batch, &origins))?;
    Ok(origins)
}

impl Replay {
    pub fn execute(self) -> Done {
        let files = trace_files(&self.traces)?;
        let threads = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0));
        threads.build_global().map_err(Stop::wrong)?;
        let program = self.program.load(&self.lanes.engine.tuning())?;
        let interface = program.interface();
        let mut writer =
            self.output.is_given().then(|| self.output.writer(interface)).transpose()?;
        let prints_reactions = writer.is_some() && self.output.is_standard();
        let bar =
            if prints_reactions { ProgressBar::hidden() } else { progress::over_files(&files) };

        let mut findings = Findings::new(interface, self.lanes.tolerance);
        let mut record = |mut batch: Batch, results: Frame, origins: &Origins| {
            findings.summary.add(&batch, &results);
            if let Some(writer) = &mut writer {
                if files.len() > 1 {
                    origins.name_traces(&mut batch);
                }
                writer.batch(batch, results)?;
            }
            Ok(())
        };
        let input = &self.lanes.input;
        (findings.origins, findings.coverage) = if self.server.is_given() {
            let mut remote =
                Remote::start(&self.server, &self.program, &program, &self.lanes, self.coverage)?;
            let origins = for_each_batch(&files, input, interface, &bar, |batch, origins| {
                remote.run(batch, |batch, results| record(batch, results, origins))
            })?;
            let coverage =
                remote.finish(&program, |batch, results| record(batch, results, &origins))?;
            (origins, coverage)
        } else {
            let mut runner = Runner::new(&program, &self.lanes, self.coverage)?;
            let origins = for_each_batch(&files, input, interface, &bar, |batch, origins| {
                let results = runner.run(&batch)?;
                record(batch, results, origins)
            })?;
            (origins, runner.replayer.coverage().map(|coverage| coverage.report(&program)))
        };
        bar.finish_and_clear();
        if let Some(writer) = writer {
            writer.finish()?.finish()?;
        }
        verdict(findings.fault().is_none(), self.print(&findings, prints_reactions))
    }

    /// The summary gives way to the reactions on standard output.
    fn print(&self, findings: &Findings, is_aside: bool) -> Done {
        match (self.json, is_aside) {
            (true, false) => return print_json(&findings.to_json()),
            (false, false) => return say(findings),
            (true, true) => report::note(findings.to_json()),
            (false, true) => report::note(findings.to_string().trim_end()),
        }
        Ok(())
    }
}
