//! One node on its embedded store: killed, stopped, and out of disk.

use std::process::Command;
use std::time::Duration;

use rustix::process::{Resource, Rlimit, Signal, prlimit};
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::BINARY;
use crate::ledger::{Entry, History, Load, assert_equal_to_the_reference, create_sessions};
use crate::node::{Api, Node};
use crate::servers::eventually;

#[tokio::test]
async fn fifty_kills_lose_no_acknowledged_reaction_and_apply_none_twice() {
    let mut node = Node::start(&[]).await;
    let (nodes, load) = ([node.api.clone()], Load::new(&node.api).await);
    let (mut rng, mut unacknowledged) = (fastrand::Rng::with_seed(50), 0);
    for round in 0..50 {
        let kill_under_load = async {
            load.advance(2).await;
            tokio::time::sleep(Duration::from_millis(rng.u64(..20))).await;
            node.kill();
        };
        load.during(&nodes, kill_under_load).await;
        if round % 5 == 0 {
            // Once more, while it recovers.
            node.spawn();
            tokio::time::sleep(Duration::from_millis(rng.u64(..30))).await;
        }
        node.restart().await;
        unacknowledged += load.count_unacknowledged(&node.api).await;
    }
    assert!(unacknowledged > 0, "no kill fell between a write and its reply");
    load.verify(&nodes).await;
}

/// A reaction of `s0` that the node has begun to serve, and its body, which is not sent yet.
async fn begin_reaction(api: &Api) -> (TcpStream, String) {
    let body = Entry(1).request(Some(0)).to_string();
    let head = format!(
        "POST /v1/sessions/s0/react HTTP/1.1\r\nhost: {}\r\nexpect: 100-continue\r\n\
         content-type: application/json\r\ncontent-length: {}\r\n\r\n",
        api.address,
        body.len()
    );
    let mut connection = TcpStream::connect(&api.address).await.unwrap();
    connection.write_all(head.as_bytes()).await.unwrap();
    let mut go_on = *b"HTTP/1.1 ___ Continue\r\n\r\n";
    connection.read_exact(&mut go_on).await.unwrap();
    assert!(go_on.starts_with(b"HTTP/1.1 100"));
    (connection, body)
}

#[tokio::test]
async fn sigterm_lets_a_request_under_way_finish() {
    let mut node = Node::start(&["--drain-timeout", "1h"]).await;
    create_sessions(&node.api, 1).await;
    let (mut connection, body) = begin_reaction(&node.api).await;
    node.signal(Signal::TERM);
    let is_draining = async || (node.api.status("/readyz").await != Some(200)).then_some(());
    eventually("the drain to begin", is_draining).await;
    assert_eq!(node.exit_status(), None);

    connection.write_all(body.as_bytes()).await.unwrap();
    let mut reply = String::new();
    connection.read_to_string(&mut reply).await.unwrap();
    assert!(reply.starts_with("HTTP/1.1 200"), "{reply}");
    assert!(node.until_exit().await.success());
    node.restart().await;
    assert_eq!(node.api.get("/v1/sessions/s0").await["instant"], 1);
}

#[tokio::test]
async fn sigterm_under_load_answers_every_reaction_that_it_applies() {
    let mut node = Node::start(&[]).await;
    let (nodes, load) = ([node.api.clone()], Load::new(&node.api).await);
    for _ in 0..3 {
        let stop = async {
            load.advance(3).await;
            node.signal(Signal::TERM);
            node.until_exit().await
        };
        assert!(load.during(&nodes, stop).await.success());
        node.restart().await;
        assert_eq!(load.count_unacknowledged(&node.api).await, 0);
    }
    load.verify(&nodes).await;
}

#[tokio::test]
async fn a_silent_client_cannot_hold_the_drain_past_its_deadline() {
    let mut node = Node::start(&["--drain-timeout", "200ms", "--stall-timeout", "1h"]).await;
    create_sessions(&node.api, 1).await;
    let _silent = begin_reaction(&node.api).await;
    node.signal(Signal::TERM);
    assert!(node.until_exit().await.code().is_some(), "it died of the signal");
    node.restart().await;
    assert_eq!(node.api.get("/v1/sessions/s0").await["instant"], 0);
}

/// A limit on file size stands in for the full disk. It stops the log's writes too.
#[tokio::test]
async fn a_failed_write_leaves_the_session_as_it_was() {
    let mut shell = Command::new("sh");
    shell.args(["-c", "trap '' XFSZ; exec \"$@\"", "sh", BINARY]);
    let mut node = Node::new(shell, &[]);
    node.restart().await;
    let (api, route) = (node.api.clone(), "POST /v1/sessions/s0/react");
    let program = create_sessions(&api, 1).await;
    let mut history = History::new();
    for instant in 0..4 {
        let limit = |current| {
            prlimit(Some(node.pid()), Resource::Fsize, Rlimit { current, maximum: None }).unwrap()
        };
        limit(Some(0));
        for (route, body) in [
            (route, Entry(999).request(None)),
            ("POST /v1/sessions/s0/reset", json!(null)),
            ("DELETE /v1/sessions/s0", json!(null)),
            ("POST /v1/sessions", json!({ "program": program, "id": "new" })),
        ] {
            let reply = api.call(route, body).await;
            assert_eq!(reply.status, 507, "{route}: {reply:?}");
        }
        assert_eq!(api.get("/v1/sessions/s0").await["instant"], instant);
        limit(None);
        if instant == 2 {
            node.restart().await;
        }
        assert_eq!(api.status("/v1/sessions/new").await, Some(404));
        let entry = Entry::of(0, instant);
        history.push((entry, api.ok(route, entry.request(Some(instant))).await));
    }
    assert_equal_to_the_reference(&[history]);
}
