//! Two nodes on one NATS server, each with a cache that the other makes stale.

use std::process::Stdio;

use serde_json::json;
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};

use crate::matrices::{crowd, react_bare};
use crate::races::{contest, race};
use crate::support::{ABRO, ADDER, Server, add, eventually};

struct Cluster {
    a: Server,
    b: Server,
    nats: Child,
    _directory: TempDir,
}

/// `None` unless `LOCKSTEP_TEST_NATS` names the server's binary.
async fn cluster(flags: &[&str]) -> Option<Cluster> {
    let (binary, directory) =
        (std::env::var_os("LOCKSTEP_TEST_NATS")?, tempfile::tempdir().unwrap());
    let mut command = Command::new(binary);
    command.args(["-js", "-a", "127.0.0.1", "-p", "-1", "-sd"]).arg(directory.path());
    let mut nats = command.stderr(Stdio::piped()).kill_on_drop(true).spawn().unwrap();
    let mut log = BufReader::new(nats.stderr.take().unwrap()).lines();
    let url = loop {
        let line = log.next_line().await.unwrap().expect("NATS starts");
        if let Some((_, address)) = line.split_once("client connections on ") {
            break format!("nats://{address}");
        }
    };
    tokio::spawn(async move { while let Ok(Some(_)) = log.next_line().await {} });
    let node = async || {
        let node = Server::start(&[&["--store", &url], flags].concat()).await;
        eventually("a ready node", async || node.get("/readyz").await.status == 200).await;
        node
    };
    Some(Cluster { a: node().await, b: node().await, nats, _directory: directory })
}

#[tokio::test]
async fn no_answer_comes_from_a_stale_cache() {
    let Some(Cluster { a, b, .. }) = &cluster(&[]).await else { return };
    let (adder, abro) = (a.program(ADDER).await, a.program(ABRO).await);
    b.post("/v1/sessions", json!({"program": adder, "id": "s"})).await.json();
    a.post("/v1/sessions", json!({"program": adder, "id": "s"}))
        .await
        .problem(409, "session-exists");
    assert_eq!([a.sum("s", 1).await, b.sum("s", 2).await, a.sum("s", 3).await], [1, 3, 6]);
    assert_eq!(b.instant("s").await, 3);

    let fourth = json!({"instant": 3, "values": {"Add": 4}});
    assert_eq!(
        b.react("s", fourth.clone()).await.json(),
        a.react("s", fourth.clone()).await.json()
    );
    b.sum("s", 5).await;
    assert_eq!(a.react("s", fourth).await.problem(409, "instant-conflict")["instant"], 5);
    // It fails on the cached state, and succeeds on the true one.
    b.react("s", json!({"inputs": ["Stop"]})).await.json();
    assert_eq!(a.react("s", json!({"values": {"Parts": 0}})).await.json()["status"], "terminated");

    b.delete("/v1/sessions/s").await.text();
    b.post("/v1/sessions", json!({"program": abro, "id": "s"})).await.json();
    let reactions =
        json!([{"session": "s", "inputs": ["A"]}, {"session": "s", "inputs": ["A", "B"]}]);
    let results = a.post("/v1/react", json!({"reactions": reactions})).await.json();
    assert_eq!(results["results"][1], json!({"instant": 1, "outputs": ["O"], "status": "running"}));
    a.delete("/v1/sessions/s").await.text();
    b.get("/v1/sessions/s").await.problem(404, "session-not-found");

    let many = crowd(a, &abro, 2).await;
    react_bare(b, &many, "", &[0, 0]).await.text();
    assert_eq!(react_bare(a, &many, "", &[3, 1]).await.body, [1, 0][..]);
}

#[tokio::test]
async fn programs_and_bulk_operations_span_the_nodes() {
    let Some(Cluster { a, b, .. }) = &cluster(&["--max-sessions", "20"]).await else { return };
    let program = a.program(ADDER).await;
    let path = format!("/v1/programs/{program}");
    assert_eq!(b.get("/v1/programs").await.json()["programs"][0]["id"], program);
    b.send_json("PATCH", &path, json!({"deadline_micros": 7})).await.json();
    assert_eq!(a.get(&path).await.json()["deadline_micros"], 7);

    // The limit bounds a node's cache, and not the store.
    let ids = a.sessions(&program, 50).await;
    for id in &ids {
        assert_eq!(b.sum(id, 2).await, 2);
    }
    assert!(b.metric("lockstep_sessions").await <= 20.0);
    b.post("/v1/bulk/sessions", json!({"program": program, "ids": ["new", ids[0]]}))
        .await
        .problem(409, "session-exists");
    let listed = a.get("/v1/sessions").await.json();
    assert_eq!(
        listed["sessions"]
            .as_array()
            .unwrap()
            .iter()
            .map(|s| s["instant"].as_u64().unwrap())
            .collect::<Vec<_>>(),
        [1; 50]
    );
    b.delete(&path).await.problem(409, "program-in-use");
    assert_eq!(b.post("/v1/bulk/delete", json!({"program": program})).await.json()["count"], 50);
    assert_eq!(b.delete(&path).await.status, 204);
    a.post("/v1/sessions", json!({"program": program})).await.problem(404, "program-not-found");
    assert_eq!(a.send("POST", "/v1/programs", ADDER).await.status, 201);
    assert_eq!(b.sum(&b.session(&program).await, 1).await, 1);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn clients_racing_through_two_nodes_leave_a_serial_history() {
    let Some(Cluster { a, b, .. }) = &cluster(&[]).await else { return };
    race(&[a, b]).await;
    contest(&[a, b]).await;
    assert!(a.metric("lockstep_store_conflicts_total").await > 0.0);
}

#[tokio::test]
async fn a_session_that_is_busy_on_another_node_does_not_expire() {
    let Some(Cluster { a, b, .. }) = &cluster(&["--session-idle-timeout", "2s"]).await else {
        return;
    };
    let (busy, idle) = (a.session_of(ADDER).await, a.session_of(ADDER).await);
    eventually("the idle session to expire", async || {
        b.sum(&busy, 1).await;
        b.get(&format!("/v1/sessions/{idle}")).await.status == 404
    })
    .await;
    assert!(a.instant(&busy).await > 0);
}

#[tokio::test]
async fn without_its_store_a_node_is_not_ready_and_answers_nothing_from_memory() {
    let Some(Cluster { a, nats, .. }) = &mut cluster(&[]).await else { return };
    let session = a.session_of(ADDER).await;
    nats.kill().await.unwrap();
    eventually("the node to notice", async || a.get("/readyz").await.status == 503).await;
    a.react(&session, add(1)).await.problem(503, "store-unavailable");
    a.get(&format!("/v1/sessions/{session}")).await.problem(503, "store-unavailable");
    a.get("/healthz").await.text();
}
