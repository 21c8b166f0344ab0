use futures_util::future::join_all;
use serde_json::{Value as Json, json};

use crate::support::{ADDER, Client, Server, add};

const ROUNDS: i64 = 25;

/// Eight clients add amounts of their own to the same two sessions, singly and in batches of
/// either order. The replies must fit one serial history of each session.
pub async fn race(nodes: &[&Client]) {
    let program = nodes[0].program(ADDER).await;
    let sessions = nodes[0].sessions(&program, 2).await;
    let racers = (0..8).map(|racer: i64| {
        let (client, sessions) = (nodes[racer as usize % nodes.len()].clone(), sessions.clone());
        tokio::spawn(async move {
            let mut seen = Vec::new();
            for amount in (0..ROUNDS).map(|round| 1 + racer * ROUNDS + round) {
                let order = if racer & 2 == 0 { [0, 1] } else { [1, 0] };
                let replies = if racer < 4 {
                    let step = |session: usize| json!({"session": sessions[session], "values": {"Add": amount}});
                    let reply = client.post("/v1/react", json!({"reactions": order.map(step)})).await;
                    reply.json()["results"].as_array().unwrap().clone()
                } else {
                    let replies = join_all(order.map(|s| client.react(&sessions[s], add(amount)))).await;
                    replies.iter().map(|reply| reply.json()).collect::<Vec<Json>>()
                };
                for (session, reply) in order.into_iter().zip(replies) {
                    let sum = reply["values"]["Sum"].as_i64().unwrap_or_else(|| panic!("{reply}"));
                    seen.push((session, reply["instant"].as_i64().unwrap(), amount, sum));
                }
            }
            seen
        })
    });
    let mut seen: Vec<_> = join_all(racers).await.into_iter().flat_map(Result::unwrap).collect();
    seen.sort_unstable();
    for (history, session) in seen.chunks(8 * ROUNDS as usize).zip(&sessions) {
        let mut total = 0;
        for (&(_, instant, amount, sum), expected) in history.iter().zip(0..) {
            total += amount;
            assert_eq!((instant, sum), (expected, total));
        }
        assert_eq!(nodes[0].sum(session, 0).await, total);
    }
}

/// Of requests for the same instant with different inputs, exactly one succeeds.
pub async fn contest(nodes: &[&Client]) {
    let (session, mut total) = (nodes[0].session_of(ADDER).await, 0);
    for instant in 0..10 {
        let claim = |amount: usize| {
            nodes[amount % nodes.len()]
                .react(&session, json!({"instant": instant, "values": {"Add": amount}}))
        };
        let replies = join_all((1..=6).map(claim)).await;
        let (won, lost): (Vec<_>, Vec<_>) =
            replies.iter().zip(1..).partition(|(reply, _)| reply.status == 200);
        assert_eq!(won.len(), 1);
        total += won[0].1;
        assert_eq!(won[0].0.json()["values"]["Sum"], total);
        assert!(
            lost.iter()
                .all(|(reply, _)| reply.problem(409, "instant-conflict")["instant"] == instant + 1)
        );
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn racing_clients_leave_a_serial_history() {
    let directory = tempfile::tempdir().unwrap();
    for store in ["memory", directory.path().to_str().unwrap()] {
        let server = Server::start(&["--store", store]).await;
        race(&[&server]).await;
        contest(&[&server]).await;
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn no_session_outlives_its_program() {
    let directory = tempfile::tempdir().unwrap();
    let server = Server::start(&["--store", directory.path().to_str().unwrap()]).await;
    for _ in 0..20 {
        let program = server.program(ADDER).await;
        let create = || server.post("/v1/sessions", json!({"program": program, "id": "s"}));
        let path = format!("/v1/programs/{program}");
        let (first, deleted, second) = tokio::join!(create(), server.delete(&path), create());
        let successes = [first.status == 201, second.status == 201, deleted.status == 204];
        assert_eq!(successes.into_iter().filter(|&success| success).count(), 1, "{successes:?}");
        server.delete("/v1/sessions/s").await;
        assert_eq!(server.metric("lockstep_sessions").await, 0.0);
    }
}
