//! Jobs: work cut into chunks, which any node takes from a queue.
//!
//! A job is three kinds of record, each written once and never changed, so the first writer wins
//! and a chunk that is run twice counts once:
//!
//! | key | holds |
//! | --- | --- |
//! | `job.ID` | the specification, and the names of the chunks' input objects |
//! | `done.ID.N` | chunk N's summary, and the name of its result object |
//! | `end.ID` | how and when the job ended |

mod backend;
mod local;
mod worker;

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use self::backend::Backend;
use self::local::LocalJobs;
pub use self::worker::{Chunk, ChunkFailure, ChunkResult};
use crate::nats::Nats;
use crate::nats::jobs::NatsJobs;
use crate::records::{decode, encode, unix_millis};
use crate::{Error, Result};

/// How long a silent worker keeps its chunk.
pub(crate) const LEASE: Duration = Duration::from_secs(8);
/// JetStream drops whatever belongs to a job after this time, including what a dead node left.
pub const MAX_JOB_AGE: Duration = Duration::from_secs(7 * 24 * 3600);
const REMOVALS_IN_FLIGHT: usize = 16;

#[derive(Clone, Copy, Debug)]
pub struct JobLimits {
    /// How many chunks may wait or run. In JetStream it applies when the queue is created.
    pub queue_chunks: usize,
    /// How many bytes of inputs and results are held where there is no JetStream.
    pub memory_bytes: usize,
}

/// A handle to the jobs of a store; clones share them.
#[derive(Clone)]
pub struct Jobs(Arc<Backend>);

#[derive(Clone, Debug)]
pub struct Job {
    pub id: String,
    pub specification: Bytes,
    pub submitted_unix_millis: u64,
    pub chunks: usize,
    pub chunks_done: usize,
    pub end: Option<JobEnd>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct JobEnd {
    pub outcome: JobOutcome,
    pub unix_millis: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum JobOutcome {
    Done,
    Cancelled,
    Failed(String),
}

#[derive(Serialize, Deserialize)]
struct JobRecord {
    specification: Bytes,
    submitted_unix_millis: u64,
    inputs: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct DoneRecord {
    summary: Bytes,
    result: String,
}

/// A job whose chunks are being added. Dropped before it is submitted, it leaves nothing behind.
pub struct JobDraft {
    jobs: Jobs,
    inputs: Vec<String>,
}

impl JobDraft {
    pub async fn add_chunk(&mut self, input: Bytes) -> Result<()> {
        self.inputs.push(self.jobs.0.put_object(input).await?);
        Ok(())
    }

    /// Queues every chunk, or fails with [`Error::QueueFull`] and leaves no job.
    pub async fn submit(mut self, specification: Bytes) -> Result<Job> {
        // Asked first, so that a job that is refused does not fill the queue with dead tickets.
        if self.jobs.0.room().await? < self.inputs.len() as u64 {
            return Err(Error::QueueFull);
        }
        let (jobs, inputs) = (self.jobs.clone(), std::mem::take(&mut self.inputs));
        let record = JobRecord { specification, submitted_unix_millis: unix_millis(), inputs };
        // In a task, so that a caller that goes away leaves no job half queued.
        let task = tokio::spawn(async move {
            let id = format!("{:012x}{:016x}", record.submitted_unix_millis, fastrand::u64(..));
            if let Err(error) = jobs.enqueue(&id, &record).await {
                let _ = jobs.remove(&id, record.inputs).await;
                return Err(error);
            }
            jobs.describe(&id, record).await
        });
        task.await.unwrap_or(Err(Error::OutcomeUnknown))
    }
}

impl Drop for JobDraft {
    fn drop(&mut self) {
        let (jobs, inputs) = (self.jobs.clone(), std::mem::take(&mut self.inputs));
        if let (false, Ok(runtime)) = (inputs.is_empty(), tokio::runtime::Handle::try_current()) {
            runtime.spawn(async move { jobs.remove_objects(inputs).await });
        }
    }
}

impl Jobs {
    pub(crate) fn new(nats: Option<Nats>, limits: JobLimits) -> Jobs {
        let JobLimits { queue_chunks, memory_bytes } = limits;
        Jobs(Arc::new(match nats {
            Some(nats) => Backend::Nats(NatsJobs::new(nats, queue_chunks).into()),
            None => Backend::Local(LocalJobs::new(queue_chunks, memory_bytes).into()),
        }))
    }

    pub fn draft(&self) -> JobDraft {
        JobDraft { jobs: self.clone(), inputs: Vec::new() }
    }

    async fn enqueue(&self, id: &str, record: &JobRecord) -> Result<()> {
        self.0.create(&format!("job.{id}"), encode(record)).await?;
        for index in 0..record.inputs.len() {
            self.0.push(format!("{id}.{index}")).await?;
        }
        Ok(())
    }

    async fn records<T: DeserializeOwned>(&self, keys: Vec<String>) -> Result<Vec<Option<T>>> {
        let records = self.0.read(keys).await?;
        records.iter().map(|record| record.as_deref().map(decode).transpose()).collect()
    }

    /// The record `kind.id` + `suffix`. Any text may be passed as the id.
    async fn record<T: DeserializeOwned>(
        &self,
        kind: &str,
        id: &str,
        suffix: &str,
    ) -> Result<Option<T>> {
        if !is_job_id(id) {
            return Ok(None);
        }
        Ok(self.records(vec![format!("{kind}.{id}{suffix}")]).await?.pop().flatten())
    }

    async fn done_record(&self, id: &str, chunk: usize) -> Result<Option<DoneRecord>> {
        self.record("done", id, &format!(".{chunk}")).await
    }

    async fn done_keys(&self, id: &str) -> Result<Vec<String>> {
        self.0.keys(&format!("done.{id}.")).await
    }

    /// Ends the job unless it has ended.
    async fn end(&self, id: &str, outcome: JobOutcome) -> Result<()> {
        let end = JobEnd { outcome, unix_millis: unix_millis() };
        self.0.create(&format!("end.{id}"), encode(&end)).await.map(drop)
    }

    /// Whoever first sees every chunk done records the end.
    async fn describe(&self, id: &str, record: JobRecord) -> Result<Job> {
        let JobRecord { specification, submitted_unix_millis, inputs } = record;
        let mut end = self.record("end", id, "").await?;
        let (chunks, chunks_done) = (inputs.len(), self.done_keys(id).await?.len());
        if end.is_none() && chunks_done == chunks {
            self.end(id, JobOutcome::Done).await?;
            end = self.record("end", id, "").await?;
        }
        Ok(Job {
            id: id.to_owned(),
            specification,
            submitted_unix_millis,
            chunks,
            chunks_done,
            end,
        })
    }

    pub async fn job(&self, id: &str) -> Result<Option<Job>> {
        match self.record("job", id, "").await? {
            Some(record) => self.describe(id, record).await.map(Some),
            None => Ok(None),
        }
    }

    /// The ids of all jobs, oldest first.
    pub async fn ids(&self) -> Result<Vec<String>> {
        self.ids_of("job.").await
    }

    async fn ids_of(&self, prefix: &str) -> Result<Vec<String>> {
        Ok(self.0.keys(prefix).await?.iter().map(|key| key[prefix.len()..].to_owned()).collect())
    }

    /// The summary of each chunk, where it is done.
    pub async fn summaries(&self, job: &Job) -> Result<Vec<Option<Bytes>>> {
        let keys = (0..job.chunks).map(|chunk| format!("done.{}.{chunk}", job.id)).collect();
        let records = self.records::<DoneRecord>(keys).await?;
        Ok(records.into_iter().map(|done| done.map(|done| done.summary)).collect())
    }

    /// The result of a chunk, if it is done.
    pub async fn result(&self, id: &str, chunk: usize) -> Result<Option<Bytes>> {
        match self.done_record(id, chunk).await? {
            Some(done) => self.0.object(&done.result).await,
            None => Ok(None),
        }
    }

    /// Stops a job that has not ended. The chunks that are done keep their results.
    pub async fn cancel(&self, id: &str) -> Result<Option<Job>> {
        match self.job(id).await? {
            Some(Job { end: None, .. }) => {
                self.end(id, JobOutcome::Cancelled).await?;
                self.job(id).await
            }
            ended => Ok(ended),
        }
    }

    /// Stops and removes a job, and says whether it was there.
    pub async fn delete(&self, id: &str) -> Result<bool> {
        match self.record::<JobRecord>("job", id, "").await? {
            Some(record) => self.remove(id, record.inputs).await.map(|()| true),
            None => Ok(false),
        }
    }

    /// The end record goes last, so that expiry finishes a removal that was cut short.
    async fn remove(&self, id: &str, inputs: Vec<String>) -> Result<()> {
        self.end(id, JobOutcome::Cancelled).await?;
        self.0.remove(&format!("job.{id}")).await?;
        self.remove_objects(inputs).await?;
        let keys = self.done_keys(id).await?;
        let done = self.records::<DoneRecord>(keys.clone()).await?;
        self.remove_objects(done.into_iter().flatten().map(|done| done.result).collect()).await?;
        for_all(keys, |key| async move { self.0.remove(&key).await }).await?;
        self.0.remove(&format!("end.{id}")).await
    }

    async fn remove_objects(&self, names: Vec<String>) -> Result<()> {
        for_all(names, |name| async move { self.0.remove_object(&name).await }).await
    }

    /// Removes the jobs that ended at least `retention` ago.
    pub async fn expire(&self, retention: Duration) -> Result<()> {
        let cutoff = unix_millis().saturating_sub(retention.as_millis() as u64);
        for id in self.ids_of("end.").await? {
            let end = self.record::<JobEnd>("end", &id, "").await?;
            if end.is_some_and(|end| end.unix_millis <= cutoff) && !self.delete(&id).await? {
                self.remove(&id, Vec::new()).await?;
            }
        }
        Ok(())
    }
}

fn is_job_id(id: &str) -> bool {
    id.len() == 28 && id.bytes().all(|byte| byte.is_ascii_hexdigit())
}

async fn for_all<F>(names: Vec<String>, remove: impl Fn(String) -> F) -> Result<()>
where
    F: Future<Output = Result<()>>,
{
    stream::iter(names).map(Ok).try_for_each_concurrent(REMOVALS_IN_FLIGHT, remove).await
}
