use lockstep_trace::json::names_and_values;
use serde_json::{Value as Json, json};

use crate::support::{ABRO, ADDER, DOORWAY, Server, compile};

#[tokio::test]
async fn a_batch_answers_in_order_and_a_failure_stands_alone() {
    let server = Server::start(&[]).await;
    let (adder, abro) = (server.session_of(ADDER).await, server.session_of(ABRO).await);
    let reactions = json!([
        {"session": adder, "values": {"Add": 1}},
        {"session": abro},
        {"session": adder, "values": {"Add": 50, "Parts": 0}},
        {"session": "nobody"},
        {"session": adder, "values": {"Add": 2}, "instant": 1},
        {"session": adder, "values": {"Add": 2}, "instant": 1},
        {"session": adder, "instant": 7},
        {"session": abro, "inputs": ["C"]},
        {"session": abro, "inputs": ["A", "B"]},
    ]);
    let results = server.post("/v1/react", json!({"reactions": reactions})).await.json();
    let gist = |result: &Json| match result.get("error") {
        Some(error) => error["code"].clone(),
        None => json!([result["instant"], result["outputs"], result["values"]["Sum"]]),
    };
    let expected = json!([
        [0, ["Sum"], 1],
        [0, [], null],
        "division-by-zero",
        "session-not-found",
        [1, ["Sum"], 3],
        [1, ["Sum"], 3],
        "instant-conflict",
        "unknown-signal",
        [1, ["O"], null],
    ]);
    assert_eq!(results["results"].as_array().unwrap().iter().map(gist).collect::<Json>(), expected);
    assert_eq!(server.metric("lockstep_reactions_total").await, 4.0);
    assert_eq!(server.metric("lockstep_errors_total").await, 4.0);
    assert_eq!(
        server.post("/v1/react", json!({"reactions": []})).await.json(),
        json!({"results": []})
    );
}

/// Its signals and its state outgrow what is held inline, and its declarations are interleaved.
fn wide_program() -> String {
    let (mut ports, mut threads) = (String::new(), Vec::new());
    for n in 0..150 {
        let (ty, value) =
            if n % 40 == 9 { (": integer", format!("(?I{n})")) } else { ("", String::new()) };
        ports += &format!("input I{n}{ty}; output O{n}{ty};");
        threads.push(format!("loop await I{n}; emit O{n}{value}; pause end"));
    }
    format!("module Wide: {ports} {} end module", threads.join(" || "))
}

#[tokio::test]
async fn the_last_reaction_of_a_wide_program_is_repeated_whole() {
    let server = Server::start(&[]).await;
    let session = server.session_of(&wide_program()).await;
    server.react(&session, json!({})).await.json();
    let step =
        |last| json!({"instant": 1, "inputs": ["I149", "I0"], "values": {"I9": 1, "I129": last}});
    let outputs = ["O0", "O9", "O129", "O149"];
    let expected = json!({"instant": 1, "outputs": outputs, "values": {"O9": 1, "O129": 2}, "status": "running"});
    for _ in 0..2 {
        assert_eq!(server.react(&session, step(2)).await.json(), expected);
    }
    server.react(&session, step(3)).await.problem(409, "instant-conflict");
}

#[tokio::test]
async fn large_mixed_batches_agree_with_the_reference() {
    let server = Server::start(&[]).await;
    let (wide, mute) = (wide_program(), "module Mute: pause; pause end module");
    let sources = [(ABRO, 1100), (ADDER, 1100), (DOORWAY, 1100), (&wide, 70), (mute, 70)];
    let programs = sources.map(|(source, _)| compile(source));
    let mut sessions = Vec::new();
    for ((source, count), program) in sources.into_iter().zip(&programs) {
        let ids = server.sessions(&server.program(source).await, count).await;
        sessions.extend(ids.into_iter().map(|id| (id, program, program.initial_state(), 0)));
    }
    let (mut rng, mut failures) = (fastrand::Rng::with_seed(5), 0);
    for _ in 0..2 {
        let (mut reactions, mut expected) = (Vec::new(), Vec::new());
        for _ in 0..10_000 {
            let chosen = rng.usize(..sessions.len());
            let (id, program, state, instant) = &mut sessions[chosen];
            let event = lockstep_testkit::event(program.kernel(), &mut rng);
            let (inputs, values) = names_and_values(program.interface().inputs(), &event);
            reactions.push(json!({"session": id, "inputs": inputs, "values": values}));
            expected.push(
                match lockstep_semantics::polynomial::react(program.kernel(), state, &event) {
                    Ok(reaction) => {
                        (*state, *instant) = (reaction.next, *instant + 1);
                        let (outputs, values) =
                            names_and_values(program.interface().outputs(), &reaction.outputs);
                        json!([*instant - 1, outputs, values, program.is_terminated(state)])
                    }
                    Err(failure) => json!(failure.code()),
                },
            );
        }
        let reply = server.post("/v1/react", json!({"reactions": reactions})).await.json();
        assert_eq!(reply["results"].as_array().unwrap().len(), expected.len());
        for (result, expected) in reply["results"].as_array().unwrap().iter().zip(expected) {
            let values = result.get("values").cloned().unwrap_or(json!({}));
            let reaction = json!([
                result["instant"],
                result["outputs"],
                values,
                result["status"] == "terminated"
            ]);
            assert_eq!(result.get("error").map_or(&reaction, |error| &error["code"]), &expected);
            failures += usize::from(expected.is_string());
        }
    }
    assert!(failures > 100);
    assert!(server.metric("lockstep_lane_occupancy_ratio_count").await >= 6.0);
}
