//! Jobs: a replay that is handed in, cut into chunks for any node, and collected later.

use bytes::Bytes;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use lockstep_store::{Job, JobOutcome};
use lockstep_trace::Batch;
use tokio::runtime::Handle;

use super::output::Printer;
use super::source::Source;
use super::summary::Tally;
use super::worker::{Specification, each_batch, new_chunk, read_tally};
use super::{Replay, pipe};
use crate::model::{JobList, JobStatus, JobView, ReplayOptions, ReplaySummary, TraceFormat};
use crate::work::{Weight, in_background};
use crate::{Call, Kind, Problem, Service};

/// A chunk holds whole traces, so this bounds a trace, or a packed group.
const MOST_CHUNK_BYTES: usize = 256 << 20;

impl Service {
    /// `options.output` plays no part: the format is chosen when the results are fetched.
    pub async fn submit_job(
        &self,
        call: Call,
        program: &str,
        options: ReplayOptions,
        input: impl Stream<Item = Result<Bytes, Problem>> + Send + 'static,
    ) -> Result<JobView, Problem> {
        let program = self.current_program(program).await?;
        let source = Source::new(&options, true)?;
        let start = self.start_state(&program, options.start).await?;
        let (slot, inlet) = (self.workers.bulk_slot()?, pipe::inlet(input, &self.settings));
        let (draft, runtime) = (self.jobs.draft(), Handle::current());
        let (chunk_bytes, most_chunks) =
            (self.settings.job_chunk_bytes, self.settings.job_queue_chunks);
        let submit = move || {
            // The draft cleans up through the runtime when it is dropped.
            let (_held, _entered) = ((call, slot), runtime.enter());
            let (mut chunk, mut chunks, mut draft) = (new_chunk(), 0, draft);
            let mut add = |chunk: Vec<u8>| {
                chunks += 1;
                if chunks > most_chunks {
                    return Err(Problem::too_large(
                        "the job has more chunks than --job-queue-chunks",
                    ));
                }
                Ok(runtime.block_on(draft.add_chunk(chunk.into()))?)
            };
            let (mut is_empty, mut is_first) = (true, true);
            let warnings = source.read(inlet, program.interface(), |batch: Batch| {
                batch.write_to(&mut chunk);
                is_empty = batch.frame.last && chunk.len() >= chunk_bytes.min(MOST_CHUNK_BYTES / 2);
                if is_empty {
                    is_first = false;
                    add(std::mem::replace(&mut chunk, new_chunk()))?;
                } else if chunk.len() > MOST_CHUNK_BYTES {
                    let most = MOST_CHUNK_BYTES >> 20;
                    return Err(Problem::too_large(format!(
                        "a trace or packed group of a job takes over {most} MiB"
                    )));
                }
                Ok(())
            })?;
            if is_first || !is_empty {
                add(chunk)?;
            }
            let specification = Specification {
                program: program.id().to_owned(),
                start: start.map(|state| state.to_bytes()),
                validate: options.validate,
                coverage: options.coverage,
                warnings,
            };
            view(&runtime.block_on(draft.submit(specification.to_bytes()))?)
        };
        in_background(submit).await
    }

    pub async fn list_jobs(&self, _call: Call) -> Result<JobList, Problem> {
        let jobs =
            stream::iter(self.jobs.ids().await?).map(|id| async move { self.jobs.job(&id).await });
        let jobs: Vec<Option<Job>> = jobs.buffered(16).try_collect().await?;
        Ok(JobList { jobs: jobs.iter().flatten().map(view).collect::<Result<_, _>>()? })
    }

    pub async fn get_job(&self, _call: Call, id: &str) -> Result<JobView, Problem> {
        let job = self.jobs.job(id).await?.ok_or_else(|| not_found(id))?;
        let mut view = view(&job)?;
        if view.status == JobStatus::Done {
            view.summary = match self.job_summary(&job).await {
                // The names of the outputs have gone with the program.
                Err(problem) if problem.code() == "program-not-found" => None,
                summary => Some(summary?),
            };
        }
        Ok(view)
    }

    pub async fn cancel_job(&self, _call: Call, id: &str) -> Result<JobView, Problem> {
        view(&self.jobs.cancel(id).await?.ok_or_else(|| not_found(id))?)
    }

    pub async fn delete_job(&self, _call: Call, id: &str) -> Result<(), Problem> {
        self.jobs.delete(id).await?.then_some(()).ok_or_else(|| not_found(id))
    }

    /// The results of a job that is done, as a replay would have given them.
    pub async fn job_results(
        &self,
        call: Call,
        id: &str,
        format: TraceFormat,
    ) -> Result<Replay, Problem> {
        let job = self.jobs.job(id).await?.ok_or_else(|| not_found(id))?;
        let view = view(&job)?;
        if view.status != JobStatus::Done {
            let detail =
                format!("{} of the job's {} chunks are done", view.chunks_done, view.chunks);
            return Err(Problem::new(Kind::Conflict, "job-not-done", detail));
        }
        let (program, summary) =
            (self.program(&view.program).await?, self.job_summary(&job).await?);
        let (slot, (outlet, replay)) = (self.workers.bulk_slot()?, pipe::outlet(&self.settings));
        let (jobs, runtime) = (self.jobs.clone(), Handle::current());
        let print = move || {
            let _held = (call, slot);
            let mut printer = Printer::new(outlet, program.interface(), format);
            for chunk in 0..job.chunks {
                let result = runtime.block_on(jobs.result(&job.id, chunk))?;
                each_batch(&result.ok_or_else(|| not_found(&job.id))?, &program, |mut batch| {
                    let inputs = batch.frame.inputs.take();
                    let results = batch.frame.clone();
                    batch.frame.inputs = inputs;
                    printer.print(batch, results).map(drop)
                })?;
            }
            printer.finish().map(|()| summary)
        };
        Ok(replay.ending_with(in_background(print)))
    }

    async fn job_summary(&self, job: &Job) -> Result<ReplaySummary, Problem> {
        let specification = Specification::from_bytes(&job.specification)?;
        let program = self.program(&specification.program).await?;
        let (id, parts) = (job.id.clone(), self.jobs.summaries(job).await?);
        let add_up = move || {
            let mut tally = Tally::default();
            for part in parts {
                tally.add(read_tally(&part.ok_or_else(|| not_found(&id))?)?);
            }
            Ok(tally.into_summary(&program, specification.warnings))
        };
        Weight::Heavy.compute(add_up).await
    }
}

fn view(job: &Job) -> Result<JobView, Problem> {
    let (status, error) = match job.end.as_ref().map(|end| &end.outcome) {
        None => (JobStatus::Running, None),
        Some(JobOutcome::Done) => (JobStatus::Done, None),
        Some(JobOutcome::Cancelled) => (JobStatus::Cancelled, None),
        Some(JobOutcome::Failed(reason)) => (JobStatus::Failed, Some(reason.clone())),
    };
    Ok(JobView {
        id: job.id.clone(),
        program: Specification::from_bytes(&job.specification)?.program,
        status,
        chunks: job.chunks as u64,
        chunks_done: job.chunks_done as u64,
        submitted_unix_millis: job.submitted_unix_millis,
        error,
        summary: None,
    })
}

fn not_found(id: &str) -> Problem {
    Problem::not_found("job-not-found", id)
}
