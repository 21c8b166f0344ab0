//! Working on the chunks of jobs, and the forms in which they are stored.
//!
//! Each form starts with a version byte. A chunk is whole groups of traces as batches, its result is
//! the same with the outputs beside the inputs, and its tally is JSON.

use std::time::{Duration, Instant};

use bytes::Bytes;
use lockstep_engine::unstable::Cancel;
use lockstep_store::{Chunk, ChunkFailure, ChunkResult, Error as StoreError};
use lockstep_trace::Batch;
use lockstep_trace::packed::Frame;
use serde::{Deserialize, Serialize};

use super::runner::{Plan, Runner};
use super::summary::Tally;
use crate::metrics::Path;
use crate::work::{CancelOnDrop, in_background};
use crate::{Kind, Problem, Program, Service, stored};

const VERSION: u8 = 1;
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(500);

#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Specification {
    pub program: String,
    /// A stored state, unless the traces start from the initial one.
    pub start: Option<Vec<u8>>,
    pub validate: bool,
    pub coverage: bool,
    pub warnings: Vec<String>,
}

impl Specification {
    pub fn to_bytes(&self) -> Bytes {
        stored::encode(VERSION, self).into()
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Specification, StoreError> {
        stored::decode(VERSION, bytes)
    }
}

pub(super) fn new_chunk() -> Vec<u8> {
    vec![VERSION]
}

pub(super) fn each_batch(
    chunk: &[u8],
    program: &Program,
    mut visit: impl FnMut(Batch) -> Result<(), Problem>,
) -> Result<(), Problem> {
    let mut rest = stored::content(VERSION, chunk)?;
    while !rest.is_empty() {
        visit(Batch::read_from(program.interface(), &mut rest).map_err(|_| stored::damaged())?)?;
    }
    Ok(())
}

pub(super) fn read_tally(bytes: &[u8]) -> Result<Tally, StoreError> {
    serde_json::from_slice(stored::content(VERSION, bytes)?).map_err(|_| stored::damaged())
}

impl Service {
    pub(crate) async fn work_on_jobs(self) {
        loop {
            let run = |chunk| async {
                self.run_chunk(chunk).await.map_err(|problem| match problem.kind() {
                    Kind::Unavailable => ChunkFailure::Passing(problem.to_string()),
                    _ => ChunkFailure::Permanent(problem.to_string()),
                })
            };
            if let Err(error) = self.jobs.work(run).await {
                if self.is_ready() {
                    tracing::warn!(%error, "a chunk of a job will be tried again");
                }
                tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
            }
        }
    }

    async fn run_chunk(&self, chunk: Chunk) -> Result<ChunkResult, Problem> {
        let Specification { program, start, validate, coverage, .. } =
            Specification::from_bytes(&chunk.specification)?;
        let (service, program, cancel) =
            (self.clone(), self.program(&program).await?, Cancel::default());
        let _cancel_on_drop = CancelOnDrop(cancel.clone());
        let run = move || {
            let started = Instant::now();
            let start =
                start.map(|state| program.executable.state_from_bytes(&state)).transpose()?;
            let plan = Plan { start, validate, coverage };
            let mut runner = Runner::new(&service, &program, Path::Job, plan, cancel)?;
            let mut result = new_chunk();
            each_batch(&chunk.input, &program, |batch| {
                let frame = runner.run(&batch)?;
                let Batch {
                    frame: Frame { inputs, .. }, first_trace, first_instant, names, ..
                } = batch;
                let mut both = Batch::new(Frame { inputs, ..frame }, first_trace, first_instant);
                both.names = names;
                both.write_to(&mut result);
                Ok(())
            })?;
            let mut summary = new_chunk();
            serde_json::to_writer(&mut summary, &runner.finish()).map_err(Problem::internal)?;
            program.meter.timers(Path::Job).evaluation.observe(started.elapsed().as_secs_f64());
            Ok(ChunkResult { summary: summary.into(), result: result.into() })
        };
        in_background(run).await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SPECIFICATION: &[u8] = b"\x01\x02ab\x01\x02\x07\x09\x01\x00\x01\x01w";
    const TALLY: &str = include_str!("../../tests/fixtures/job-tally-1.json");

    #[test]
    fn the_jobs_of_the_first_release_are_read() {
        let (program, warnings) = ("ab".to_owned(), vec!["w".to_owned()]);
        let expected = Specification {
            program,
            start: Some(vec![7, 9]),
            validate: true,
            coverage: false,
            warnings,
        };
        assert_eq!(Specification::from_bytes(SPECIFICATION), Ok(expected));
        let tally = read_tally(&[&[1], TALLY.as_bytes()].concat()).unwrap();
        let written: serde_json::Value = serde_json::from_str(TALLY).unwrap();
        assert_eq!(serde_json::to_value(tally).unwrap(), written);
    }

    #[test]
    fn a_newer_job_is_refused() {
        let newer = Some(StoreError::NewerFormat { found: 2, supported: 1 });
        assert_eq!(Specification::from_bytes(&[&[2], &SPECIFICATION[1..]].concat()).err(), newer);
        assert_eq!(read_tally(&[&[2], TALLY.as_bytes()].concat()).err(), newer);
    }
}
