use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use lockstep_trace::packed::{Layout, Matrix};
use serde_json::json;

use crate::support::{ABRO, ADDER, Client, Reply, Server, assert_mentions, compile};

pub async fn crowd(client: &Client, program: &str, instances: usize) -> String {
    client.post("/v1/sessions", json!({"program": program, "instances": instances})).await.id()
}

pub async fn react_bare(client: &Client, session: &str, query: &str, matrix: &[u8]) -> Reply {
    let path = format!("/v1/sessions/{session}/matrix?{query}");
    client
        .with("content-type", "application/octet-stream")
        .send("POST", &path, matrix.to_vec())
        .await
}

#[tokio::test]
async fn every_instance_follows_the_reference_in_either_layout() {
    const LANES: usize = 700;
    let (server, program) = (Server::start(&[]).await, compile(ADDER));
    let session = crowd(&server, &server.program(ADDER).await, LANES).await;
    let (inputs, outputs) = (program.interface().inputs(), program.interface().outputs());
    let (mut states, mut rng) = (vec![program.initial_state(); LANES], fastrand::Rng::with_seed(3));
    let mut failures = 0;
    for (instant, (layout, name)) in
        [(Layout::Rows, "rows"), (Layout::Planes, "planes")].repeat(2).into_iter().enumerate()
    {
        let (mut given, mut bytes) = (Matrix::new(inputs, layout, LANES, 1), Vec::new());
        (0..LANES).for_each(|lane| {
            given.set_event(inputs, lane, 0, &lockstep_testkit::event(program.kernel(), &mut rng))
        });
        given.write_to(&mut bytes);
        let reply = react_bare(&server, &session, &format!("layout={name}"), &bytes).await;
        assert_eq!(reply.header("lockstep-instant"), instant.to_string(), "{reply:?}");
        let failed: usize = reply.header("lockstep-failed").parse().unwrap();
        let (matrix, failed) = reply.body.split_at(reply.body.len() - 4 * failed);
        let matrix = Matrix::from_bytes(outputs, layout, LANES, 1, matrix).unwrap();
        let mut expected_failed = Vec::new();
        for (lane, state) in states.iter_mut().enumerate() {
            match lockstep_semantics::polynomial::react(
                program.kernel(),
                state,
                &given.event(inputs, lane, 0),
            ) {
                Ok(reaction) => {
                    assert_eq!(matrix.event(outputs, lane, 0), reaction.outputs);
                    *state = reaction.next;
                }
                Err(_) => expected_failed.extend((lane as u32).to_le_bytes()),
            }
        }
        assert_eq!(failed, expected_failed);
        failures += failed.len();
    }
    assert!(failures > 0);
}

#[tokio::test]
async fn a_matrix_goes_as_json_too_and_is_safe_to_repeat() {
    let server = Server::start(&[]).await;
    let session = crowd(&server, &server.program(ABRO).await, 3).await;
    let path = format!("/v1/sessions/{session}/matrix");
    let at = |instant: u64, rows: &[u8]| json!({"instant": instant, "matrix": URL_SAFE_NO_PAD.encode(rows)});
    server.post(&path, at(0, &[0, 0, 0])).await.json();
    let matrix = URL_SAFE_NO_PAD.encode([0, 1, 0]);
    let expected =
        json!({"instant": 1, "matrix": matrix, "failed": [], "errors": [], "status": "running"});
    for _ in 0..2 {
        assert_eq!(server.post(&path, at(1, &[0b001, 0b011, 0b111])).await.json(), expected);
    }
    assert_eq!(
        server.post(&path, at(1, &[0, 0, 0])).await.problem(409, "instant-conflict")["instant"],
        2
    );
    server.post(&path, at(2, &[0, 0])).await.problem(422, "wrong-shape");
    let untyped = server.send("POST", &path, vec![1, 1, 1]).await.problem(400, "malformed-json");
    assert_mentions(&untyped["detail"], "application/octet-stream");
    server.react(&session, json!({})).await.problem(422, "wrong-shape");
    assert_eq!(server.metric("lockstep_reactions_total").await, 6.0);

    let fork =
        server.post(&format!("/v1/sessions/{session}/fork"), json!({"id": "copy"})).await.json();
    assert_eq!((&fork["instances"], &fork["instant"]), (&json!(3), &json!(2)));
    assert_eq!(react_bare(&server, "copy", "", &[0b010; 3]).await.body, [1, 0, 0][..]);
}

#[tokio::test]
async fn snapshots_keep_to_the_shape_of_their_session() {
    let server = Server::start(&[]).await;
    let program = server.program(ABRO).await;
    let (one, many) = (crowd(&server, &program, 1).await, crowd(&server, &program, 4).await);
    react_bare(&server, &one, "", &[0]).await.text();
    react_bare(&server, &one, "", &[0b001]).await.text();
    let path = |session: &str| format!("/v1/sessions/{session}/snapshot");
    server.send_json("PUT", &path(&many), server.get(&path(&one)).await.json()).await.json();
    assert_eq!(
        react_bare(&server, &many, "instant=2", &[0b010, 0, 0b010, 0]).await.body,
        [1, 0, 1, 0][..]
    );

    let snapshot = server.get(&path(&many)).await.json();
    server.send_json("PUT", &path(&one), snapshot.clone()).await.problem(422, "wrong-shape");
    let copy = server
        .post("/v1/sessions", json!({"program": program, "snapshot": snapshot["snapshot"]}))
        .await;
    assert_eq!(react_bare(&server, &copy.id(), "", &[0b010; 4]).await.body, [0, 1, 0, 1][..]);
}
