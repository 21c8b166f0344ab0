use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};
use lockstep_proto::v1::replay_response::Part;
use lockstep_proto::v1::*;
use lockstep_proto::{Error, Replies};
use lockstep_trace::Interface;
use lockstep_trace::packed::{self, Frame};

use super::{COUNTER, KNOT, Pair, channel, eventually, refusal};

const TRACES: &str = "A\n% Output: O\n;\n! reset;\n% Output: O\n;\n! reset;\nA; Loop; A;\n";

/// A byte at a time.
fn cut_up(bytes: impl Into<Vec<u8>>) -> impl Stream<Item = io::Result<Bytes>> {
    stream::iter(bytes.into()).map(|byte| Ok(vec![byte].into()))
}

async fn gather(
    replies: Result<Replies<ReplayResponse>, Error>,
) -> Result<(Vec<u8>, ReplaySummary), Error> {
    let (mut replies, mut output) = (replies?, Vec::new());
    loop {
        match replies.next().await?.unwrap().part.unwrap() {
            Part::Data(data) => {
                assert!(data.len() <= 1 << 20);
                output.extend_from_slice(&data);
            }
            Part::Summary(summary) => {
                assert!(replies.next().await?.is_none());
                return Ok((output, *summary));
            }
            other => panic!("{other:?}"),
        }
    }
}

/// The header, and a frame of 2 MiB in which [`KNOT`] has no input.
fn packed_input() -> (Bytes, Bytes) {
    let ports = |names: [&str; 2]| names.map(|name| (name.to_owned(), None)).to_vec();
    let interface = Interface::new(ports(["A", "Loop"]), ports(["O", "Never"]));
    let matrix = packed::Matrix::new(interface.inputs(), packed::Layout::Planes, 1 << 13, 1 << 10);
    let mut frame = Vec::new();
    Frame::of_inputs(matrix).write_to(&mut frame);
    (packed::header(&interface).into(), frame.into())
}

#[tokio::test]
async fn a_summary_has_counts_findings_and_coverage() {
    let pair = Pair::start(&[]).await;
    let options =
        with!(ReplayOptions(&pair.program(KNOT).await) { coverage: true, validate: true });
    let replies = pair.client.replay(options, TraceFormat::Unspecified, cut_up(TRACES)).await;
    let (output, summary) = gather(replies).await.unwrap();
    assert_eq!((output.len(), summary.traces, summary.reactions), (0, 3, 4));
    assert_eq!((summary.output_counts["O"], summary.output_counts["Never"]), (2, 0));
    assert_eq!((summary.failed, summary.compared, summary.differing), (1, 2, 1));
    let (failure, difference) = (summary.first_failure.unwrap(), summary.first_difference.unwrap());
    assert_eq!((failure.trace, failure.instant, &*failure.code), (2, 1, "non-constructive"));
    assert_eq!((difference.trace, difference.instant, &*difference.code), (1, 0, "difference"));
    let coverage = summary.coverage.unwrap();
    assert_eq!((coverage.pauses, coverage.emits, coverage.unreached_pauses.len()), (1, 2, 0));
    assert_eq!(coverage.unreached_emits.iter().map(|at| at.line).collect::<Vec<_>>(), [7]);
    let stats = pair.client.get_stats(GetStatsRequest::default()).await.unwrap();
    assert!(stats.validation.unwrap().checked >= 3);
}

#[tokio::test]
async fn each_format_is_the_one_that_it_is_named_for() {
    use TraceFormat::*;
    let pair = Pair::start(&[]).await;
    let program = pair.program(KNOT).await;
    let replay = async |from: TraceFormat, to, input: &[u8]| {
        let options = with!(ReplayOptions(&program) { input_format: from });
        gather(pair.client.replay(options, to, cut_up(input.to_vec())).await).await
    };
    for (format, mark) in [
        (Packed, "LSP"),
        (Esi, "! reset;\nA;"),
        (Eso, "% Output: O"),
        (Json, r#"{"traces":"#),
        (JsonLines, r#""inputs":["A"]"#),
        (Csv, "A,Loop"),
        (Tsv, "A\tLoop"),
        (Tv, "1 0"),
        (Vcd, "$enddefinitions"),
        (Diagram, "Never"),
    ] {
        let (output, _) = replay(Esi, format, b"A;").await.unwrap();
        let text = String::from_utf8_lossy(&output);
        assert!(text.contains(mark), "{format:?}: {text}");
    }
    for (format, input) in [(Json, r#"{"traces":[[{"inputs":["A"]}]]}"#), (Csv, "A\n1\n")] {
        let (_, summary) = replay(format, Unspecified, input.as_bytes()).await.unwrap();
        assert_eq!(summary.output_counts["O"], 1);
    }
    assert_eq!(refusal(replay(Vcd, Eso, b"A;").await), "unsupported-format");
    assert_eq!(refusal(replay(Esi, Eso, b"A; B;").await), "unknown-signal");
    assert_eq!(refusal(replay(Packed, Eso, b"A; A; A; A; A;").await), "malformed-trace");
}

#[tokio::test]
async fn a_replay_starts_from_a_session_or_a_snapshot() {
    let pair = Pair::start(&[]).await;
    let session = pair.session(COUNTER).await;
    pair.add(&session, 40).await;
    let snapshot = pair.client.get_snapshot(&session).await.unwrap();
    let replay = async |start: Start| {
        let options = with!(ReplayOptions(&snapshot.program) { start: start });
        gather(pair.client.replay(options, TraceFormat::Eso, cut_up("Add(2);")).await).await
    };
    for start in [Start::from_session(&session), Start::from_snapshot(snapshot.data.clone())] {
        assert!(String::from_utf8(replay(start).await.unwrap().0).unwrap().contains("Total(42)"));
    }
    assert_eq!(refusal(replay(Start::default()).await), "invalid-request");
}

#[tokio::test]
async fn results_come_while_the_upload_is_open() {
    let pair = Pair::start(&[]).await;
    let ((header, frame), (sender, traces)) = (packed_input(), channel());
    let replies = pair.client.replay(&pair.program(KNOT).await, TraceFormat::Packed, traces).await;
    let mut replies = replies.unwrap();
    for bytes in [header, frame] {
        sender.send(Ok(bytes)).await.unwrap();
    }
    assert!(matches!(replies.next().await.unwrap().unwrap().part, Some(Part::Data(_))));
    drop(sender);
    assert_eq!(gather(Ok(replies)).await.unwrap().1.reactions, 1 << 23);
}

#[tokio::test]
async fn a_client_that_does_not_read_holds_back_its_upload_and_one_that_leaves_cancels() {
    const MOST_FRAMES: usize = 32;
    let pair = Pair::start(&["--max-replays", "1", "--max-body-bytes", "1MiB"]).await;
    let (program, (header, frame)) = (pair.program(KNOT).await, packed_input());
    let taken = Arc::new(AtomicUsize::new(0));
    let counter = taken.clone();
    let endless = stream::repeat(frame).inspect(move |_| _ = counter.fetch_add(1, Relaxed));
    let traces = stream::iter([header]).chain(endless).map(Ok);
    let replies = pair.client.replay(&program, TraceFormat::Packed, traces).await.unwrap();
    eventually(async || {
        let before = taken.load(Relaxed);
        assert!(before <= MOST_FRAMES, "{before} frames were taken, and no reply");
        tokio::time::sleep(Duration::from_millis(700)).await;
        (before > 4 && before == taken.load(Relaxed)).then_some(())
    })
    .await;

    let another =
        async || gather(pair.client.replay(&program, TraceFormat::Eso, cut_up("A;")).await).await;
    assert_eq!(refusal(another().await), "too-many-replays");
    drop(replies);
    // Well before the stall timeout would have freed it.
    tokio::time::timeout(Duration::from_secs(20), eventually(async || another().await.ok()))
        .await
        .unwrap();
    eventually(async || (Arc::strong_count(&taken) == 1).then_some(())).await;
}

#[tokio::test]
async fn an_upload_that_fails_gives_no_summary_and_no_job() {
    let pair = Pair::start(&[]).await;
    let (client, program) = (&pair.client, pair.program(KNOT).await);
    let broken = || cut_up("A;").chain(stream::iter([Err(io::Error::other("the disk broke"))]));
    let error =
        gather(client.replay(&program, TraceFormat::Eso, broken()).await).await.unwrap_err();
    assert_eq!(
        (error.code(), &*error.to_string()),
        ("input", "cannot read the traces: the disk broke")
    );
    assert_eq!(client.submit_job(&program, broken()).await.unwrap_err().code(), "input");

    let in_flight = async || client.get_stats(GetStatsRequest::default()).await.unwrap().in_flight;
    let idle = eventually(async || Some(in_flight().await).filter(|&calls| calls <= 1)).await;
    tokio::select! {
        _ = client.submit_job(&program, cut_up("A;").chain(stream::pending())) => panic!("it ended"),
        () = eventually(async || (in_flight().await > idle).then_some(())) => {}
    }
    eventually(async || (in_flight().await == idle).then_some(())).await;
    assert_eq!(client.list_jobs(ListJobsRequest::default()).await.unwrap().jobs, []);
}

#[tokio::test]
async fn a_job_gives_what_a_replay_gives() {
    let pair = Pair::start(&[]).await;
    let (client, program) = (&pair.client, pair.program(KNOT).await);
    let id = client.submit_job(&program, cut_up(TRACES)).await.unwrap().id;
    let job = eventually(async || {
        Some(client.get_job(&id).await.unwrap()).filter(|job| job.status() != JobStatus::Running)
    })
    .await;
    assert_eq!(
        (job.status(), &job.program, job.chunks_done),
        (JobStatus::Done, &program, job.chunks)
    );
    let replay =
        async |format| gather(client.replay(&program, format, cut_up(TRACES)).await).await.unwrap();
    assert_eq!(job.summary.unwrap(), replay(TraceFormat::Unspecified).await.1);
    let results = async |format| {
        gather(client.get_job_results(GetJobResultsRequest::new(&id, format)).await).await
    };
    assert_eq!(results(TraceFormat::Eso).await.unwrap().0, replay(TraceFormat::Eso).await.0);
    assert_eq!(refusal(results(TraceFormat::Unspecified).await), "invalid-request");
    assert_eq!(client.list_jobs(ListJobsRequest::default()).await.unwrap().jobs[0].id, id);
    client.delete_job(&id).await.unwrap();
    assert_eq!(refusal(client.get_job(&id).await), "job-not-found");
}

#[tokio::test]
async fn a_job_is_cancelled() {
    let pair = Pair::start(&["--job-workers", "0"]).await;
    let job = pair.client.submit_job(&pair.program(KNOT).await, cut_up(TRACES)).await.unwrap();
    let results = pair.client.get_job_results(GetJobResultsRequest::new(&job.id, TraceFormat::Eso));
    assert_eq!((job.status(), &*refusal(results.await)), (JobStatus::Running, "job-not-done"));
    assert_eq!(pair.client.cancel_job(&job.id).await.unwrap().status(), JobStatus::Cancelled);
}
