//! What idle sessions take, and how long the service needs to come back with them.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use lockstep_load::{Load, Plan, Protocol};
use lockstep_proto::Client;
use lockstep_proto::v1::{
    CreateSessionRequest, GetStatsRequest, Layout, Matrix, ReactMatrixRequest,
};
use lockstep_trace::packed;

use crate::Bench;
use crate::contest::right_and_whole;
use crate::process::Server;
use crate::table::{Table, number, time, times, verdict};

const SESSIONS: usize = 1_000_000;
const INSTANCES: usize = 10_000_000;
const LARGE_SESSION: &str = "large";
/// Time for the allocator to give back what the requests used.
const REST: Duration = Duration::from_millis(1500);

/// Resident bytes beyond those of the same service with only the program.
struct Growth {
    idle: f64,
    restarted: Option<(f64, Duration)>,
}

#[derive(Clone, Copy)]
enum Filling {
    Sessions,
    Instances,
}

pub async fn measure(bench: &Bench) -> Result<String> {
    let state_bits = bench.tcint.program.kernel().layout().bit_count();
    let state_bytes = (state_bits * INSTANCES) as f64 / 8.0;
    let for_each_session = |bytes: f64| format!("{} bytes each", number(bytes / SESSIONS as f64));
    let of_state = |bytes: f64| format!("{} its state bits", times(bytes / state_bytes));
    let fillings: [(_, _, &dyn Fn(f64) -> String, _); 2] = [
        (Filling::Sessions, "1,000,000 sessions", &for_each_session, 256.0 * SESSIONS as f64),
        (Filling::Instances, "a session of 10,000,000 instances", &of_state, 2.0 * state_bytes),
    ];
    let mut table =
        Table::new(["held", "in memory", "on disk", "after a restart", "time to restart"]);
    let mut verdicts = String::new();
    for (filling, name, spell, limit) in fillings {
        let memory = growth(bench, filling, None).await?.idle;
        let Growth { idle, restarted } = growth(bench, filling, Some(&bench.folder()?)).await?;
        let (again, restart) = restarted.context("a store on disk restarts")?;
        table.row([name, &spell(memory), &spell(idle), &spell(again), &time(restart)]);
        let most = memory.max(idle).max(again);
        let claim = format!("The most for {name}: {}", spell(most));
        verdicts += &verdict(claim, &spell(limit), most <= limit);
    }
    Ok(format!(
        "The growth of the service's resident memory, once each has reacted and is idle. An \
         instance has {state_bits} state bits. The restart follows SIGKILL, and lasts until the \
         service is ready.\n\n{table}\n{verdicts}"
    ))
}

async fn growth(bench: &Bench, filling: Filling, folder: Option<&str>) -> Result<Growth> {
    let server = bench.serve(folder.unwrap_or("memory"), &[]).await?;
    let program = bench.tcint.upload(&server.target.connect().await?).await?;
    let empty = server.resident_bytes()?;
    match filling {
        Filling::Sessions => fill_with_sessions(bench, &server).await?,
        Filling::Instances => {
            fill_with_instances(bench, &server.target.connect().await?, &program).await?;
        }
    }
    tokio::time::sleep(REST).await;
    let idle = server.resident_bytes()? - empty;
    let Some(folder) = folder else { return Ok(Growth { idle, restarted: None }) };

    drop(server);
    let started = Instant::now();
    let server = bench.serve(folder, &[]).await?;
    let restart = started.elapsed();
    let stats = server.target.connect().await?.get_stats(GetStatsRequest::default()).await?;
    let expected = match filling {
        Filling::Sessions => (SESSIONS as u64, SESSIONS as u64),
        Filling::Instances => (1, INSTANCES as u64),
    };
    ensure!((stats.sessions, stats.instances) == expected, "the restart lost sessions: {stats:?}");
    tokio::time::sleep(REST).await;
    Ok(Growth { idle, restarted: Some((server.resident_bytes()? - empty, restart)) })
}

async fn fill_with_sessions(bench: &Bench, server: &Server) -> Result<()> {
    let plan = Plan { batch: 10_000, sessions: Some(SESSIONS), ..Plan::new(Protocol::Grpc, 1) };
    let mut load = Load::prepare(&server.target, &bench.tcint, &plan).await?;
    // One caller takes its sessions in turn, so this many reactions reach them all.
    let mut reactions = 0;
    while reactions < SESSIONS as u64 {
        reactions += right_and_whole(load.run(bench.turn / 4).await?)?.reactions;
    }
    Ok(())
}

async fn fill_with_instances(bench: &Bench, client: &Client, program: &str) -> Result<()> {
    let mut request = CreateSessionRequest::from(program);
    (request.id, request.instances) = (LARGE_SESSION.to_owned(), Some(INSTANCES as u64));
    client.create_session(request).await?;
    let ports = bench.tcint.program.interface().inputs();
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..2 {
        let mut planes = vec![0; packed::Matrix::size(ports, packed::Layout::Planes, INSTANCES, 1)];
        rng.fill(&mut planes);
        let request = ReactMatrixRequest::new(LARGE_SESSION, Matrix::new(Layout::Planes, planes));
        ensure!(client.react_matrix(request).await?.failures.is_empty(), "an instance failed");
    }
    Ok(())
}
