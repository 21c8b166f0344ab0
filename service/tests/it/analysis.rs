use serde_json::json;

use crate::support::{ABRO, DOORWAY, Server, assert_mentions};

#[tokio::test]
async fn an_instant_is_explained() {
    let server = Server::start(&[]).await;
    let program = server.program(ABRO).await;
    let path = format!("/v1/programs/{program}/explain");
    let trace = json!([{}, {"inputs": ["A"]}, {"inputs": ["B"]}]);
    let last = server.post(&path, json!({"trace": trace, "signal": "O"})).await.json();
    assert_eq!(
        (&last["outputs"], &last["chains"][0]["status"]),
        (&json!(["O"]), &json!("present"))
    );
    assert!(last["microsteps"].as_array().unwrap().iter().any(|step| step["place"]["line"] == 8));
    let earlier =
        server.post(&path, json!({"trace": trace, "signal": "O", "instant": 1})).await.json();
    assert_eq!(earlier["chains"][0]["status"], "absent");

    let session = server.session(&program).await;
    server.react(&session, json!({})).await.json();
    let next = json!({"session": session, "trace": [{"inputs": ["A", "B"]}]});
    assert_eq!(server.post(&path, next).await.json()["outputs"], json!(["O"]));
    server.post(&path, json!({"trace": trace, "signal": "X"})).await.problem(422, "unknown-signal");
    server.post(&path, json!({"trace": trace, "instant": 3})).await.problem(400, "invalid-request");
    server.post(&path, json!({"trace": []})).await.problem(400, "invalid-request");
}

#[tokio::test]
async fn a_counterexample_fails_when_run_and_its_cycle_is_shown() {
    let server = Server::start(&[]).await;
    let program = server.program(DOORWAY).await;
    let proof = server.send("POST", &format!("/v1/programs/{program}/check"), ()).await.json();
    assert_eq!(proof["verdict"], "refuted");
    let (trace, esi) = (&proof["counterexample"]["trace"], &proof["counterexample"]["esi"]);
    let replayed = server.replay(&program, "", esi.as_str().unwrap().to_owned()).await.json();
    assert_eq!(replayed["traces"][0]["error"]["code"], "non-constructive");

    let path = format!("/v1/programs/{program}/explain");
    let explained = server.post(&path, json!({"trace": trace})).await.json();
    assert_eq!(explained["error"]["code"], "non-constructive");
    assert_eq!(explained["cycle"].as_array().unwrap().len(), 4);
    let beyond = [trace.as_array().unwrap().clone(), vec![json!({})]].concat();
    let problem =
        server.post(&path, json!({"trace": beyond})).await.problem(422, "non-constructive");
    assert_mentions(&problem["detail"], "instant 1");
}

#[tokio::test]
async fn programs_are_proved_constructive_or_silent() {
    let server = Server::start(&[]).await;
    let source = "module M: input A; output O, Never; loop present A then emit O else
        present O then emit Never end end; pause end end module";
    let path = format!("/v1/programs/{}/check", server.program(source).await);
    for (request, verdict) in [
        (json!({}), "proved"),
        (json!({"never": "Never"}), "proved"),
        (json!({"never": "O"}), "refuted"),
    ] {
        assert_eq!(server.post(&path, request).await.json()["verdict"], verdict);
    }
    server.post(&path, json!({"never": "Nope"})).await.problem(422, "unknown-signal");

    let slow = "module M: input A; output O; await 1000000000 A; emit O end module";
    let path = format!("/v1/programs/{}/check", server.program(slow).await);
    assert_eq!(
        server.post(&path, json!({"never": "O", "timeout_millis": 100})).await.json()["verdict"],
        "unknown"
    );
}
