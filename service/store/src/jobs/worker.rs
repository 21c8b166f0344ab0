//! Taking one chunk from the queue and seeing it through.

use bytes::Bytes;
use tokio::time::sleep;

use super::backend::Delivery;
use super::{DoneRecord, JobEnd, JobOutcome, JobRecord, Jobs, LEASE};
use crate::records::encode;
use crate::{Error, Result};

/// A chunk that takes down worker after worker fails its job in the end.
const MAX_DELIVERIES: u64 = 20;

pub struct Chunk {
    /// The specification of the chunk's job.
    pub specification: Bytes,
    pub input: Bytes,
}

pub struct ChunkResult {
    /// Small: the summaries of all chunks are read together.
    pub summary: Bytes,
    pub result: Bytes,
}

pub enum ChunkFailure {
    /// Fails the job.
    Permanent(String),
    /// The chunk is delivered again.
    Passing(String),
}

impl Jobs {
    /// Waits for a chunk and has `run` work on it, unless it is done or its job has ended. If the
    /// job ends meanwhile, `run`'s future is dropped. After an error the chunk is delivered again.
    pub async fn work<F>(&self, run: impl FnOnce(Chunk) -> F) -> Result<()>
    where
        F: Future<Output = Result<ChunkResult, ChunkFailure>>,
    {
        let delivery = self.0.pull().await?;
        let (ticket, attempt) = delivery.contents();
        if let Some((id, index)) = parse_ticket(ticket) {
            tokio::select! {
                result = self.process(id, index, attempt, run) => result?,
                never = keep_leased(&delivery) => never,
            }
        }
        delivery.acknowledge().await;
        Ok(())
    }

    async fn process<F>(
        &self,
        id: &str,
        index: usize,
        attempt: u64,
        run: impl FnOnce(Chunk) -> F,
    ) -> Result<()>
    where
        F: Future<Output = Result<ChunkResult, ChunkFailure>>,
    {
        let Some(job) = self.running_job(id).await? else { return Ok(()) };
        let Some(input) = job.inputs.get(index) else { return Ok(()) };
        if self.done_record(id, index).await?.is_none() {
            if attempt > MAX_DELIVERIES {
                let reason = format!("chunk {index} was started {MAX_DELIVERIES} times in vain");
                return self.end(id, JobOutcome::Failed(reason)).await;
            }
            let lost = || Error::Unavailable(format!("the input of chunk {index} is missing"));
            let input = self.0.object(input).await?.ok_or_else(lost)?;
            let outcome = tokio::select! {
                outcome = run(Chunk { specification: job.specification.clone(), input }) => outcome,
                () = self.until_ended(id) => return Ok(()),
            };
            match outcome {
                Ok(result) => self.record_result(id, index, result).await?,
                Err(ChunkFailure::Passing(reason)) => return Err(Error::Unavailable(reason)),
                Err(ChunkFailure::Permanent(reason)) => {
                    return self.end(id, JobOutcome::Failed(reason)).await;
                }
            }
        }
        self.0.remove_object(input).await?;
        match self.job(id).await? {
            Some(_) => Ok(()),
            // Deleted meanwhile, perhaps before this chunk's result was there to be removed.
            None => self.remove(id, Vec::new()).await,
        }
    }

    async fn running_job(&self, id: &str) -> Result<Option<JobRecord>> {
        match self.record::<JobEnd>("end", id, "").await? {
            Some(_) => Ok(None),
            None => self.record("job", id, "").await,
        }
    }

    async fn until_ended(&self, id: &str) {
        loop {
            sleep(LEASE / 8).await;
            if matches!(self.running_job(id).await, Ok(None)) {
                return;
            }
        }
    }

    async fn record_result(&self, id: &str, index: usize, chunk: ChunkResult) -> Result<()> {
        let result = match self.0.put_object(chunk.result).await {
            Err(Error::QueueFull) => {
                let reason = "the results do not fit the memory set aside for jobs".to_owned();
                return self.end(id, JobOutcome::Failed(reason)).await;
            }
            name => name?,
        };
        let done = DoneRecord { summary: chunk.summary, result };
        if !self.0.create(&format!("done.{id}.{index}"), encode(&done)).await? {
            self.0.remove_object(&done.result).await?;
        }
        Ok(())
    }
}

async fn keep_leased(delivery: &Delivery<'_>) {
    loop {
        sleep(LEASE / 4).await;
        delivery.extend().await;
    }
}

fn parse_ticket(ticket: &[u8]) -> Option<(&str, usize)> {
    let (id, index) = str::from_utf8(ticket).ok()?.split_once('.')?;
    Some((id, index.parse().ok()?))
}
