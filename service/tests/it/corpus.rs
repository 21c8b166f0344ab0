//! The conformance corpus, through JSON over HTTP.

use lockstep_trace::json::{event, names_and_values};
use lockstep_trace::{Instant, Interface, Outcome, read_all};
use serde_json::{Value as Json, json};

use crate::support::Server;

/// Traces are also run through sessions, up to this many instants of each.
const SESSION_INSTANTS: usize = 60;
/// It emits a single signal in an instant that receives it, which the Primer (§4.4.2) forbids.
const CONTRADICTS_THE_PRIMER: &str = "data/emit1";
/// They declare host objects, but use none.
const NEED_NO_HOST: [&str; 4] = ["all1", "constant1", "constant2", "warehouse-rcx1-forvm"];

/// The interface as a client learns it.
fn interface(program: &Json) -> Interface {
    use lockstep_kernel::Type::{Boolean, Double, Float, Integer, String};
    let ports = |side: &str| {
        let port = |name: &Json| {
            let signal =
                program["signals"].as_array().unwrap().iter().find(|s| s["name"] == *name).unwrap();
            let ty = [Boolean, Integer, Float, Double, String]
                .into_iter()
                .find(|ty| signal["type"] == ty.name());
            (name.as_str().unwrap().to_owned(), ty)
        };
        program[side].as_array().unwrap().iter().map(port).collect()
    };
    Interface::new(ports("inputs"), ports("outputs"))
}

fn inputs(interface: &Interface, instant: &Instant) -> Json {
    let (inputs, values) = names_and_values(interface.inputs(), &instant.inputs);
    json!({"inputs": inputs, "values": values})
}

/// The first departure of some results from what the corpus states.
fn departure<'a>(
    interface: &Interface,
    mut pairs: impl Iterator<Item = (&'a Instant, &'a Json)>,
) -> Option<String> {
    pairs.find_map(|(instant, result)| {
        let outcome = match result.get("error") {
            Some(error) => Outcome::Error(error["code"].as_str().unwrap().to_owned()),
            None => {
                let names =
                    result["outputs"].as_array().unwrap().iter().map(|name| name.as_str().unwrap());
                let values = result["values"]
                    .as_object()
                    .into_iter()
                    .flatten()
                    .map(|(name, value)| (&**name, value));
                Outcome::Outputs(event(interface.outputs(), names, values).unwrap())
            }
        };
        assert!(instant.result.is_some());
        Some(format!("line {}: {}", instant.line, instant.difference(interface, &outcome)?))
    })
}

async fn by_replay(
    server: &Server,
    id: &str,
    interface: &Interface,
    traces: &[Vec<Instant>],
) -> Option<String> {
    let spell = |trace: &Vec<Instant>| trace.iter().map(|i| inputs(interface, i)).collect::<Json>();
    let given = json!({"traces": traces.iter().map(spell).collect::<Json>()});
    let reply = server.post(&format!("/v1/programs/{id}/replay"), given).await.json();
    traces.iter().enumerate().find_map(|(number, trace)| {
        let replayed = &reply["traces"][number];
        let results = replayed["reactions"].as_array().unwrap().iter();
        let results: Vec<_> = results.chain(replayed.get("error").map(|_| replayed)).collect();
        let uneven =
            (results.len() != trace.len()).then(|| format!("trace {number} has another length"));
        departure(interface, trace.iter().zip(results)).or(uneven)
    })
}

async fn by_sessions(
    server: &Server,
    id: &str,
    interface: &Interface,
    traces: &[Vec<Instant>],
) -> Option<String> {
    let (mut instants, mut steps) = (Vec::new(), Vec::new());
    for (trace, session) in traces.iter().zip(server.sessions(id, traces.len()).await) {
        for instant in trace.iter().take(SESSION_INSTANTS) {
            let mut step = inputs(interface, instant);
            step["session"] = json!(session);
            instants.push(instant);
            steps.push(step);
        }
    }
    let reply = server.post("/v1/react", json!({"reactions": steps})).await.json();
    let results = reply["results"].as_array().unwrap();
    assert_eq!(results.len(), instants.len());
    departure(interface, instants.into_iter().zip(results))
}

#[tokio::test]
async fn every_trace_matches_by_replay_and_by_sessions() {
    let Some(corpus) = lockstep_testkit::corpus() else { return };
    let server = Server::start(&["--compile-timeout", "5m"]).await;
    for case in ["data", "pure", "causality"].into_iter().flat_map(|folder| corpus.cases(folder)) {
        let program =
            server.send("POST", "/v1/programs", std::fs::read(&case.program).unwrap()).await;
        let (id, interface) = (program.id(), interface(&program.json()));
        let traces =
            read_all(std::fs::File::open(case.traces.unwrap()).unwrap(), &interface).unwrap();
        let departures = [
            by_replay(&server, &id, &interface, &traces).await,
            by_sessions(&server, &id, &interface, &traces).await,
        ];
        for departure in departures {
            match case.name == CONTRADICTS_THE_PRIMER {
                true => assert!(departure.unwrap().ends_with("got the error emitted-twice")),
                false => assert_eq!(departure, None, "{}", case.name),
            }
        }
    }
    assert!(server.metric("lockstep_validation_checked_total").await > 0.0);
    assert_eq!(server.metric("lockstep_validation_mismatches_total").await, 0.0);
}

#[tokio::test]
async fn host_and_rejected_programs_are_refused_with_a_place() {
    let Some(corpus) = lockstep_testkit::corpus() else { return };
    let server = Server::start(&["--compile-timeout", "5m"]).await;
    for folder in ["host", "rejected"] {
        for case in corpus.cases(folder) {
            let reply =
                server.send("POST", "/v1/programs", std::fs::read(&case.program).unwrap()).await;
            if NEED_NO_HOST.iter().any(|name| case.name == format!("host/{name}")) {
                assert_eq!(reply.status, 201);
                continue;
            }
            let first = reply.problem(422, "invalid-program")["diagnostics"][0].take();
            let names_the_host =
                first["code"] == "host-object" || first["code"] == "missing-constant";
            assert!(
                first["place"]["line"].is_u64() && names_the_host == (folder == "host"),
                "{}: {first}",
                case.name
            );
        }
    }
}
