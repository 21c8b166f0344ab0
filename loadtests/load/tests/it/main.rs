//! The load generator against the real service, on loopback.

mod proxy;

use std::sync::Arc;
use std::time::Duration;

use lockstep_load::{Load, Plan, Protocol, Report, Subject, Target};
use lockstep_proto::v1::{GetStatsRequest, Stats};
use lockstep_service::{Service, Settings};
use tokio::net::TcpListener;

use crate::proxy::{Fault, proxy};

const TURN: Duration = Duration::from_millis(100);

/// It has values, a relation, a reaction that can fail, and an end.
const GAUGE: &str = "module Gauge:
input A, B, C, D, Level: integer;
output Share: integer, Half: float, Both;
relation A # B;
abort
  loop
    present Level then emit Share(100 / (?Level mod 5)); emit Half(0.1f) end;
    present [C and D] then emit Both end;
    pause
  end
when 40 A
end module";

const ECHO: &str =
    "module Echo: input A; output O, P; sustain O || every A do emit P end end module";

fn subject(source: &str) -> Subject {
    Subject::new("subject.strl", source.into()).unwrap()
}

async fn serve(flags: &[&str]) -> Target {
    let settings = Settings::parse([&["--store", "memory"], flags].concat()).unwrap();
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let target = Target::new(format!("http://{}", listener.local_addr().unwrap()));
    let service = Service::open(settings).await.unwrap();
    tokio::spawn(lockstep_service::run(service, listener, std::future::pending()));
    target
}

async fn stats(target: &Target) -> Stats {
    target.connect().await.unwrap().get_stats(GetStatsRequest::default()).await.unwrap()
}

/// Runs until there are enough replies, however slow the machine is.
async fn run_until(load: &mut Load, is_enough: impl Fn(&Report) -> bool) -> Report {
    let mut report = Report::default();
    for _ in 0..300 {
        report.add(&load.run(TURN).await.unwrap());
        if is_enough(&report) {
            return report;
        }
    }
    panic!("the load never got that far:\n{report}");
}

fn every_way() -> impl Iterator<Item = Plan> {
    let protocols = [(Protocol::Http, 1), (Protocol::Grpc, 2), (Protocol::Stream, 2)];
    protocols.into_iter().flat_map(|(protocol, callers)| {
        [1, 7].map(|batch| Plan { callers, batch, sessions: Some(30), ..Plan::new(protocol, 2) })
    })
}

#[tokio::test]
async fn every_way_of_calling_agrees_with_the_engine_and_cleans_up() {
    let mut target = serve(&["--api-keys", "secret"]).await;
    target.api_key = Some("secret".to_owned());
    let gauge = Arc::new(subject(GAUGE));
    for plan in every_way() {
        let before = stats(&target).await.reactions;
        let mut load = Load::prepare(&target, &gauge, &plan).await.unwrap();
        let report = run_until(&mut load, |report| report.failed > 10).await;
        assert_eq!((report.wrong, report.shed), (0, 0), "{plan:?}: {:?}", report.first_wrong);
        assert_eq!(report.reactions, report.requests * plan.batch as u64);
        load.finish().await.unwrap();
        let after = stats(&target).await;
        assert_eq!(after.sessions, 0);
        assert_eq!(after.reactions - before, report.reactions - report.failed, "{plan:?}");
    }
}

#[tokio::test]
async fn every_way_of_calling_notices_an_engine_that_differs() {
    let target = serve(&[]).await;
    let mut echo = subject(ECHO);
    echo.program = echo.program.with_corrupt_gate();
    let echo = Arc::new(echo);
    for plan in every_way() {
        let mut load = Load::prepare(&target, &echo, &plan).await.unwrap();
        let report = run_until(&mut load, |report| report.reactions > 100).await;
        assert!(report.wrong > 0 && report.ensure_right().is_err(), "{plan:?}");
    }
}

#[tokio::test]
async fn one_wrong_reply_among_many_is_found_and_named() {
    let target = proxy(&serve(&[]).await, 20, Fault::Replace(r#"["O""#, r#"["P""#)).await;
    let plan = Plan::new(Protocol::Http, 1);
    let mut load = Load::prepare(&target, &subject(ECHO).into(), &plan).await.unwrap();
    let report = run_until(&mut load, |report| report.reactions > 50).await;
    assert_eq!(report.wrong, 1);
    let first = report.first_wrong.unwrap();
    assert!(first.contains("instant 20,") && first.contains("expected the outputs `O"), "{first}");
}

#[tokio::test]
async fn a_stall_counts_against_every_request_that_fell_due_in_it() {
    const STALL: Duration = Duration::from_millis(600);
    let target = proxy(&serve(&[]).await, 0, Fault::Stall(STALL)).await;
    let plan = Plan { rate: Some(200.0), ..Plan::new(Protocol::Http, 1) };
    let mut load = Load::prepare(&target, &subject(ECHO).into(), &plan).await.unwrap();
    let report = load.run(Duration::from_millis(500)).await.unwrap();
    assert_eq!(report.requests + report.unsent, 100);
    // Timed from when they were sent, all but one would be quick.
    assert!(report.latency(0.5) > STALL / 2, "{report}");
}

#[tokio::test]
async fn a_backlog_that_cannot_clear_is_reported_and_the_run_ends() {
    let target = proxy(&serve(&[]).await, 0, Fault::Stall(4 * TURN)).await;
    let plan = Plan { rate: Some(200.0), ..Plan::new(Protocol::Http, 1) };
    let mut load = Load::prepare(&target, &subject(ECHO).into(), &plan).await.unwrap();
    let report = load.run(TURN).await.unwrap();
    assert!(report.requests <= 1 && report.requests + report.unsent == 20, "{report}");
    assert!(report.latency(0.0) > TURN, "{report}");
}

#[tokio::test]
async fn a_reply_that_never_comes_ends_the_run() {
    let mut target = proxy(&serve(&[]).await, 0, Fault::Stall(Duration::from_secs(3600))).await;
    target.timeout = Duration::from_secs(3);
    let plan = Plan::new(Protocol::Http, 1);
    let mut load = Load::prepare(&target, &subject(ECHO).into(), &plan).await.unwrap();
    let error = load.run(Duration::from_secs(3600)).await.unwrap_err();
    assert_eq!(error.to_string(), "a request got no reply");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn shed_requests_are_counted_and_spoil_no_check() {
    let folder = tempfile::tempdir().unwrap();
    let echo = Arc::new(subject(ECHO));
    for protocol in [Protocol::Http, Protocol::Grpc, Protocol::Stream] {
        // On disk a request stays at work while it waits for its commit.
        let store = folder.path().join(format!("{protocol:?}"));
        let target = serve(&["--max-in-flight", "2", "--store", store.to_str().unwrap()]).await;
        let plan = Plan { batch: 3, ..Plan::new(protocol, 8) };
        let mut load = Load::prepare(&target, &echo, &plan).await.unwrap();
        let report = run_until(&mut load, |report| report.shed > 0 && report.requests > 10).await;
        assert_eq!(report.wrong, 0, "{protocol:?}: {:?}", report.first_wrong);
    }
}

#[tokio::test]
async fn the_command_prints_its_report_and_ends_by_itself() {
    let target = serve(&[]).await;
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("echo.strl"), ECHO).unwrap();
    let run = async |flags: &str| {
        let mut command = tokio::process::Command::new(env!("CARGO_BIN_EXE_lockstep-load"));
        command.current_dir(&folder).args(["echo.strl", "--server", &target.server]);
        command.args(flags.split(' ')).output().await.unwrap()
    };
    let output = run("--connections 2 --rate 100 --warm-up 0s --duration 200ms --json").await;
    assert!(output.status.success(), "{output:?}");
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(report["reactions"].as_u64().unwrap() + report["unsent"].as_u64().unwrap(), 20);
    assert!(report["latency_micros"]["p99"].as_f64().unwrap() > 0.0);

    let output = run("--connections 4 --batch 10 --sessions 39").await;
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("at least 40 sessions"));
}
