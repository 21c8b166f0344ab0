//! Several nodes on NATS. These need `LOCKSTEP_TEST_NATS`.

use std::process::Command;

use futures_util::future::join_all;
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::BINARY;
use crate::ledger::{
    Entry, History, Load, SOURCE, assert_equal_to_the_reference, create_sessions, run_locally,
    to_esi,
};
use crate::node::{Api, Node};
use crate::servers::{Servers, eventually};

pub async fn two_nodes(servers: &Servers) -> [Node; 2] {
    let flags = ["--store", &servers.url()];
    tokio::join!(Node::start(&flags), Node::start(&flags)).into()
}

#[tokio::test]
async fn killing_a_node_and_the_nats_leader_loses_and_repeats_nothing() {
    let Some(mut servers) = Servers::start(3, "").await else { return };
    let mut nodes = two_nodes(&servers).await;
    let apis = nodes.each_ref().map(|node| node.api.clone());
    let load = Load::new(&apis[0]).await;
    let faults = async {
        load.advance(10).await;
        nodes[0].kill();
        load.advance(10).await;
        nodes[0].restart().await;

        let leader = servers.leader().await;
        servers.kill(leader);
        load.advance(10).await;
        servers.restart(leader).await;

        // Both at once, so that writes in doubt are settled by the other node.
        let leader = servers.leader().await;
        servers.kill(leader);
        nodes[1].kill();
        load.advance(10).await;
        nodes[1].restart().await;
    };
    load.during(&apis, faults).await;
    assert!(load.failures.get() > 0);
    load.verify(&apis).await;
}

/// Makes 25 reactions of `s0`, each with inputs that no other client uses.
async fn race(api: &Api, client: usize, names_instants: bool) -> History {
    let (mut history, mut instant) = (History::new(), 0);
    while history.len() < 25 {
        let entry = Entry((client * 100 + history.len()) as u32);
        let request = entry.request(names_instants.then_some(instant));
        let reply = api.call("POST /v1/sessions/s0/react", request).await;
        let named = reply.json["instant"].as_u64().map(|instant| instant as usize);
        match reply.status {
            200 => {
                assert!(!names_instants || named == Some(instant), "{reply:?} for {instant}");
                instant = named.unwrap() + 1;
                history.push((entry, reply.json));
            }
            409 if names_instants => instant = named.unwrap(),
            503 if reply.json["code"] != "outcome-unknown" => {}
            _ => panic!("{reply:?}"),
        }
    }
    history
}

#[tokio::test]
async fn two_nodes_racing_on_one_session_leave_a_serial_history() {
    let Some(servers) = Servers::start(3, "").await else { return };
    let nodes = two_nodes(&servers).await;
    create_sessions(&nodes[0].api, 1).await;
    let clients = (0..8).map(|client| race(&nodes[client % 2].api, client, client < 4));
    let mut history = join_all(clients).await.concat();
    history.sort_by_key(|(_, reply)| reply["instant"].as_u64());
    assert_equal_to_the_reference(&[history]);
    for node in &nodes {
        assert_eq!(node.api.get("/v1/sessions/s0").await["instant"], 8 * 25);
        assert!(node.api.metric("lockstep_store_conflicts_total").await > 0.0);
    }
}

#[tokio::test]
async fn a_job_whose_worker_is_killed_ends_with_the_results_of_a_local_replay() {
    let Some(servers) = Servers::start(3, "").await else { return };
    let url = servers.url();
    let front = Node::start(&["--store", &url, "--job-workers=0", "--job-chunk-bytes=4KiB"]).await;
    let program = create_sessions(&front.api, 1).await;
    let mut worker = Node::start(&["--store", &url]).await;
    let trace = |trace| (0..1 + trace % 4).map(|instant| Entry::of(trace, instant)).collect();
    let esi = to_esi((0..40_000).map(trace));
    let route = format!("POST /v1/programs/{program}/jobs?format=esi");
    worker.signal(Signal::STOP);
    let submitted = front.api.send(&route, &[], esi.clone()).await.unwrap();
    assert_eq!(submitted.status(), 202, "{:?}", submitted.body());
    let job: Value = serde_json::from_slice(submitted.body()).unwrap();
    let (path, chunks) = (format!("/v1/jobs/{}", job["id"].as_str().unwrap()), &job["chunks"]);

    // The worker is frozen to see whether it holds an unfinished chunk, and killed when it does.
    let queue = async |field: &str| {
        let api = "CONSUMER.INFO.lockstep_queue.workers";
        servers.ask(api, json!({}), |info| info[field].as_u64()).await
    };
    eventually("the worker to be in the middle of a chunk", async || {
        worker.signal(Signal::STOP);
        let waiting = queue("num_pending").await;
        let done = front.api.get(&path).await["chunks_done"].as_u64().unwrap();
        assert!(*chunks != done, "the job ended too soon");
        let is_at_work = done > 0 && done + waiting < chunks.as_u64().unwrap();
        if !is_at_work {
            worker.signal(Signal::CONT);
        }
        is_at_work.then_some(())
    })
    .await;
    worker.kill();
    assert!(queue("num_ack_pending").await > 0);

    let _successor = Node::start(&["--store", &url]).await;
    let has_ended =
        async || Some(front.api.get(&path).await).filter(|job| job["status"] != "running");
    let ended = eventually("the job to end", has_ended).await;
    assert_eq!((&ended["status"], &ended["chunks_done"]), (&json!("done"), chunks));
    assert_eq!(ended["summary"]["traces"], 40_000);
    assert_eq!(ended["summary"]["reactions"], esi.matches("Add").count());
    let results = front.api.text(&format!("{path}/results?output=eso")).await;
    assert!(results == run_locally(&["replay"], &esi), "the results differ from a local replay's");
}

#[tokio::test]
async fn no_node_answers_from_an_outdated_cache() {
    let Some(servers) = Servers::start(1, "").await else { return };
    let nodes = two_nodes(&servers).await;
    let (a, b, react) = (&nodes[0].api, &nodes[1].api, "POST /v1/sessions/s0/react");
    let program = create_sessions(a, 1).await;
    let first = a.ok(react, Entry(1).request(Some(0))).await;
    assert_eq!(b.ok(react, Entry(1).request(Some(0))).await, first);
    b.ok(react, Entry(2).request(Some(1))).await;
    let late_retry = a.call(react, Entry(1).request(Some(0))).await;
    assert_eq!((late_retry.status, &late_retry.json["instant"]), (409, &json!(2)));

    b.ok(react, Entry(3).request(None)).await;
    assert_eq!(a.ok("POST /v1/sessions/s0/fork", json!({ "id": "fork" })).await["instant"], 3);
    b.ok(react, Entry(4).request(None)).await;
    assert_eq!(a.get("/v1/sessions/s0/snapshot").await["instant"], 4);
    b.ok("POST /v1/sessions/s0/reset", json!(null)).await;
    assert_eq!(a.ok(react, Entry(1).request(Some(0))).await, first);

    let (creation, path) =
        (json!({ "program": program, "id": "s0" }), format!("/v1/programs/{program}"));
    b.ok("DELETE /v1/sessions/s0", json!(null)).await;
    a.ok("POST /v1/sessions", creation.clone()).await;
    assert_eq!(b.call("POST /v1/sessions", creation.clone()).await.status, 409);
    assert_eq!(b.call(&format!("DELETE {path}"), json!(null)).await.status, 409);
    assert_eq!(b.get("/v1/sessions").await["sessions"].as_array().unwrap().len(), 2);
    assert_eq!(b.ok("POST /v1/bulk/delete", json!({ "program": program })).await["count"], 2);
    assert_eq!(a.call(react, Entry(1).request(None)).await.status, 404);
    assert_eq!(a.status("/v1/sessions/fork").await, Some(404));

    b.ok(&format!("DELETE {path}"), json!(null)).await;
    assert_eq!(a.call("POST /v1/sessions", creation.clone()).await.status, 404);
    assert_eq!(a.status(&path).await, Some(404));
    a.ok("POST /v1/programs", json!({ "source": SOURCE })).await;
    b.ok("POST /v1/sessions", creation).await;
}

#[tokio::test]
async fn programs_and_sessions_may_exceed_the_message_limit() {
    let Some(servers) = Servers::start(1, "").await else { return };
    let nodes = two_nodes(&servers).await;
    let comments = "% A long program, as far as the store can tell.\n".repeat(25_000);
    let source =
        format!("{comments}module M: input A; output O; await A; pause; emit O end module");
    let program = nodes[0].api.ok("POST /v1/programs", json!({ "source": source })).await;
    let creation = json!({ "program": program["id"], "id": "many", "instances": 6_144_000 });
    nodes[1].api.ok("POST /v1/sessions", creation).await;

    // One plane of 6,144,000 lanes in base64: `_` sets six lanes, and `A` leaves them clear.
    let matrix = json!({ "matrix": "_".repeat(1_024_000), "layout": "planes" });
    for (instant, lanes) in ["A", "A", "_", "A"].into_iter().enumerate() {
        let reply =
            nodes[instant % 2].api.ok("POST /v1/sessions/many/matrix", matrix.clone()).await;
        assert_eq!(reply["instant"], instant);
        assert!(reply["matrix"] == lanes.repeat(1_024_000), "{instant}");
    }
}

#[tokio::test]
async fn without_nats_a_node_is_not_ready_refuses_writes_and_recovers() {
    let Some(mut servers) = Servers::start(1, "").await else { return };
    servers.kill(0);
    let mut node = Node::new(Command::new(BINARY), &["--store", &servers.url()]);
    node.spawn();
    let (api, react) = (&node.api, "POST /v1/sessions/s0/react");
    api.until_status("/healthz", 200).await;
    assert_eq!(api.status("/readyz").await, Some(503));
    servers.restart(0).await;
    api.until_status("/readyz", 200).await;
    create_sessions(api, 1).await;
    api.ok(react, Entry(1).request(Some(0))).await;

    servers.kill(0);
    api.until_status("/readyz", 503).await;
    let body = Entry(2).request(None).to_string();
    let refusal = api.send(react, &[("content-type", "application/json")], body).await.unwrap();
    assert!(
        refusal.status() == 503 && refusal.headers().contains_key("retry-after"),
        "{refusal:?}"
    );
    assert_eq!(api.status("/healthz").await, Some(200));
    assert_eq!(api.metric("lockstep_ready").await, 0.0);

    servers.restart(0).await;
    api.until_status("/readyz", 200).await;
    api.ok(react, Entry(3).request(Some(1))).await;
}
