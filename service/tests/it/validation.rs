use lockstep_engine::unstable::Reproducer;
use serde_json::{Value as Json, json};

use crate::matrices::{crowd, react_bare};
use crate::support::{ABRO, ADDER, Reply, Server};

const CHECKED: &str = "lockstep_validation_checked_total";
const MISMATCHES: &str = "lockstep_validation_mismatches_total";
const SKIPPED: &str = "lockstep_validation_skipped_total";
const PATHS: [&str; 5] = ["single", "batch", "matrix", "replay", "job"];

/// Asks for reactions of ABRO by one of the paths. Gives the reply, their number, and a session.
async fn exercise(
    server: &Server,
    program: &str,
    path: &str,
    validate: bool,
) -> (Reply, f64, String) {
    let sessions = server.sessions(program, 12).await;
    let (query, traces) = (format!("validate={validate}"), "; A; B; ! reset; ; A B;");
    // Coverage is measured on a second circuit, which has no corrupt gate.
    let job = format!("/v1/programs/{program}/jobs?coverage=false&{query}");
    let mut session = sessions[0].clone();
    let (reply, reactions) = match path {
        "single" => (server.react(&session, json!({"validate": validate})).await, 1),
        "batch" => {
            let reactions: Json = sessions.iter().map(|id| json!({"session": id})).collect();
            (
                server
                    .post("/v1/react", json!({"reactions": reactions, "validate": validate}))
                    .await,
                12,
            )
        }
        "matrix" => {
            session = crowd(server, program, 10).await;
            (react_bare(server, &session, &query, &[0; 10]).await, 10)
        }
        "replay" => (server.replay(program, &query, traces).await, 5),
        _ => (server.send("POST", &job, traces).await, 5),
    };
    (reply, reactions.into(), session)
}

#[tokio::test]
async fn a_corrupt_gate_is_caught_on_every_path_with_the_default_settings() {
    for path in PATHS {
        let server = Server::start(&[]).await;
        let (program, sound) = (server.program(ABRO).await, server.program(ADDER).await);
        server.service.corrupt_gate(&program).unwrap();
        exercise(&server, &program, path, false).await.0.text();
        server.until_metric(MISMATCHES, |count| count > 0.0).await;

        assert_eq!(
            server.get(&format!("/v1/programs/{program}")).await.json()["suspect"],
            true,
            "{path}"
        );
        assert_eq!(server.get(&format!("/v1/programs/{sound}")).await.json()["suspect"], false);
        assert_eq!(server.metric("lockstep_suspect_programs").await, 1.0);
        let listed = server.get("/v1/reproducers").await.json()["reproducers"][0].take();
        assert_eq!(listed["program"], program);
        let file = server.get(&format!("/v1/reproducers/{}", listed["id"].as_str().unwrap())).await;
        let reproducer = Reproducer::from_bytes(&file.body).unwrap();
        assert_eq!(reproducer.program_id(), program);
        // The fault was in that one circuit, and not in the compiler.
        assert!(!reproducer.replay().unwrap().still_differs());
    }
}

#[tokio::test]
async fn a_validated_request_withholds_a_wrong_result_and_changes_nothing() {
    let server = Server::start(&["--validation-rate", "0"]).await;
    let program = server.program(ABRO).await;
    server.service.corrupt_gate(&program).unwrap();
    for path in ["single", "batch", "matrix", "replay"] {
        let (reply, _, session) = exercise(&server, &program, path, true).await;
        match path {
            "batch" => {
                assert_eq!(reply.json()["results"][0]["error"]["code"], "validation-mismatch")
            }
            _ => drop(reply.problem(500, "validation-mismatch")),
        }
        assert_eq!(server.instant(&session).await, 0);
    }
}

#[tokio::test]
async fn a_validated_request_checks_every_reaction() {
    let server = Server::start(&["--validation-rate", "0"]).await;
    let (program, mut expected) = (server.program(ABRO).await, 0.0);
    for path in PATHS {
        exercise(&server, &program, path, false).await.0.text();
        let (reply, reactions, _) = exercise(&server, &program, path, true).await;
        reply.text();
        expected += reactions;
        server.until_metric(CHECKED, |count| count >= expected).await;
    }
    assert_eq!((server.metric(CHECKED).await, server.metric(MISMATCHES).await), (expected, 0.0));
}

#[tokio::test]
async fn a_flood_of_samples_is_skipped_and_a_quiet_program_is_still_checked() {
    let server = Server::start(&["--validation-rate", "1", "--validation-queue", "8"]).await;
    let (busy, quiet) = (server.program(ABRO).await, server.program(ADDER).await);
    let reactions: Json =
        server.sessions(&busy, 500).await.iter().map(|id| json!({"session": id})).collect();
    server.post("/v1/react", json!({"reactions": reactions})).await.json();
    server.sum(&server.session(&quiet).await, 1).await;
    server.until_metric("lockstep_validation_queue_length", |length| length == 0.0).await;
    let counts = (
        server.metric(CHECKED).await,
        server.metric(SKIPPED).await,
        server.metric(MISMATCHES).await,
    );
    assert_eq!(counts, (3.0, 498.0, 0.0));
    let stats = server.get("/v1/stats").await.json();
    let of_quiet =
        stats["programs"].as_array().unwrap().iter().find(|program| program["id"] == quiet);
    assert_eq!(of_quiet.unwrap()["validated"], 1);
}

#[tokio::test]
async fn the_mark_and_the_reproducer_outlive_a_restart_until_they_are_cleared() {
    let directory = tempfile::tempdir().unwrap();
    let flags = ["--store", directory.path().to_str().unwrap()];
    let server = Server::start(&flags).await;
    let program = server.program(ABRO).await;
    server.service.corrupt_gate(&program).unwrap();
    exercise(&server, &program, "single", true).await.0.problem(500, "validation-mismatch");
    server.stop().await;

    let (server, path) = (Server::start(&flags).await, format!("/v1/programs/{program}"));
    assert_eq!(server.get(&path).await.json()["suspect"], true);
    assert_eq!(
        server.send_json("PATCH", &path, json!({"suspect": false})).await.json()["suspect"],
        false
    );
    let listed = server.get("/v1/reproducers").await.json();
    let path = format!("/v1/reproducers/{}", listed["reproducers"][0]["id"].as_str().unwrap());
    assert_eq!(server.delete(&path).await.status, 204);
    server.get(&path).await.problem(404, "reproducer-not-found");
}
