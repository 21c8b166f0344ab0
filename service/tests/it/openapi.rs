use serde_json::{Value as Json, json};

use crate::support::{ADDER, Server};

fn references(json: &Json, found: &mut Vec<String>) {
    found.extend(json["$ref"].as_str().map(str::to_owned));
    let children = json
        .as_array()
        .into_iter()
        .flatten()
        .chain(json.as_object().into_iter().flat_map(|map| map.values()));
    children.for_each(|child| references(child, found));
}

#[tokio::test]
async fn the_document_is_whole_and_the_manual_names_every_route() {
    let document = Server::start(&[]).await.get("/openapi.json").await.json();
    let mut found = Vec::new();
    references(&document, &mut found);
    assert!(found.len() > 50);
    for reference in found {
        assert!(document.pointer(&reference[1..]).is_some(), "{reference} is not defined");
    }
    let manual = include_str!("../../../docs/api.md");
    for path in document["paths"].as_object().unwrap().keys() {
        assert!(manual.contains(&format!(" {path}`")), "docs/api.md lacks {path}");
    }
}

/// Most requests get the ids of things that exist, so that they reach beyond a 404.
#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn schemathesis_finds_no_server_error_and_no_reply_off_its_schema() {
    let Some(python) = std::env::var_os("LOCKSTEP_TEST_PYTHON") else { return };
    let server = Server::start(&["--max-instances", "1000", "--max-batch", "100"]).await;
    let program = server.program(ADDER).await;
    server.post("/v1/sessions", json!({"program": program, "id": "keeper"})).await.json();
    let directory = tempfile::tempdir().unwrap();
    let output = tokio::process::Command::new(python)
        .args(["-m", "schemathesis.cli", "run", &format!("http://{}/openapi.json", server.address)])
        .args([
            "--checks",
            "not_a_server_error,response_schema_conformance,status_code_conformance",
        ])
        .args(["--phases", "examples,coverage,fuzzing", "--max-examples", "25", "--seed", "1"])
        .args(["--suppress-health-check", "all", "--generation-database", "none", "--no-color"])
        .env(
            "SCHEMATHESIS_HOOKS",
            concat!(env!("CARGO_MANIFEST_DIR"), "/tests/schemathesis_hooks.py"),
        )
        .envs([("PYTHONDONTWRITEBYTECODE", "1"), ("NO_PROXY", "127.0.0.1"), ("PROGRAM", &program)])
        .env("SERVER", format!("http://{}", server.address))
        .current_dir(directory.path())
        .output()
        .await
        .expect("LOCKSTEP_TEST_PYTHON names a Python");
    let [report, errors] =
        [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{report}{errors}");
    for operation in ["react", "replay"] {
        let series = format!("lockstep_program_reactions_total{{operation=\"{operation}\"");
        assert!(
            server.metric(&series).await > 0.0,
            "no {operation} got as far as a reaction\n{report}"
        );
    }
}
