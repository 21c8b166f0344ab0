//! Jobs, in this process and in JetStream.

use std::future::pending;
use std::time::Duration;

use lockstep_store::{Chunk, ChunkFailure, ChunkResult, Error, Job, JobLimits, JobOutcome, Jobs};
use tokio::sync::oneshot;

use crate::*;

const LIMITS: JobLimits = JobLimits { queue_chunks: 8, memory_bytes: 16 << 20 };

async fn submit(jobs: &Jobs, inputs: &[Bytes]) -> Result<Job> {
    let mut draft = jobs.draft();
    for input in inputs {
        draft.add_chunk(input.clone()).await?;
    }
    draft.submit("specification".into()).await
}

async fn echo(chunk: Chunk) -> Result<ChunkResult, ChunkFailure> {
    assert_eq!(chunk.specification, "specification");
    Ok(ChunkResult { summary: chunk.input.len().to_string().into(), result: chunk.input })
}

async fn must_not_run(_: Chunk) -> Result<ChunkResult, ChunkFailure> {
    panic!("a chunk of a job that has ended was run")
}

async fn progress(jobs: &Jobs, id: &str) -> (usize, Option<JobOutcome>) {
    let job = jobs.job(id).await.unwrap().unwrap();
    (job.chunks_done, job.end.map(|end| end.outcome))
}

async fn runs_to_the_end_and_expires(jobs: &Jobs, worker: &Jobs) {
    let inputs = [noise(1, 3 << 20), Bytes::new(), noise(2, 5)];
    let job = submit(jobs, &inputs).await.unwrap();
    assert_eq!(jobs.result(&job.id, 0).await, Ok(None));
    for done in 0..3 {
        jobs.expire(Duration::ZERO).await.unwrap();
        assert_eq!(progress(jobs, &job.id).await, (done, None));
        worker.work(echo).await.unwrap();
    }
    assert_eq!(progress(jobs, &job.id).await, (3, Some(JobOutcome::Done)));
    let summaries = ["3145728", "0", "5"].map(|text| Some(Bytes::from(text)));
    assert_eq!(jobs.summaries(&job).await.unwrap(), summaries);
    for (index, input) in inputs.into_iter().enumerate() {
        assert!(jobs.result(&job.id, index).await.unwrap() == Some(input));
    }
    jobs.expire(Duration::from_secs(3600)).await.unwrap();
    assert_eq!(jobs.ids().await.unwrap(), [job.id.as_str()]);
    jobs.expire(Duration::ZERO).await.unwrap();
    assert!(jobs.job(&job.id).await.unwrap().is_none());
}

async fn cancelling_stops_a_running_chunk(jobs: &Jobs, worker: &Jobs) {
    let job = submit(jobs, &["a".into(), "b".into(), "c".into()]).await.unwrap();
    worker.work(echo).await.unwrap();
    let cancel_and_hang = async |_| {
        jobs.cancel(&job.id).await.unwrap();
        pending().await
    };
    worker.work(cancel_and_hang).await.unwrap();
    worker.work(must_not_run).await.unwrap();
    assert_eq!(progress(jobs, &job.id).await, (1, Some(JobOutcome::Cancelled)));
    assert_eq!(jobs.result(&job.id, 0).await, Ok(Some("a".into())));
    assert_eq!(jobs.delete(&job.id).await, Ok(true));
    assert_eq!(jobs.delete(&job.id).await, Ok(false));
}

async fn a_failed_chunk_fails_its_job(jobs: &Jobs, worker: &Jobs) {
    let job = submit(jobs, &["a".into(), "b".into()]).await.unwrap();
    worker.work(async |_| Err(ChunkFailure::Permanent("why".into()))).await.unwrap();
    worker.work(must_not_run).await.unwrap();
    assert_eq!(progress(jobs, &job.id).await, (0, Some(JobOutcome::Failed("why".into()))));
    jobs.delete(&job.id).await.unwrap();
}

async fn a_full_queue_refuses_new_work_and_keeps_the_old(jobs: &Jobs, worker: &Jobs) {
    let inputs = vec![noise(3, 100); 5];
    let old = submit(jobs, &inputs).await.unwrap();
    assert_eq!(submit(jobs, &inputs).await.err(), Some(Error::QueueFull));
    assert_eq!(jobs.ids().await.unwrap(), [old.id.as_str()]);
    let fitting = submit(jobs, &inputs[..3]).await.unwrap();
    for job in [old, fitting] {
        while progress(jobs, &job.id).await.1.is_none() {
            worker.work(echo).await.unwrap();
        }
        assert_eq!(progress(jobs, &job.id).await, (job.chunks, Some(JobOutcome::Done)));
        jobs.delete(&job.id).await.unwrap();
    }
}

async fn honour_the_contract(jobs: &Jobs, worker: &Jobs) {
    for id in ["", "*", "a.b", &"0".repeat(28)] {
        assert!(jobs.cancel(id).await.unwrap().is_none());
    }
    runs_to_the_end_and_expires(jobs, worker).await;
    cancelling_stops_a_running_chunk(jobs, worker).await;
    a_failed_chunk_fails_its_job(jobs, worker).await;
    a_full_queue_refuses_new_work_and_keeps_the_old(jobs, worker).await;
    let empty = submit(jobs, &[]).await.unwrap();
    assert_eq!(empty.end.unwrap().outcome, JobOutcome::Done);
    jobs.delete(&empty.id).await.unwrap();
}

#[tokio::test]
async fn local_jobs_honour_the_contract() {
    let jobs = Store::memory().jobs(LIMITS);
    honour_the_contract(&jobs, &jobs).await;
    let all_the_memory = noise(4, LIMITS.memory_bytes);
    submit(&jobs, &[all_the_memory]).await.unwrap();
    assert_eq!(submit(&jobs, &["x".into()]).await.err(), Some(Error::QueueFull));
}

#[tokio::test]
async fn jobs_in_a_cluster_honour_the_contract() {
    let Some(servers) = Servers::start(3, "").await else { return };
    let (first, second) = (node(&servers.url()).await, node(&servers.url()).await);
    honour_the_contract(&first.jobs(LIMITS), &second.jobs(LIMITS)).await;
    assert_eq!(stream_bytes(&servers, "OBJ_lockstep_objects").await, 0);
    assert!(stream_bytes(&servers, "lockstep_jobs").await < 100);
}

#[tokio::test]
async fn a_chunk_that_never_succeeds_fails_its_job_in_the_end() {
    let jobs = Store::memory().jobs(LIMITS);
    let job = submit(&jobs, &["a".into()]).await.unwrap();
    let mut attempts = 0;
    while jobs.work(async |_| Err(ChunkFailure::Passing("busy".into()))).await.is_err() {
        attempts += 1;
    }
    assert_eq!(attempts, 20);
    assert!(matches!(progress(&jobs, &job.id).await, (0, Some(JobOutcome::Failed(_)))));
}

#[tokio::test]
async fn a_chunk_delivered_twice_counts_once() {
    let Some(servers) = Servers::start(1, "").await else { return };
    let jobs = node(&servers.url()).await.jobs(LIMITS);
    let job = submit(&jobs, &["input".into()]).await.unwrap();
    let (slow, (started, has_started)) =
        (node(&servers.url()).await.jobs(LIMITS), oneshot::channel());
    let (finish, may_finish) = oneshot::channel();
    let mut slow_work = Box::pin(slow.work(async |_| {
        started.send(()).unwrap();
        may_finish.await.unwrap();
        Ok(ChunkResult { summary: "late".into(), result: noise(5, 100_000) })
    }));
    tokio::select! {
        result = &mut slow_work => panic!("{result:?}"),
        _ = has_started => {}
    }
    // The first worker stands still until its lease has lapsed and another has done the chunk.
    jobs.work(echo).await.unwrap();
    finish.send(()).unwrap();
    slow_work.await.unwrap();
    assert_eq!(progress(&jobs, &job.id).await, (1, Some(JobOutcome::Done)));
    assert_eq!(jobs.summaries(&job).await, Ok(vec![Some("5".into())]));
    assert_eq!(jobs.result(&job.id, 0).await, Ok(Some("input".into())));
    assert!(stream_bytes(&servers, "OBJ_lockstep_objects").await < 2000);
}

#[tokio::test]
async fn jobs_survive_a_restart_of_nats() {
    let Some(mut servers) = Servers::start(1, "").await else { return };
    let store = node(&servers.url()).await;
    let jobs = store.jobs(LIMITS);
    let job = submit(&jobs, &["a".into(), "b".into()]).await.unwrap();
    jobs.work(echo).await.unwrap();
    servers.restart(0).await;
    eventually("the job to end", async || {
        jobs.work(echo).await.ok()?;
        jobs.job(&job.id).await.ok()??.end
    })
    .await;
    assert_eq!(jobs.result(&job.id, 0).await, Ok(Some("a".into())));
    assert_eq!(jobs.result(&job.id, 1).await, Ok(Some("b".into())));
}
