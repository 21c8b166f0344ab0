//! Bulk replay: its speed, and what it does to other callers.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use lockstep_engine::unstable::Backend;
use lockstep_load::{Load, Plan, Protocol, Report, Target};
use lockstep_peers::peer::{CEC_BACK_ENDS, Peer};
use lockstep_peers::program::Program;
use lockstep_peers::workload::{Layout, Shape, Workload};
use tokio::task::{JoinHandle, spawn_blocking};

use crate::Bench;
use crate::bulk::Bulk;
use crate::contest::{Work, right_and_whole};
use crate::table::{Table, number, seconds, time, times, verdict};

pub async fn beside_cec(bench: &Bench) -> Result<String> {
    let (server, bulk) = (bench.serve("memory", &[]).await?, Bulk::new(&bench.tcint)?);
    let [score] = bench.contest(8, [(&server, Work::Replay(&bulk))]).await?;
    let mut table = Table::new(["workload", "reactions per second", "time for each"]);
    let mut row = |name, rate: f64| table.row([name, &number(rate), &seconds(1.0 / rate)]);
    row("packed planes over gRPC, all outputs returned and compared", score.rate());
    let Some(cec) = &bench.cec else { return Ok(table.to_string()) };
    let peer = cec_rate(bench, cec)?;
    row("CEC's C, in process", peer);
    let ratio = score.rate() / peer;
    let verdict = verdict(format!("Packed replay: {} CEC", times(ratio)), "10×", ratio >= 10.0);
    Ok(format!("{table}\n{verdict}"))
}

/// Its fastest back end on one thread, timed as the engine's benchmark times it.
fn cec_rate(bench: &Bench, installed: &Path) -> Result<f64> {
    let program = Program::load(&bench.corpus, "pure/tcint", Backend::best())?;
    let shape = Shape { layout: Layout::Rows, lanes: 512, instants: 512, sparsity: 1 };
    let trace = Workload::new(&program, shape).inputs.records(&Vec::from_iter(0..shape.lanes));
    CEC_BACK_ENDS.iter().try_fold(0.0, |fastest: f64, back_end| {
        let peer = Peer::cec(installed, back_end, &program)?;
        Ok(fastest.max(1e9 / peer.time(&trace, bench.turn.as_secs_f64())?))
    })
}

pub async fn interactive(bench: &Bench) -> Result<String> {
    const RATE: f64 = 2000.0;
    let (server, bulk) = (bench.serve("memory", &[]).await?, Arc::new(Bulk::new(&bench.tcint)?));
    let plan = Plan { rate: Some(RATE), ..Plan::new(Protocol::Http, 16) };
    let mut load = Load::prepare(&server.target, &bench.tcint, &plan).await?;
    let [mut quiet, mut busy, mut replayed] = std::array::from_fn(|_| Report::default());
    right_and_whole(load.run(bench.turn).await?)?;
    for _ in 0..4 {
        quiet.add(&right_and_whole(load.run(2 * bench.turn).await?)?);
        // The replay is at full speed before the calls start, and until they have ended.
        let margin = bench.turn / 4;
        let replay = on_own_thread(&bulk, &server.target, 2 * (bench.turn + margin));
        tokio::time::sleep(margin).await;
        busy.add(&right_and_whole(load.run(2 * bench.turn).await?)?);
        replayed.add(&replay.await??);
    }
    let mut table = Table::new(["beside", "p50", "p99", "p99.9"]);
    let rate = number(replayed.reactions_per_second());
    for (name, report) in [("nothing", quiet), (&format!("a replay of {rate} reactions/s"), busy)] {
        let [p50, p99, p999] = [0.5, 0.99, 0.999].map(|quantile| time(report.latency(quantile)));
        table.row([name, &p50, &p99, &p999]);
    }
    let rate = number(RATE);
    Ok(format!("Single reactions over HTTP, in memory, at a fixed {rate} a second.\n\n{table}"))
}

/// As another client would be, so that its decoding does not hold up the callers' tasks.
fn on_own_thread(
    bulk: &Arc<Bulk>,
    target: &Target,
    duration: Duration,
) -> JoinHandle<Result<Report>> {
    let (bulk, target) = (bulk.clone(), target.clone());
    spawn_blocking(move || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        runtime.block_on(bulk.replay(&target, duration))
    })
}
