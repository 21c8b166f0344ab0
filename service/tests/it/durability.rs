use std::path::Path;

use futures_util::FutureExt;
use lockstep_kernel::Value;
use lockstep_service::model::Step;
use lockstep_service::{Caller, Operation, Service};
use lockstep_store::{Revision, Store, Write};
use serde_json::json;

use crate::matrices::react_bare;
use crate::support::{ABRO, ADDER, Server, add, compile, open_body, settings};

async fn on_disk(directory: &Path) -> Server {
    Server::start(&["--store", directory.to_str().unwrap()]).await
}

async fn open_store(directory: &Path) -> Store {
    let settings = settings(&["--store", directory.to_str().unwrap()]);
    Store::open(&settings.store, &settings.nats).await.unwrap()
}

/// Leaves something of every kind that is stored. `fixtures/records-1.json` is the outcome.
async fn fill(server: &Server) {
    let adder =
        server.post("/v1/programs", json!({"source": ADDER, "deadline_micros": 900})).await.id();
    let abro = server.program(ABRO).await;
    server
        .post("/v1/bulk/sessions", json!({"program": adder, "ids": ["one", "over", "gone"]}))
        .await
        .json();
    server
        .post("/v1/sessions", json!({"program": abro, "id": "many", "instances": 3}))
        .await
        .json();
    server.sum("one", 30).await;
    server.sum("one", 12).await;
    server.sum("over", 1).await;
    server.react("over", json!({"inputs": ["Stop"]})).await.json();
    server.delete("/v1/sessions/gone").await.text();
    react_bare(server, "many", "", &[0; 3]).await.text();
    react_bare(server, "many", "instant=1", &[1, 3, 0]).await.text();
}

async fn assert_filled(server: &Server) {
    let listed = server.get("/v1/sessions").await.json();
    let gist =
        |session: &serde_json::Value| json!([session["id"], session["instant"], session["status"]]);
    let gists: serde_json::Value =
        listed["sessions"].as_array().unwrap().iter().map(gist).collect();
    assert_eq!(
        gists,
        json!([["many", 2, "running"], ["one", 2, "running"], ["over", 2, "terminated"]])
    );
    let repeated = server.react("one", json!({"instant": 1, "values": {"Add": 12}})).await.json();
    assert_eq!((&repeated["values"]["Sum"], server.sum("one", 1).await), (&json!(42), 43));
    assert_eq!(react_bare(server, "many", "instant=1", &[1, 3, 0]).await.body, [0, 1, 0][..]);
    assert_eq!(react_bare(server, "many", "instant=2", &[2; 3]).await.body, [1, 0, 0][..]);
    let adder = server.send("POST", "/v1/programs", ADDER).await;
    assert_eq!((adder.status, &adder.json()["deadline_micros"]), (200, &json!(900)));
    server.delete(&format!("/v1/programs/{}", adder.id())).await.problem(409, "program-in-use");
}

#[tokio::test]
async fn everything_outlives_a_restart() {
    let directory = tempfile::tempdir().unwrap();
    let server = on_disk(directory.path()).await;
    fill(&server).await;
    server.stop().await;
    assert_filled(&on_disk(directory.path()).await).await;
}

#[tokio::test]
async fn the_records_of_the_first_release_are_read() {
    let fixture: serde_json::Value =
        serde_json::from_str(include_str!("../fixtures/records-1.json")).unwrap();
    let bytes = |hex: &serde_json::Value| -> bytes::Bytes {
        let hex = hex.as_str().unwrap();
        (0..hex.len())
            .step_by(2)
            .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap())
            .collect()
    };
    let directory = tempfile::tempdir().unwrap();
    let store = open_store(directory.path()).await;
    for (id, program) in fixture["programs"].as_object().unwrap() {
        store.put_program(id, bytes(&program["blob"]), bytes(&program["settings"])).await.unwrap();
    }
    for (id, session) in fixture["sessions"].as_object().unwrap() {
        let (id, program) = (id.as_str().into(), session["program"].as_str().unwrap().into());
        let record = Some(bytes(&session["record"]));
        store.write(Write { id, program, expected: Revision::NONE, record }).await.unwrap();
    }
    store.close().await;
    assert_filled(&on_disk(directory.path()).await).await;
}

#[tokio::test]
async fn a_newer_or_damaged_record_stops_the_start() {
    for (record, complaint) in [(&[2_u8, 0, 0][..], "upgrade Lockstep"), (&[1, 0, 0], "damaged")] {
        let directory = tempfile::tempdir().unwrap();
        let server = on_disk(directory.path()).await;
        let program = server.program(ABRO).await.into();
        server.stop().await;
        let store = open_store(directory.path()).await;
        let write = Write {
            id: "odd".into(),
            program,
            expected: Revision::NONE,
            record: Some(record.into()),
        };
        store.write(write).await.unwrap();
        let error = Service::with_store(settings(&[]), store).await.err().unwrap().to_string();
        assert!(error.contains(complaint) && error.contains("session odd"), "{error}");
    }
}

#[tokio::test]
async fn a_failed_write_leaves_everything_as_it_was() {
    let directory = tempfile::tempdir().unwrap();
    let store = open_store(directory.path()).await;
    let server = Server::of(Service::with_store(settings(&[]), store.clone()).await.unwrap()).await;
    fill(&server).await;
    let adder = server.program(ADDER).await;
    let paths =
        ["/v1/sessions", "/v1/programs", "/v1/sessions/one/snapshot", "/v1/sessions/many/snapshot"];
    let everything = async || {
        futures_util::future::join_all(paths.map(async |path| server.get(path).await.json())).await
    };
    let before = everything().await;
    store.close().await;
    for reply in [
        server.react("one", add(1)).await,
        react_bare(&server, "many", "", &[2; 3]).await,
        server.delete("/v1/sessions/one").await,
        server.post("/v1/bulk/reset", json!({"program": adder})).await,
        server.post("/v1/sessions", json!({"program": adder})).await,
        server.post("/v1/sessions/one/fork", json!({})).await,
        server.send("POST", "/v1/programs", format!("% another\n{ABRO}")).await,
        server
            .send_json("PATCH", &format!("/v1/programs/{adder}"), json!({"deadline_micros": 0}))
            .await,
    ] {
        reply.problem(503, "store-unavailable");
    }
    let batch = server.post("/v1/react", json!({"reactions": [{"session": "one"}]})).await.json();
    assert_eq!(batch["results"][0]["error"]["code"], "store-unavailable");
    assert_eq!(everything().await, before);
}

#[tokio::test]
async fn a_dropped_request_leaves_memory_and_store_together() {
    let directory = tempfile::tempdir().unwrap();
    let server = on_disk(directory.path()).await;
    let session = server.session_of(ADDER).await;
    let add_one = vec![(compile(ADDER).kernel().inputs()[0], Some(Value::Integer(1)))];
    let mut dropped = 0;
    for round in 1..=20 {
        let call = server.service.begin(Operation::React, &Caller::trusted()).unwrap();
        let step =
            Step { session: session.as_str().into(), inputs: add_one.clone(), instant: None };
        // One poll hands the write to the store.
        dropped += usize::from(server.service.react(call, step, false).now_or_never().is_none());
        assert_eq!(server.instant(&session).await, round);
    }
    assert!(dropped > 0);
    server.stop().await;
    assert_eq!(on_disk(directory.path()).await.sum(&session, 0).await, 20);
}

#[tokio::test]
async fn a_drain_finishes_requests_under_way_until_its_deadline() {
    let directory = tempfile::tempdir().unwrap();
    let server =
        Server::start(&["--store", directory.path().to_str().unwrap(), "--drain-timeout", "3s"])
            .await;
    let (session, service) = (server.session_of(ADDER).await, server.service.clone());
    let path = format!("/v1/sessions/{session}/react");
    let [(finishing, finished), (_stuck, cut_off)] = [(); 2].map(|()| {
        let ((input, body), client, path) = (open_body(), (*server).clone(), path.clone());
        input.try_send(" ".into()).unwrap();
        (input, tokio::spawn(async move { client.try_open("POST", &path, body).await }))
    });
    server.until_metric("lockstep_in_flight_requests", |count| count == 2.0).await;
    let stopped = tokio::spawn(server.stop());
    service.draining().await;
    assert!(!service.is_ready());
    finishing.send(add(5).to_string().into()).await.unwrap();
    drop(finishing);
    assert_eq!(finished.await.unwrap().unwrap().status(), 200);
    stopped.await.unwrap();
    assert!(cut_off.await.unwrap().is_err());
    assert_eq!(on_disk(directory.path()).await.sum(&session, 0).await, 5);
}

#[tokio::test]
async fn a_session_that_expired_while_the_service_was_down_is_gone_at_the_start() {
    let directory = tempfile::tempdir().unwrap();
    let server = on_disk(directory.path()).await;
    let session = server.session_of(ADDER).await;
    server.stop().await;
    tokio::time::sleep(std::time::Duration::from_secs(3)).await;
    let store = directory.path().to_str().unwrap();
    for (timeout, status) in [("1h", 200), ("1s", 404)] {
        let server = Server::start(&["--store", store, "--session-idle-timeout", timeout]).await;
        assert_eq!(server.get(&format!("/v1/sessions/{session}")).await.status, status);
        server.stop().await;
    }
}
