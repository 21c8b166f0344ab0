//! `lockstep test`: traces against the results that they state.

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;
use indicatif::ProgressBar;
use lockstep_engine::unstable::Executable;

use crate::junit::{self, Case};
use crate::output::{save, say};
use crate::program::ProgramOptions;
use crate::replay::{LaneArgs, Runner, for_each_batch};
use crate::report::{self, BAD, GOOD, counted};
use crate::stop::{Done, Stop, verdict};
use crate::suites::{self, Suite};
use crate::summary::{Findings, Origins};

/// Compare reactions with the results that traces state
///
/// Give a program and then its traces or folders of traces. Or give only programs or folders of
/// programs: NAME.strl is then tested with NAME.eso, NAME.csv, NAME.other.eso and the like.
#[derive(Args)]
#[command(after_help = "Examples:
  lockstep test abro.strl abro.eso
  lockstep test controllers/ --junit report.xml")]
pub struct Test {
    /// PROGRAM TRACE..., or programs, or folders
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    lanes: LaneArgs,
    #[command(flatten)]
    options: ProgramOptions,
}

impl Test {
    pub fn execute(self) -> Done {
        let (suites, untested): (Vec<_>, Vec<_>) =
            suites::find(&self.paths)?.into_iter().partition(|suite| !suite.traces.is_empty());
        if suites.is_empty() {
            return Err(Stop::usage("nothing to test: no program has a trace with results"));
        }
        for suite in &untested {
            report::warning(format!("{} has no trace to test it with", suite.program.display()));
        }
        // The tests go on if no one reads their output, as the exit status still counts.
        let (mut cases, mut printed) = (Vec::new(), Ok(()));
        for suite in &suites {
            for case in self.test_suite(suite)? {
                printed = printed.and_then(|()| match &case.result {
                    Ok(passed) => say(format!("{GOOD}ok{GOOD:#}    {}: {passed}", case.trace)),
                    Err(fault) => say(format!("{BAD}FAIL{BAD:#}  {fault}")),
                });
                cases.push(case);
            }
        }
        if let Some(path) = &self.junit {
            save(Some(path), junit::render(&cases))?;
        }
        let failed = cases.iter().filter(|case| case.result.is_err()).count();
        let total = format!("{} passed, {failed} failed", cases.len() - failed);
        verdict(failed == 0, printed.and_then(|()| say(total)))
    }

    fn test_suite(&self, suite: &Suite) -> Done<Vec<Case>> {
        let mut started = Instant::now();
        let name = suite.program.display().to_string();
        let program = match self.options.load(&suite.program, &self.lanes.engine.tuning()) {
            Err(Stop::Refused(error)) => {
                report::diagnostics(error.diagnostics());
                let first = error.diagnostics().first().map_or("", |first| first.message());
                Err(format!("{name}: {first}"))
            }
            loaded => as_result(loaded)?,
        };
        let cases = suite.traces.iter().map(|trace| {
            let result = match &program {
                Ok(program) => as_result(self.test_file(program, trace))?,
                Err(fault) => Err(fault.clone()),
            };
            let time = std::mem::replace(&mut started, Instant::now()).elapsed();
            Ok(Case { program: name.clone(), trace: trace.display().to_string(), result, time })
        });
        cases.collect()
    }

    /// Says how much was compared.
    fn test_file(&self, program: &Executable, path: &Path) -> Done<String> {
        let mut runner = Runner::new(program, &self.lanes, false)?;
        let mut findings = Findings::new(program.interface(), self.lanes.tolerance);
        let visit = |batch, _: &Origins| {
            findings.summary.add(&batch, &runner.run(&batch)?);
            Ok(())
        };
        let (input, bar) = (&self.lanes.input, ProgressBar::hidden());
        findings.origins = for_each_batch(&[path], input, program.interface(), &bar, visit)?;
        if let Some(fault) = findings.fault() {
            return Err(Stop::Wrong(fault));
        }
        let summary = findings.summary;
        let all = format!(
            "{}, {}",
            counted(summary.traces, "trace"),
            counted(summary.reactions, "instant")
        );
        match summary.reactions - summary.compared {
            _ if summary.compared == 0 => {
                Err(Stop::Wrong(format!("{}: it states no result to compare with", path.display())))
            }
            0 => Ok(all),
            unstated => Ok(format!("{all}, {unstated} with no stated result")),
        }
    }
}

/// What is wrong fails one test. Wrong usage stops them all.
fn as_result<T>(done: Done<T>) -> Done<Result<T, String>> {
    match done {
        Err(Stop::Wrong(fault)) => Ok(Err(fault)),
        done => done.map(Ok),
    }
}
