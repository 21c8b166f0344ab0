//! `check`, from source text to a verdict.

use std::time::Duration;

use lockstep_engine::unstable::{CheckOptions, Counterexample, Executable, Proof, Tuning};
use lockstep_trace::Outcome;
use lockstep_trace::packed::Layout;

use crate::support::{COUNTER, METER, Specimen, compile, corpus_cases, events, frame, replay};

const PARADOX: &str = "signal S in present S else emit S end end";

fn check(program: &Executable, never: Option<&str>) -> Proof {
    let time = Duration::from_secs(600);
    let never = never.map(str::to_owned);
    program.check(&CheckOptions { never, time, ..CheckOptions::default() }).unwrap()
}

fn refutation(proof: Proof) -> Counterexample {
    match proof {
        Proof::Refuted(counterexample) => counterexample,
        other => panic!("{other}"),
    }
}

fn module(body: &str) -> Executable {
    compile(&format!("module M: input A, B, N : integer; output O; {body} end module"))
}

#[test]
fn the_corpus_is_proved_or_refuted_by_a_trace_that_fails_when_run() {
    for specimen in corpus_cases(&["causality", "pure", "data"]).iter().map(Specimen::load) {
        let (name, tuning) = (&specimen.name, Tuning::default());
        let program = Executable::compile(&specimen.sources, &tuning).unwrap();
        let proof = check(&program, None);
        if matches!(proof, Proof::Proved { .. }) {
            assert!(!specimen.has_error(), "{name}: {proof}");
            continue;
        }
        assert!(name.starts_with("causality/") && !name.contains("ring"), "{name}: {proof}");
        let trace = events(&program, &refutation(proof).esi);
        let results = replay(&program, &frame(&program, &[&trace], Layout::Rows)).remove(0);
        assert_eq!(results.len(), trace.len(), "{name}");
        assert_eq!(results.last(), Some(&Outcome::Error("non-constructive".into())), "{name}");
        let is_error = |it: &lockstep_trace::Instant| matches!(it.result, Some(Outcome::Error(_)));
        let mut known = specimen.traces.iter().filter_map(|trace| trace.iter().position(is_error));
        assert!(known.all(|instant| trace.len() <= instant + 1), "{name} has a shorter one");
    }
}

#[test]
fn an_acyclic_program_needs_no_search() {
    let options = CheckOptions { time: Duration::ZERO, memory_bytes: 0, ..CheckOptions::default() };
    assert_eq!(compile(COUNTER).check(&options).unwrap().verdict(), "proved");
}

#[test]
fn a_counterexample_is_shortest_and_has_no_needless_input() {
    let program = module(&format!("await 2 A; await B; {PARADOX}"));
    let counterexample = refutation(check(&program, None));
    assert_eq!(counterexample.trace, events(&program, "; A; A; B;"));
    assert_eq!(counterexample.error.unwrap().code(), "non-constructive");
    assert!(!counterexample.rests_on_data);
}

#[test]
fn a_fault_behind_a_long_count_is_found() {
    let counterexample = refutation(check(&module(&format!("await 20000 A; {PARADOX}")), None));
    assert_eq!(counterexample.trace.len(), 20_001);
}

#[test]
fn only_inputs_that_the_relations_allow_count() {
    let body = format!("await [A and B]; {PARADOX}");
    assert_eq!(check(&module(&body), None).verdict(), "refuted");
    assert_eq!(check(&module(&format!("relation A # B; {body}")), None).verdict(), "proved");
}

#[test]
fn a_refutation_that_rests_on_a_data_test_says_so() {
    let guarded = |test| check(&module(&format!("await N; if {test} then {PARADOX} end")), None);
    let proof = guarded("?N > 5");
    assert!(proof.to_string().contains("rests on"), "{proof}");
    assert!(refutation(proof).rests_on_data);
    assert!(!refutation(guarded("?N < 5")).rests_on_data);
}

#[test]
fn never_covers_outputs_and_local_signals() {
    let meter = compile(METER);
    assert_eq!(check(&meter, Some("Never")).verdict(), "proved");
    let third = refutation(check(&meter, Some("Third")));
    assert_eq!((third.trace, third.rests_on_data), (events(&meter, "; Tick; Tick; Tick;"), false));

    let program = module(
        "signal Even, Odd, Both in
           loop emit Even; pause; emit Odd; pause end
         || await [Even and Odd]; emit Both
         end",
    );
    assert_eq!(check(&program, Some("Both")).verdict(), "proved");
    assert_eq!(refutation(check(&program, Some("Odd"))).trace.len(), 2);

    let misspelt = CheckOptions { never: Some("Thrid".into()), ..CheckOptions::default() };
    assert!(meter.check(&misspelt).unwrap_err().to_string().contains("did you mean `Third`"));
}

#[test]
fn a_proof_past_its_budget_is_unknown() {
    let program = module(&format!("await 2000000000 A; {PARADOX}"));
    let cancelled = CheckOptions::default();
    cancelled.cancel.cancel();
    let budgets = [
        (CheckOptions { time: Duration::from_millis(100), ..CheckOptions::default() }, "time"),
        (CheckOptions { memory_bytes: 10_000, ..CheckOptions::default() }, "memory"),
        (CheckOptions { memory_bytes: 400_000, ..CheckOptions::default() }, "memory"),
        (cancelled, "cancelled"),
    ];
    for (options, cause) in budgets {
        let proof = program.check(&options).unwrap();
        assert!(proof.verdict() == "unknown" && proof.to_string().contains(cause), "{proof}");
    }
}

#[test]
fn a_misspelt_local_signal_gets_a_suggestion() {
    let program = module("signal Ready in emit Ready end");
    let message =
        program.check(&CheckOptions { never: Some("Raedy".into()), ..Default::default() });
    let expected = "`Raedy` is not an output or local signal; did you mean `Ready`?";
    assert_eq!(message.unwrap_err().to_string(), expected);
}
