//! What it costs to check reactions against the reference semantics.

use std::time::Instant;

use anyhow::{Result, anyhow, ensure};
use lockstep_engine::unstable::Sample;
use lockstep_load::{Protocol, Subject};
use lockstep_proto::v1::GetStatsRequest;

use crate::Bench;
use crate::bulk::Bulk;
use crate::contest::Work;
use crate::process::Server;
use crate::rates::{batches, http};
use crate::table::{Table, number, percent, seconds, verdict};

const PROGRAMS: [&str; 4] =
    ["pure/tcint", "pure/atds-100", "causality/ring32", "data/mca200-nofunc"];

pub async fn cost(bench: &Bench) -> Result<String> {
    let off = bench.serve("memory", &["--validation-rate", "0"]).await?;
    let (on, bulk) = (bench.serve("memory", &[]).await?, Bulk::new(&bench.tcint)?);
    let workloads: [(_, &dyn Fn() -> _); 3] = [
        ("single reactions, HTTP", &|| http(256)),
        ("batches of 10,000, gRPC", &|| batches(Protocol::Grpc)),
        ("packed replay, gRPC", &|| Work::Replay(&bulk)),
    ];
    let mut table = Table::new(["workload", "off", "default", "cost", "reactions checked"]);
    let mut worst = f64::MIN;
    for (name, work) in workloads {
        let before = checked(&on).await?;
        let [without, with] = bench.contest(10, [(&off, work()), (&on, work())]).await?;
        let checked = checked(&on).await? - before;
        ensure!(checked > 0, "the service checked nothing during {name}");
        let cost = 1.0 - with.rate() / without.rate();
        let [without, with, checked] = [without.rate(), with.rate(), checked as f64].map(number);
        table.row([name, &without, &with, &percent(cost), &checked]);
        worst = worst.max(cost);
    }
    let verdict = verdict(format!("The highest cost: {}", percent(worst)), "5%", worst <= 0.05);
    Ok(format!("Reactions per second, in memory.\n\n{table}\n{verdict}"))
}

async fn checked(server: &Server) -> Result<u64> {
    let stats = server.target.connect().await?.get_stats(GetStatsRequest::default()).await?;
    let validation = stats.validation.unwrap_or_default();
    ensure!(validation.mismatches == 0, "the service found a mismatch");
    Ok(validation.checked)
}

/// In this process, with the code that the service's validator runs.
pub fn times(bench: &Bench) -> Result<String> {
    let mut table = Table::new(["program", "gates", "time for one reaction"]);
    for name in PROGRAMS {
        let Subject { program, events, .. } =
            &Subject::read(&bench.corpus.join(format!("{name}.strl")))?;
        let (mut state, mut samples) = (program.initial_state(), Vec::new());
        for event in events {
            let result = program.react(&state, event);
            samples.push(Sample::new(program, state, event.clone(), &result));
            // A program that has ended, or is stuck, would be quick to check.
            let next = result.ok().map(|reaction| reaction.next);
            let next = next.filter(|next| !program.is_terminated(next));
            state = next.unwrap_or_else(|| program.initial_state());
        }
        let (started, mut checked) = (Instant::now(), 0.0);
        for sample in samples.iter().cycle().take_while(|_| started.elapsed() < bench.turn) {
            sample.check().map_err(|mismatch| anyhow!("{mismatch}"))?;
            checked += 1.0;
        }
        let each = seconds(started.elapsed().as_secs_f64() / checked);
        let name = name.rsplit('/').next().unwrap_or(name);
        table.row([name, &program.gate_count().to_string(), &each]);
    }
    Ok(format!("One thread, along a trace of random inputs.\n\n{table}"))
}
