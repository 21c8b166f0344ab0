use lockstep_trace::packed::{self, Frame};
use lockstep_trace::{Instant, read_all};
use serde_json::json;

use crate::support::{ABRO, ADDER, Server, assert_mentions, compile};

#[tokio::test]
async fn json_traces_run_side_by_side_and_fail_alone() {
    let server = Server::start(&[]).await;
    let path = format!("/v1/programs/{}/replay", server.program(ADDER).await);
    let traces = json!([
        [{"inputs": ["Add"], "values": {"Add": 2}}, {}, {"values": {"Add": 3}}],
        [],
        [{}, {"values": {"Parts": 0}}, {"values": {"Add": 1}}],
        [{"values": {"Parts": 4}}],
    ]);
    let mut reply = server.post(&path, json!({"traces": traces})).await.json();
    assert_mentions(&reply["traces"][2]["error"]["detail"].take(), "program.strl:8");
    let sum = |sum: i32| json!({"outputs": ["Sum"], "values": {"Sum": sum}});
    let expected = json!([
        {"reactions": [sum(2), {"outputs": []}, sum(5)]},
        {"reactions": []},
        {"reactions": [{"outputs": []}], "error": {"code": "division-by-zero", "instant": 1, "detail": null}},
        {"reactions": [{"outputs": ["Share"], "values": {"Share": 25}}]},
    ]);
    assert_eq!(reply["traces"], expected);
    assert_eq!(server.post(&path, json!({"traces": []})).await.json(), json!({"traces": []}));
}

#[tokio::test]
async fn a_wrong_trace_is_refused_with_its_place() {
    let server = Server::start(&[]).await;
    let program = server.program(ABRO).await;
    let json = server.with("content-type", "application/json");
    let unknown = json.replay(&program, "", r#"{"traces": [[], [{}, {"inputs": ["X"]}]]}"#).await;
    assert_mentions(&unknown.problem(422, "unknown-signal")["detail"], "trace 1, instant 1");
    for body in [r#"{"traces": [[{}]"#, r#"{"traces": []} {}"#, ""] {
        json.replay(&program, "", body).await.problem(400, "malformed-json");
    }
    for body in [r#"{"traces": [{}]}"#, r#"{"traces": [], "validate": true}"#, "{}"] {
        json.replay(&program, "", body).await.problem(400, "invalid-request");
    }
    assert_mentions(
        &server.replay(&program, "format=esi", "A;\nB;\nX;\n").await.problem(422, "unknown-signal")
            ["detail"],
        "line 3",
    );
    server.replay(&program, "format=packed", "A;").await.problem(400, "malformed-trace");
    server.replay(&program, "format=vcd", "A;").await.problem(415, "unsupported-format");
    server.replay(&program, "output=xml", "A;").await.problem(400, "invalid-request");
    server.replay("nothing", "", "A;").await.problem(404, "program-not-found");
}

#[tokio::test]
async fn every_format_goes_out_and_comes_back_in() {
    let (server, executable) = (Server::start(&[]).await, compile(ABRO));
    let program = server.program(ABRO).await;
    let trace = "; A; B; R; A B;";
    let expected = server.replay(&program, "", trace).await.json();
    assert_eq!(expected["traces"][0]["reactions"][4], json!({"outputs": ["O"]}));
    for format in ["esi", "eso", "jsonl", "csv", "tsv", "tv"] {
        let written = server.replay(&program, &format!("output={format}"), trace).await;
        let typed = server.with("content-type", written.header("content-type"));
        assert_eq!(
            typed.replay(&program, "", written.body.clone()).await.json(),
            expected,
            "{format}"
        );
        assert_eq!(server.replay(&program, "", written.body).await.json(), expected, "{format}");
    }
    assert!(server.replay(&program, "output=vcd", trace).await.text().contains("$enddefinitions"));
    assert!(
        server
            .with("accept", "text/x-eso")
            .replay(&program, "", trace)
            .await
            .text()
            .contains("% Output: O")
    );

    let interface = executable.interface();
    let instants = read_all(trace.as_bytes(), interface).unwrap().remove(0);
    let events: Vec<_> = instants.into_iter().map(|Instant { inputs, .. }| inputs).collect();
    let mut stream = packed::header(interface);
    Frame::of_traces(interface, &[&events]).write_to(&mut stream);
    assert_eq!(server.replay(&program, "", stream.clone()).await.json(), expected);
    let reply = server
        .with("content-type", "application/vnd.lockstep.packed")
        .replay(&program, "", stream)
        .await;
    let frame = packed::Decoder::new(interface).next(&mut &reply.body[..]).unwrap().unwrap();
    assert_eq!(frame.outputs.unwrap().bytes(), [0, 0, 1, 0, 1]);
}

#[tokio::test]
async fn traces_are_read_however_they_were_saved() {
    let server = Server::start(&[]).await;
    let program = server.program(ABRO).await;
    let expected = server.replay(&program, "", "; A; B;").await.json();
    let utf16 =
        |text: &str| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect();
    let document = "{\r\n \"traces\": [[{}, {\"inputs\": [\"A\"]}, {\"inputs\": [\"B\"]}]]}";
    let files: [Vec<u8>; 5] = [
        utf16(";\r\nA;\r\nB;"),
        b"% caf\xe9\r;\rA\xa0;\rB;".to_vec(),
        "\u{feff}Recorded on Monday\r\nR;B;A\r\n0;0;0\r\n;;TRUE\r\n; x ;\r\n".into(),
        utf16(document),
        format!("\u{feff}{document}").into(),
    ];
    for file in files {
        assert_eq!(server.replay(&program, "", file).await.json(), expected);
    }
}

#[tokio::test]
async fn a_summary_has_counts_the_first_difference_and_coverage() {
    let server = Server::start(&[]).await;
    let program = server.program(ADDER).await;
    let trace = "Add(1)\n% Output: Sum(1)\n;\n! reset;\nAdd(2)\n% Output: Sum(2)\n;\nAdd(2)\n% Output: Sum(5)\n;\n";
    let summary = server.replay(&program, "output=summary", trace).await.json();
    let counts = ["traces", "reactions", "failed", "compared", "differing"]
        .map(|name| summary[name].clone());
    assert_eq!(counts, [2, 3, 0, 3, 1]);
    assert_eq!(summary["outputs"], json!({"Sum": 3, "Share": 0}));
    let difference = &summary["first_difference"];
    assert_eq!([&difference["trace"], &difference["instant"], &difference["line"]], [1, 1, 8]);
    assert_mentions(&difference["detail"], "expected Sum(5), got Sum(4)");
    assert_eq!(summary["coverage"]["unreached_emits"][0]["line"], 8);
    assert_eq!(summary["coverage"]["unreached_pauses"], json!([]));

    let stated = json!({"traces": [[{"values": {"Add": 1}, "output_values": {"Sum": 2}}], [{"outputs": []}]]});
    let summary =
        server.replay(&program, "output=summary&coverage=false", stated.to_string()).await.json();
    assert_eq!(
        (&summary["compared"], &summary["differing"], summary.get("coverage")),
        (&json!(2), &json!(1), None)
    );
}

#[tokio::test]
async fn a_replay_starts_from_a_snapshot_or_a_session() {
    let server = Server::start(&[]).await;
    let program = server.program(ADDER).await;
    let session = server.session(&program).await;
    server.sum(&session, 40).await;
    let snapshot = server.get(&format!("/v1/sessions/{session}/snapshot")).await.json();
    let other = server.program(ABRO).await;
    for query in [
        format!("session={session}"),
        format!("snapshot={}", snapshot["snapshot"].as_str().unwrap()),
    ] {
        let reply = server.replay(&program, &query, "Add(1); ! reset; Add(2);").await.json();
        assert_eq!(
            [0, 1].map(|trace| reply["traces"][trace]["reactions"][0]["values"]["Sum"].clone()),
            [41, 42]
        );
        server.replay(&other, &query, ";").await.problem(422, "snapshot-mismatch");
    }
    assert_eq!(server.instant(&session).await, 1);
}
