use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::json;

use crate::support::{ABRO, ADDER, DOORWAY, Server, assert_mentions};

#[tokio::test]
async fn a_program_is_addressed_by_its_content() {
    let server = Server::start(&[]).await;
    let first = server.send("POST", "/v1/programs", ABRO).await;
    let again = server.post("/v1/programs", json!({"source": ABRO})).await;
    assert_eq!((first.status, again.status), (201, 200));
    assert_eq!(first.json(), again.json());
    assert_eq!(
        (&first.json()["inputs"], &first.json()["outputs"]),
        (&json!(["A", "B", "R"]), &json!(["O"]))
    );
    assert_eq!(server.get(&format!("/v1/programs/{}", first.id())).await.json(), first.json());
    assert_ne!(
        server.post("/v1/programs", json!({"source": ABRO, "strict": true})).await.id(),
        first.id()
    );
    let source = server.get(&format!("/v1/programs/{}/source", first.id())).await.json();
    assert_eq!(source, json!({"files": [{"name": "program.strl", "source": ABRO}]}));
}

#[tokio::test]
async fn of_simultaneous_uploads_one_creates_the_program() {
    let server = Server::start(&[]).await;
    let uploads = (0..16).map(|_| server.send("POST", "/v1/programs", ADDER));
    let replies = futures_util::future::join_all(uploads).await;
    assert_eq!(replies.iter().filter(|reply| reply.status == 201).count(), 1);
    assert!(replies.iter().all(|reply| reply.id() == replies[0].id()));
}

#[tokio::test]
async fn a_program_is_the_same_however_it_was_saved() {
    let server = Server::start(&[]).await;
    let clean = format!("% café\n{ABRO}");
    let id = server.program(&clean).await;
    let utf16 = |text: &str| -> Vec<u8> {
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    let latin = clean.chars().map(|character| character as u8).collect();
    let crlf = clean.replace('\n', "\r\n");
    for bytes in
        [format!("\u{feff}{clean}").into_bytes(), utf16(&crlf), latin, crlf.clone().into_bytes()]
    {
        assert_eq!(server.send("POST", "/v1/programs", bytes.clone()).await.id(), id);
        let files = json!({"files": [{"name": "program.strl", "base64": STANDARD.encode(bytes)}]});
        assert_eq!(server.post("/v1/programs", files).await.id(), id);
    }
    let document = utf16(&json!({"source": crlf}).to_string());
    let as_json = server.with("content-type", "application/json");
    assert_eq!(as_json.send("POST", "/v1/programs", document).await.id(), id);
}

#[tokio::test]
async fn a_program_may_span_files_and_choose_its_main_module() {
    let server = Server::start(&[]).await;
    let twice = "module Twice: input A, B, R; output O; run ABRO; run ABRO end module";
    let files =
        json!([{"name": "abro.strl", "source": ABRO}, {"name": "twice.strl", "source": twice}]);
    assert_eq!(server.post("/v1/programs", json!({"files": files})).await.json()["name"], "Twice");
    let chosen = server.post("/v1/programs", json!({"files": files, "main": "ABRO"})).await;
    assert_eq!(chosen.json()["name"], "ABRO");
    let by_query = server.send("POST", "/v1/programs?main=ABRO", format!("{ABRO}{twice}")).await;
    assert_eq!(by_query.json()["name"], "ABRO");
}

#[tokio::test]
async fn errors_come_with_their_places() {
    let server = Server::start(&[]).await;
    let source = "module M:\ninput Start;\noutput O;\nawait Strat;\nemit P\nend module";
    let problem = server
        .send("POST", "/v1/programs?name=m.strl", source)
        .await
        .problem(422, "invalid-program");
    let place = json!({"file": "m.strl", "line": 4, "column": 7, "end_line": 4, "end_column": 12});
    assert_eq!(problem["diagnostics"][0]["place"], place);
    assert_mentions(&problem["diagnostics"][0]["hint"], "Start");
    assert_eq!(problem["diagnostics"][1]["place"]["line"], 5);
    assert_mentions(&problem["detail"], "await Strat;");
    assert_eq!(server.get("/v1/programs").await.json(), json!({"programs": []}));
}

#[tokio::test]
async fn monstrous_programs_are_refused_and_the_service_lives() {
    let server = Server::start(&[]).await;
    let brackets =
        format!("module M: {}nothing{} end module", "[".repeat(100_000), "]".repeat(100_000));
    let doubling = |n: usize| format!("module M{n}: run M{0}; run M{0} end module\n", n - 1);
    let doubling =
        format!("module M0: pause end module\n{}", (1..=40).map(doubling).collect::<String>());
    let recursive = "module A: run B end module module B: run A end module".to_owned();
    for source in [brackets, doubling, recursive, String::new()] {
        server.send("POST", "/v1/programs", source).await.problem(422, "invalid-program");
    }
    let nested = format!("{{\"constants\": {{\"N\": {}", "[".repeat(100_000));
    server.send("POST", "/v1/programs", nested).await.problem(400, "malformed-json");
    server.program(ABRO).await;
}

#[tokio::test]
async fn wrong_requests_name_their_fault() {
    let server = Server::start(&[]).await;
    for body in
        [json!({}), json!({"files": []}), json!({"source": ABRO, "mian": "M"}), json!([ABRO])]
    {
        server.post("/v1/programs", body).await.problem(400, "invalid-request");
    }
    server.send("POST", "/v1/programs?mian=M", ABRO).await.problem(400, "invalid-request");
    server
        .post("/v1/programs?strict=true", json!({"source": ABRO}))
        .await
        .problem(400, "invalid-request");
    server.get("/v1/programs/nothing").await.problem(404, "program-not-found");
    server.get("/v1/programs/%ff").await.problem(400, "invalid-request");
    server.get("/v2/programs").await.problem(404, "route-not-found");
    let wrong_method = server.delete("/v1/programs").await;
    wrong_method.problem(405, "method-not-allowed");
    assert!(wrong_method.header("allow").contains("POST"));
}

#[tokio::test]
async fn programs_are_listed_in_pages() {
    let server = Server::start(&[]).await;
    let mut ids =
        [server.program(ABRO).await, server.program(ADDER).await, server.program(DOORWAY).await];
    ids.sort();
    let first = server.get("/v1/programs?limit=2").await.json();
    assert_eq!(
        [&first["programs"][0]["id"], &first["programs"][1]["id"], &first["next"]],
        [&ids[0], &ids[1], &ids[1]]
    );
    let last = server.get(&format!("/v1/programs?limit=1&after={}", ids[1])).await.json();
    assert_eq!((&last["programs"][0]["id"], last.get("next")), (&json!(ids[2]), None));
    server.get("/v1/programs?limit=0").await.problem(400, "invalid-request");
}

#[tokio::test]
async fn a_program_in_use_is_not_deleted() {
    let server = Server::start(&[]).await;
    let program = server.program(ABRO).await;
    let (path, session) = (format!("/v1/programs/{program}"), server.session(&program).await);
    server.delete(&path).await.problem(409, "program-in-use");
    assert_eq!(server.get(&path).await.json()["sessions"], 1);
    server.delete(&format!("/v1/sessions/{session}")).await.text();
    assert_eq!(server.delete(&path).await.status, 204);
    server.delete(&path).await.problem(404, "program-not-found");
    server
        .post("/v1/sessions", json!({"program": program}))
        .await
        .problem(404, "program-not-found");
    server.session_of(ABRO).await;
}

#[tokio::test]
async fn every_example_compiles_and_matches_its_trace() {
    let server = Server::start(&[]).await;
    let examples = server.get("/v1/examples").await.json();
    let examples = examples["examples"].as_array().unwrap();
    assert!(examples.len() >= 5);
    for example in examples {
        let program = server.program(example["source"].as_str().unwrap()).await;
        let trace = example["trace"].as_str().unwrap().to_owned();
        let summary = server.replay(&program, "output=summary", trace).await.json();
        assert!(summary["compared"].as_u64() > Some(0) && summary["differing"] == 0, "{summary}");
    }
}
