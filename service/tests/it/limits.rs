use serde_json::{Value as Json, json};

use crate::support::{ABRO, ADDER, Server, open_body};

#[tokio::test]
async fn programs_sessions_and_instances_are_limited() {
    let flags = "--max-programs 1 --max-sessions 3 --max-instances 100000 --max-state-bytes 20000 --max-batch 4";
    let server = Server::start(&flags.split(' ').collect::<Vec<_>>()).await;
    let program = server.program(ABRO).await;
    server.send("POST", "/v1/programs", ADDER).await.problem(429, "too-many-programs");
    assert_eq!(server.program(ABRO).await, program);

    let create = |count: u64, instances: u64| {
        server.post(
            "/v1/bulk/sessions",
            json!({"program": program, "count": count, "instances": instances}),
        )
    };
    create(1, 0).await.problem(400, "invalid-request");
    for (count, instances) in [(1, 100_001), (1, u64::MAX), (1, 100_000), (5, 1), (u64::MAX, 1)] {
        create(count, instances).await.problem(413, "too-large");
    }
    create(4, 1).await.problem(429, "too-many-sessions");
    let large = create(1, 20_000).await.json()["ids"][0].take();
    create(1, 20_000).await.problem(429, "too-many-sessions");
    create(2, 1).await.json();
    create(1, 1).await.problem(429, "too-many-sessions");
    server.post("/v1/bulk/delete", json!({"ids": [large]})).await.json();
    create(1, 20_000).await.json();
    assert_eq!(server.metric("lockstep_instances").await, 20_002.0);

    let reactions: Json = (0..5).map(|_| json!({"session": "s"})).collect();
    server.post("/v1/react", json!({"reactions": reactions})).await.problem(413, "too-large");
}

#[tokio::test]
async fn bodies_are_limited_whether_or_not_they_state_their_length() {
    let server = Server::start(&["--max-body-bytes", "1000", "--max-buffered-bytes", "1500"]).await;
    server.send("POST", "/v1/programs", " ".repeat(3_000_000)).await.problem(413, "too-large");
    let (input, body) = open_body();
    input.send(" ".repeat(1001).into()).await.unwrap();
    server.send("POST", "/v1/programs", body).await.problem(413, "too-large");
    server.replay(&server.program(ABRO).await, "output=summary", "A;".repeat(5000)).await.json();

    let padded = format!("{ABRO:900}");
    let ((input, body), client) = (open_body(), (*server).clone());
    input.send(padded.clone().into()).await.unwrap();
    let holder = tokio::spawn(async move { client.send("POST", "/v1/programs", body).await });
    server.until_metric("lockstep_in_flight_requests", |count| count == 1.0).await;
    server.send("POST", "/v1/programs", padded.clone()).await.problem(503, "overloaded");
    drop(input);
    assert_eq!(holder.await.unwrap().id(), server.program(&padded).await);
}

#[tokio::test]
async fn overload_is_shed_at_once_while_health_and_metrics_answer() {
    let server = Server::start(&["--max-in-flight", "1"]).await;
    let ((input, body), client) = (open_body(), (*server).clone());
    input.send(ABRO.into()).await.unwrap();
    let holder = tokio::spawn(async move { client.send("POST", "/v1/programs", body).await });
    crate::support::eventually("the request", async || {
        server.get("/healthz").await.text();
        server.metric("lockstep_in_flight_requests").await == 1.0
    })
    .await;
    let shed = server.get("/v1/programs").await;
    shed.problem(503, "overloaded");
    assert_eq!(shed.header("retry-after"), "1");
    assert_eq!(server.metric("lockstep_shed_total").await, 1.0);
    drop(input);
    server.session(&holder.await.unwrap().id()).await;
}

#[tokio::test]
async fn a_compilation_has_a_time_limit() {
    let server = Server::start(&["--compile-timeout", "1ms"]).await;
    let long =
        format!("module M: input A; output O; {} halt end module", "await A; emit O;".repeat(3000));
    server.send("POST", "/v1/programs", long).await.problem(422, "compile-timeout");
    assert_eq!(server.metric("lockstep_programs").await, 0.0);
}

#[test]
fn settings_that_make_no_sense_are_refused() {
    for flags in [
        ["--max-in-flight", "0"],
        ["--validation-rate", "1.5"],
        ["--validation-budget", "0"],
        ["--drain-timeout", "20"],
        ["--max-body-bytes", "much"],
        ["--listen", "7878"],
        ["--tls-cert", "alone.pem"],
    ] {
        assert!(lockstep_service::Settings::parse(flags).is_err(), "{flags:?}");
    }
}
