//! The rate of reactions, by protocol, by size of batch and by store.

use anyhow::Result;
use lockstep_load::{Plan, Protocol};

use crate::Bench;
use crate::contest::{Score, Work};
use crate::table::{Table, number, percent, seconds, time, times, verdict};

const BATCH: usize = 10_000;

pub fn http(connections: usize) -> Work<'static> {
    Work::Calls(Plan::new(Protocol::Http, connections))
}

pub fn batches(protocol: Protocol) -> Work<'static> {
    Work::Calls(Plan { batch: BATCH, ..Plan::new(protocol, 4) })
}

fn table<const N: usize>(names: [&str; N], scores: &[Score; N]) -> String {
    let mut table = Table::new(["workload", "per second", "p50", "p99", "service CPU for each"]);
    for (name, score) in names.into_iter().zip(scores) {
        let [p50, p99] = [0.5, 0.99].map(|quantile| time(score.report.latency(quantile)));
        table.row([name, &number(score.rate()), &p50, &p99, &seconds(score.cpu_each())]);
    }
    format!("{table}\n")
}

pub async fn single(bench: &Bench) -> Result<String> {
    let (memory, disk) =
        (bench.serve("memory", &[]).await?, bench.serve(&bench.folder()?, &[]).await?);
    let health = Work::Calls(Plan::new(Protocol::Health, 256));
    let scores =
        bench.contest(8, [(&memory, health), (&memory, http(256)), (&disk, http(256))]).await?;
    let names = ["`/healthz`", "reactions, in memory", "reactions, on disk"];
    let [health, memory, disk] = scores.each_ref().map(Score::rate);
    let (of_health, of_memory) = (memory / health, disk / memory);
    Ok([
        "HTTP/1.1, 256 connections.\n\n".to_owned(),
        table(names, &scores),
        verdict(
            format!("In memory: {} of `/healthz`", percent(of_health)),
            "70%",
            of_health >= 0.7,
        ),
        verdict(format!("On disk: {} of in memory", percent(of_memory)), "40%", of_memory >= 0.4),
    ]
    .concat())
}

pub async fn batch(bench: &Bench) -> Result<String> {
    let server = bench.serve("memory", &[]).await?;
    let workloads = [
        Work::Calls(Plan { callers: 64, ..Plan::new(Protocol::Grpc, 4) }),
        Work::Calls(Plan { batch: 1000, ..Plan::new(Protocol::Stream, 4) }),
        batches(Protocol::Grpc),
        batches(Protocol::Http),
    ];
    let scores = bench.contest(5, workloads.map(|work| (&server, work))).await?;
    let names = [
        "gRPC, single calls, 256 at a time",
        "gRPC, streams, 1,000 pipelined",
        "gRPC, batches of 10,000",
        "HTTP, batches of 10,000",
    ];
    let ratio = scores[2].rate() / scores[0].rate();
    Ok([
        "Reactions in memory, 4 connections. Latency is that of a whole batch.\n\n".to_owned(),
        table(names, &scores),
        verdict(format!("gRPC batches: {} single calls", times(ratio)), "20×", ratio >= 20.0),
    ]
    .concat())
}

pub async fn cluster(bench: &Bench) -> Result<String> {
    let Some(binary) = &bench.nats else { return Ok("Not run: give --nats.\n".to_owned()) };
    let nats = bench.start_nats(binary, 3).await?;
    let node = bench.serve(&nats.url, &["--nats-replicas", "3"]).await?;
    let embedded = bench.serve(&bench.folder()?, &[]).await?;
    let batches = || Work::Calls(Plan { batch: 1000, ..Plan::new(Protocol::Grpc, 4) });
    let workloads = [
        (&embedded, http(1)),
        (&node, http(1)),
        (&embedded, http(256)),
        (&node, http(256)),
        (&embedded, batches()),
        (&node, batches()),
    ];
    let names = [
        "embedded: HTTP, 1 connection",
        "cluster: HTTP, 1 connection",
        "embedded: HTTP, 256 connections",
        "cluster: HTTP, 256 connections",
        "embedded: gRPC, batches of 1,000",
        "cluster: gRPC, batches of 1,000",
    ];
    let table = table(names, &bench.contest(4, workloads).await?);
    Ok(format!(
        "Reactions on one node. The cluster is three NATS servers with three replicas, on the same \
         cores; their CPU is not in the last column.\n\n{}\n",
        table.trim_end()
    ))
}
