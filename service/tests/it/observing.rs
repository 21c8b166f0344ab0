use futures_util::future::join_all;
use serde_json::json;

use crate::support::{ABRO, ADDER, DOORWAY, Server};

#[tokio::test]
async fn the_phases_of_a_reaction_are_timed_apart() {
    let directory = tempfile::tempdir().unwrap();
    let server = Server::start(&["--store", directory.path().to_str().unwrap()]).await;
    let fresh = server.get("/metrics").await.text();
    for name in ["reactions", "validation_checked", "validation_mismatches"] {
        assert!(fresh.contains(&format!("\nlockstep_{name}_total 0\n")), "{name}");
    }
    let program = server.program(ADDER).await;
    let session = server.session(&program).await;
    for _ in 0..3 {
        server.sum(&session, 1).await;
    }
    let mut seconds = Vec::new();
    for phase in ["queue", "evaluation", "commit", "request"] {
        let series = |part| {
            format!(
                "lockstep_{phase}_duration_seconds_{part}{{operation=\"react\",program=\"{program}\""
            )
        };
        assert_eq!(server.metric(&series("count")).await, 3.0, "{phase}");
        seconds.push(server.metric(&series("sum")).await);
    }
    assert!(
        seconds.iter().all(|&part| part > 0.0) && seconds[..3].iter().sum::<f64>() <= seconds[3]
    );
    assert!(server.get("/metrics").await.text().contains("le=\"0.000001\""));
    assert_eq!(
        server.metric("lockstep_request_duration_seconds_count{operation=\"create_session\"").await,
        1.0
    );
    server.react("nobody", json!({})).await;
    assert_eq!(server.metric("lockstep_errors_total{code=\"session-not-found\"}").await, 1.0);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn single_reactions_of_every_thread_are_counted_at_once_and_outlast_their_program() {
    let server = Server::start(&[]).await;
    let program = server.program(ADDER).await;
    let sessions = server.sessions(&program, 7).await;
    let round = async || {
        join_all(sessions.iter().map(|session| server.sum(session, 1))).await;
    };
    for _ in 0..43 {
        round().await;
    }
    let stats = server.get("/v1/stats").await.json();
    let own = &stats["programs"][0];
    assert_eq!([&stats["reactions"], &own["reactions"], &own["latency"]["count"]], [301; 3]);

    round().await;
    for session in &sessions {
        server.delete(&format!("/v1/sessions/{session}")).await.text();
    }
    server.delete(&format!("/v1/programs/{program}")).await.text();
    assert_eq!(server.metric("lockstep_reactions_total").await, 308.0);
    assert!(!server.get("/metrics").await.text().contains(&program));
}

#[tokio::test]
async fn program_labels_are_bounded_and_freed() {
    let server = Server::start(&["--metrics-programs", "1"]).await;
    let reactions = async |label: &str| {
        server
            .metric(&format!(
                "lockstep_program_reactions_total{{operation=\"replay\",program=\"{label}\"}}"
            ))
            .await
    };
    let replay = async |source: &str| {
        let program = server.program(source).await;
        server.replay(&program, "", ";;").await.json();
        program
    };
    let (first, second) = (replay(ABRO).await, replay(ADDER).await);
    assert_eq!(
        [reactions(&first).await, reactions(&second).await, reactions("other").await],
        [2.0, 0.0, 2.0]
    );
    server.delete(&format!("/v1/programs/{first}")).await.text();
    assert!(!server.get("/metrics").await.text().contains(&first));
    assert_eq!(reactions(&replay(DOORWAY).await).await, 2.0);
    assert_eq!(server.metric("lockstep_reactions_total").await, 6.0);
}

#[tokio::test]
async fn stats_give_percentiles_and_deadline_misses() {
    let directory = tempfile::tempdir().unwrap();
    let server = Server::start(&["--store", directory.path().to_str().unwrap()]).await;
    let program = server.program(ADDER).await;
    let session = server.session(&program).await;
    // No write to disk takes a microsecond, and none an hour.
    for deadline in [1_u64, 3_600_000_000, 0] {
        server
            .send_json(
                "PATCH",
                &format!("/v1/programs/{program}"),
                json!({"deadline_micros": deadline}),
            )
            .await
            .json();
        server.sum(&session, 1).await;
        server.sum(&session, 1).await;
    }
    let stats = server.get("/v1/stats").await.json();
    let own = &stats["programs"][0];
    assert_eq!(
        [&own["reactions"], &own["deadline_misses"], &own["latency"]["count"], &stats["sessions"]],
        [6, 2, 6, 1]
    );
    let micros = ["p50", "p99", "p999", "max"]
        .map(|name| own["latency"][format!("{name}_micros")].as_f64().unwrap());
    assert!(micros[0] > 1.0 && micros.is_sorted(), "{micros:?}");
    assert_eq!(server.metric("lockstep_deadline_misses_total").await, 2.0);
}

#[tokio::test]
async fn a_request_is_known_by_its_trace_id() {
    const TRACE: &str = "0123456789abcdef0123456789abcdef";
    let server = Server::start(&[]).await;
    let traced = server.with("traceparent", &format!("00-{TRACE}-00000000000000a1-01"));
    assert_eq!(
        traced.get("/v1/sessions/nobody").await.problem(404, "session-not-found")["request_id"],
        TRACE
    );
    let (first, second) = (server.get("/healthz").await, server.get("/readyz").await);
    assert_eq!(
        (first.text(), second.text(), first.header("x-request-id").len()),
        ("ok\n".into(), "ready\n".into(), 32)
    );
    assert_ne!(first.header("x-request-id"), second.header("x-request-id"));
}
