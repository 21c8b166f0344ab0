use serde_json::{Value as Json, json};

use crate::support::{ABRO, ADDER, DOORWAY, Server, add, assert_mentions, eventually};

#[tokio::test]
async fn a_session_lives_as_the_interface_spells_it() {
    let server = Server::start(&[]).await;
    let program = server.program(ABRO).await;
    let created = server.post("/v1/sessions", json!({"program": program, "id": "lift 7"})).await;
    assert_eq!((created.status, created.id().as_str()), (201, "lift 7"));
    let steps = [(json!([]), json!([])), (json!(["A"]), json!([])), (json!(["B"]), json!(["O"]))];
    for (instant, (inputs, outputs)) in steps.into_iter().enumerate() {
        let reaction = server.react("lift%207", json!({"inputs": inputs})).await.json();
        assert_eq!(reaction, json!({"instant": instant, "outputs": outputs, "status": "running"}));
    }
    let expected = json!({"id": "lift 7", "program": program, "instant": 3, "status": "running", "instances": 1});
    assert_eq!(server.get("/v1/sessions/lift%207").await.json(), expected);
    server
        .post("/v1/sessions", json!({"program": program, "id": "lift 7"}))
        .await
        .problem(409, "session-exists");
    assert_eq!(server.delete("/v1/sessions/lift%207").await.status, 204);
    server.react("lift%207", json!({})).await.problem(404, "session-not-found");
    for id in ["", "a/b", "..", "a\nb", &"x".repeat(257)] {
        server
            .post("/v1/sessions", json!({"program": program, "id": id}))
            .await
            .problem(400, "invalid-request");
    }
}

/// A plain id takes the direct way to the handler, and one with an escape goes through the router.
#[tokio::test]
async fn a_reaction_is_answered_alike_however_its_id_is_spelled() {
    let server = Server::start(&[]).await;
    let program = server.program(ADDER).await;
    server.post("/v1/sessions", json!({"program": program, "id": "a"})).await.json();
    // The same trace id gives both replies the same request id.
    let client =
        server.with("traceparent", &format!("00-{}-{}-00", "1".repeat(32), "2".repeat(16)));
    for (method, rest, body, status) in [
        ("POST", "/react", r#"{"instant": 0, "values": {"Add": 2}}"#, 200),
        ("POST", "/react", r#"{"instant": 5}"#, 409),
        ("POST", "/react", r#"{"inputs": ["Stpo"]}"#, 422),
        ("POST", "/react", "{", 400),
        ("POST", "/react?validate=true", "{}", 400),
        ("POST", "b/react", "{}", 404),
        ("GET", "/react", "", 405),
    ] {
        let mut replies = Vec::new();
        for id in ["a", "%61"] {
            let mut reply = client.send(method, &format!("/v1/sessions/{id}{rest}"), body).await;
            reply.headers.remove("date");
            replies.push((reply.status, reply.headers, reply.body));
        }
        assert_eq!(replies[0], replies[1]);
        assert_eq!(replies[0].0, status, "{method} {rest} {body}");
    }
    for path in ["/v1/sessions/a/b/react", "/v1/sessions/a/react/"] {
        server.post(path, json!({})).await.problem(404, "route-not-found");
    }
    assert_eq!(server.instant("a").await, 1);
}

#[tokio::test]
async fn after_termination_reactions_succeed_and_emit_nothing() {
    let server = Server::start(&[]).await;
    let session = server.session_of(ADDER).await;
    server.sum(&session, 1).await;
    assert_eq!(
        server.react(&session, json!({"inputs": ["Stop"]})).await.json()["status"],
        "terminated"
    );
    let later = server.react(&session, add(1)).await.json();
    assert_eq!(later, json!({"instant": 2, "outputs": [], "status": "terminated"}));
    let reset = server.send("POST", &format!("/v1/sessions/{session}/reset"), ()).await.json();
    assert_eq!((&reset["instant"], &reset["status"]), (&json!(0), &json!("running")));
    assert_eq!(server.sum(&session, 5).await, 5);
}

#[tokio::test]
async fn bad_input_changes_nothing() {
    let server = Server::start(&[]).await;
    let session = server.session_of(ADDER).await;
    server.sum(&session, 5).await;
    for (body, status, code) in [
        (r#"{"inputs": ["Stpo"]}"#, 422, "unknown-signal"),
        (r#"{"inputs": ["Sum"]}"#, 422, "unknown-signal"),
        (r#"{"inputs": ["Add"]}"#, 422, "bad-value"),
        (r#"{"values": {"Add": 1.5}}"#, 422, "bad-value"),
        (r#"{"values": {"Add": 2147483648}}"#, 422, "bad-value"),
        (r#"{"values": {"Stop": true}}"#, 422, "bad-value"),
        (r#"{"values": {"Add": 9, "Parts": 0}}"#, 422, "division-by-zero"),
        (r#"{"values": {"Add": 1, "Add": 2}}"#, 400, "invalid-request"),
        (r#"{"input": ["Stop"]}"#, 400, "invalid-request"),
        (r#"{"inputs": "Stop"}"#, 400, "invalid-request"),
        (r#"{"inputs": [1]}"#, 400, "invalid-request"),
        (r#"{"instant": -1}"#, 400, "invalid-request"),
        ("[]", 400, "invalid-request"),
        (r#"{"inputs": ["#, 400, "malformed-json"),
        ("", 400, "malformed-json"),
    ] {
        server
            .send("POST", &format!("/v1/sessions/{session}/react"), body)
            .await
            .problem(status, code);
    }
    assert_eq!((server.instant(&session).await, server.sum(&session, 1).await), (1, 6));
}

#[tokio::test]
async fn a_body_of_the_wrong_shape_is_explained_in_the_terms_of_json() {
    let server = Server::start(&[]).await;
    for (path, body, expected) in [
        ("/v1/sessions/any/react", "null", "expected an object at line 1"),
        ("/v1/sessions/any/react", r#"{"instant": -1}"#, "expected a whole number"),
        ("/v1/sessions/any/react", " ", "the body is empty"),
        ("/v1/react", r#"{"reactions": {}}"#, "expected a list"),
    ] {
        let code = if body == " " { "malformed-json" } else { "invalid-request" };
        assert_mentions(
            &server.send("POST", path, body).await.problem(400, code)["detail"],
            expected,
        );
    }
}

#[tokio::test]
async fn a_failed_reaction_says_where_and_why() {
    let server = Server::start(&[]).await;
    let session = server.session_of(DOORWAY).await;
    server.react(&session, json!({})).await.json();
    let stuck = json!({"inputs": ["Polite", "Left", "Right"]});
    let problem = server.react(&session, stuck).await.problem(422, "non-constructive");
    assert_eq!(problem["unknown"], json!(["GoLeft", "GoRight"]));
    assert_eq!([&problem["places"][0]["line"], &problem["places"][1]["line"]], [11, 13]);
    assert_eq!(server.instant(&session).await, 1);

    let source = "module M: input A, B; output O; relation A # B; sustain O end module";
    let both = json!({"inputs": ["A", "B"]});
    let problem = server
        .react(&server.session_of(source).await, both.clone())
        .await
        .problem(422, "broken-relation");
    assert_mentions(&problem["detail"], "A # B");
    let lax =
        server.post("/v1/programs", json!({"source": source, "ignore_relations": true})).await.id();
    assert_eq!(
        server.react(&server.session(&lax).await, both).await.json()["outputs"],
        json!(["O"])
    );
}

#[tokio::test]
async fn a_request_with_its_instant_is_safe_to_repeat() {
    let server = Server::start(&[]).await;
    let session = server.session_of(ADDER).await;
    let at = |instant: u64, amount: i64| json!({"instant": instant, "values": {"Add": amount}});
    server.react(&session, at(0, 3)).await.json();
    let reply = server.react(&session, at(1, 4)).await.json();
    assert_eq!(server.react(&session, at(1, 4)).await.json(), reply);
    for wrong in [at(1, 5), at(0, 3), at(3, 4), at(u64::MAX, 4)] {
        assert_eq!(
            server.react(&session, wrong).await.problem(409, "instant-conflict")["instant"],
            2
        );
    }
    assert_eq!(server.sum(&session, 0).await, 7);
    assert_eq!(server.metric("lockstep_reactions_total").await, 3.0);
}

#[tokio::test]
async fn snapshots_restore_and_forks_go_their_own_way() {
    let server = Server::start(&[]).await;
    let program = server.program(ADDER).await;
    let session = server.session(&program).await;
    let path = format!("/v1/sessions/{session}/snapshot");
    server.sum(&session, 10).await;
    let snapshot = server.get(&path).await.json();
    let bare = server.with("accept", "application/octet-stream").get(&path).await.body;
    let fork = server.send("POST", &format!("/v1/sessions/{session}/fork"), ()).await.id();
    assert_eq!((server.sum(&session, 1).await, server.sum(&fork, 2).await), (11, 12));

    assert_eq!(server.send_json("PUT", &path, snapshot.clone()).await.json()["instant"], 1);
    // What was answered before the restore is no longer there to repeat.
    let repeated = json!({"instant": 0, "values": {"Add": 10}});
    server.react(&session, repeated).await.problem(409, "instant-conflict");
    assert_eq!(server.sum(&session, 3).await, 13);
    let binary = server.with("content-type", "application/octet-stream");
    binary.send("PUT", &path, bare.clone()).await.json();
    let born = json!({"program": program, "snapshot": snapshot["snapshot"]});
    assert_eq!(server.sum(&server.post("/v1/sessions", born).await.id(), 4).await, 14);

    let other = format!("/v1/sessions/{}/snapshot", server.session_of(ABRO).await);
    server.send_json("PUT", &other, snapshot).await.problem(422, "snapshot-mismatch");
    binary.send("PUT", &path, bare.slice(..bare.len() - 1)).await.problem(422, "invalid-snapshot");
    assert_eq!(server.sum(&session, 5).await, 15);
}

#[tokio::test]
async fn the_state_shows_pauses_and_values() {
    let server = Server::start(&[]).await;
    let session = server.session_of(ADDER).await;
    let path = format!("/v1/sessions/{session}/state");
    assert_eq!(server.get(&path).await.json()["pauses"], json!([]));
    server.sum(&session, 7).await;
    let state = server.get(&path).await.json();
    let pause =
        json!({"file": "program.strl", "line": 9, "column": 7, "end_line": 9, "end_column": 12});
    assert_eq!(state["pauses"], json!([pause]));
    assert!(
        state["values"].as_array().unwrap().contains(&json!({"name": "sum", "value": 7})),
        "{state}"
    );
    server.get(&format!("{path}?instance=1")).await.problem(422, "wrong-shape");
}

#[tokio::test]
async fn sessions_are_made_listed_reset_and_deleted_in_bulk() {
    let server = Server::start(&[]).await;
    let (adder, abro) = (server.program(ADDER).await, server.program(ABRO).await);
    let mut ids = server.sessions(&adder, 250).await;
    let bystander = server.session(&abro).await;
    ids.sort();

    let (mut listed, mut after) = (Vec::<Json>::new(), Some(String::new()));
    while let Some(id) = after {
        let page = server.get(&format!("/v1/sessions?program={adder}&after={id}")).await.json();
        listed.extend(
            page["sessions"].as_array().unwrap().iter().map(|session| session["id"].clone()),
        );
        after = page["next"].as_str().map(str::to_owned);
    }
    assert_eq!(listed, ids);

    let clash = json!({"program": adder, "ids": ["new", ids[0], "newer"]});
    server.post("/v1/bulk/sessions", clash).await.problem(409, "session-exists");
    server.get("/v1/sessions/new").await.problem(404, "session-not-found");
    assert_eq!(server.metric("lockstep_sessions").await, 251.0);

    server.sum(&ids[0], 1).await;
    server.react(&bystander, json!({})).await.json();
    assert_eq!(
        server.send("POST", &format!("/v1/programs/{adder}/reset"), ()).await.json()["count"],
        250
    );
    assert_eq!((server.instant(&ids[0]).await, server.instant(&bystander).await), (0, 1));
    let some = json!({"ids": [ids[0], ids[1], ids[1], "nobody"]});
    assert_eq!(server.post("/v1/bulk/reset", some.clone()).await.json()["count"], 2);
    assert_eq!(server.post("/v1/bulk/delete", some).await.json()["count"], 2);
    server.post("/v1/bulk/delete", json!({})).await.problem(400, "invalid-request");
    assert_eq!(
        server.post("/v1/bulk/delete", json!({"program": adder})).await.json()["count"],
        248
    );
    assert_eq!(server.get("/v1/sessions").await.json()["sessions"].as_array().unwrap().len(), 1);
}

#[tokio::test]
async fn idle_sessions_expire_only_where_that_is_asked_for() {
    let (expiring, keeping) =
        (Server::start(&["--session-idle-timeout", "2s"]).await, Server::start(&[]).await);
    let kept = keeping.session_of(ADDER).await;
    let (busy, idle) = (expiring.session_of(ADDER).await, expiring.session_of(ADDER).await);
    eventually("the idle session to expire", async || {
        expiring.sum(&busy, 1).await;
        expiring.get(&format!("/v1/sessions/{idle}")).await.status == 404
    })
    .await;
    expiring.until_metric("lockstep_sessions_expired_total", |count| count == 1.0).await;
    assert!(expiring.instant(&busy).await > 0);
    assert_eq!(keeping.instant(&kept).await, 0);
}
