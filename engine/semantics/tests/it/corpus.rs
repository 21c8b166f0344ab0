//! The conformance corpus under each semantics.

use lockstep_kernel::{Kernel, State};
use lockstep_semantics::{Error, Semantics, explain, react, symbolic};
use lockstep_testkit::corpus;
use lockstep_trace::{Instant, Interface, Outcome, read_all, text};

use crate::support::{esterel, term};

fn for_each_case(folders: &[&str], mut check: impl FnMut(&str, &Kernel, &[Vec<Instant>])) {
    let Some(corpus) = corpus() else { return };
    for case in folders.iter().flat_map(|folder| corpus.cases(folder)) {
        let kernel = esterel(&text::decode(&std::fs::read(&case.program).unwrap()).unwrap().text);
        let Some(traces) = case.traces else { continue };
        let traces = read_all(std::fs::File::open(traces).unwrap(), &Interface::of(&kernel));
        check(&case.name, &kernel, &traces.unwrap());
    }
}

/// It emits a single signal in an instant that receives it, which the Primer (§4.4.2) forbids.
const CONTRADICTS_THE_PRIMER: (&str, &str) = ("data/emit1", "the error emitted-twice");

/// Compares the outputs with the corpus's, and each whole reaction with the CBS's.
fn passes(semantics: Semantics, folders: &[&str]) {
    for_each_case(folders, |name, kernel, traces| {
        let (interface, mut differences) = (Interface::of(kernel), Vec::new());
        for trace in traces {
            let mut state = State::initial(kernel);
            for instant in trace {
                let result = react(semantics, kernel, &state, &instant.inputs);
                assert_eq!(
                    result,
                    react(Semantics::Cbs, kernel, &state, &instant.inputs),
                    "{name}"
                );
                let outcome = result.map(|reaction| {
                    state = reaction.next;
                    Outcome::Outputs(reaction.outputs)
                });
                let outcome = outcome.unwrap_or_else(|error| Outcome::Error(error.code().into()));
                if let Some(difference) = instant.difference(&interface, &outcome) {
                    differences.push(difference.actual);
                    break;
                }
            }
        }
        differences.dedup();
        let (exception, actual) = CONTRADICTS_THE_PRIMER;
        assert_eq!(differences, Vec::from_iter((name == exception).then_some(actual)), "{name}");
    });
}

#[test]
fn the_cbs_passes() {
    passes(Semantics::Cbs, &["pure", "causality", "data"]);
}

#[test]
fn the_css_passes() {
    passes(Semantics::Css, &["pure", "causality", "data"]);
}

#[test]
fn the_microsteps_pass() {
    passes(Semantics::Micro, &["pure", "causality"]);
}

#[test]
fn the_exponential_semantics_agree_on_each_first_trace_until_they_reach_their_bound() {
    for semantics in [Semantics::LiteralCbs, Semantics::Lbs] {
        let (mut cases, mut beyond) = (0, Vec::new());
        for_each_case(&["pure", "causality"], |name, kernel, traces| {
            cases += 1;
            let mut state = State::initial(kernel);
            for instant in traces[0].iter().take(10) {
                let expected = react(Semantics::Cbs, kernel, &state, &instant.inputs);
                match react(semantics, kernel, &state, &instant.inputs) {
                    Err(Error::Bound(_)) => return beyond.push(name.to_owned()),
                    _ if semantics == Semantics::Lbs && expected.is_err() => {}
                    actual => assert_eq!(actual, expected, "{name} in {semantics}"),
                }
                state = expected.map_or(state, |reaction| reaction.next);
            }
        });
        println!("{semantics} gives up on {beyond:?} of {cases}");
        assert!(beyond.len() * 10 <= cases, "{semantics} gives up on {beyond:?}");
    }
}

#[test]
fn every_pure_program_is_printed_and_read_back() {
    for_each_case(&["pure", "causality"], |name, kernel, _| {
        let text = symbolic::print(kernel).unwrap();
        assert_eq!(symbolic::print(&term(&text)).unwrap(), text, "{name}");
    });
}

#[test]
fn every_stuck_instant_has_a_located_cycle() {
    for_each_case(&["causality"], |name, kernel, traces| {
        for trace in traces {
            let mut state = State::initial(kernel);
            for instant in trace {
                match react(Semantics::Cbs, kernel, &state, &instant.inputs) {
                    Ok(reaction) => state = reaction.next,
                    Err(_) => {
                        let cycle = explain(kernel, &state, &instant.inputs, None).unwrap().cycle;
                        let located = cycle.iter().all(|link| link.place.is_some());
                        assert!(cycle.len() >= 2 && located, "{name}:{}", instant.line);
                    }
                }
            }
        }
    });
}
