use lockstep_engine::unstable::{Executable, Sample, Sources, Tuning};

use crate::support::*;

#[test]
fn a_counterexample_fails_when_run_and_is_explained() {
    let desk = Desk::new();
    assert_has(&desk.run("check pipeline.strl").ok(), "proved");
    desk.write("stuck.esi", desk.run("check doorway.strl").fails(1, ""));
    desk.run("run doorway.strl stuck.esi").fails(1, "not constructive");
    assert_has(&desk.run("explain doorway.strl stuck.esi").fails(1, ""), "doorway.strl:");
    let explained = json(&desk.run("explain doorway.strl stuck.esi --json").fails(1, ""));
    assert!(explained["cycle"].as_array().unwrap().len() >= 4);
}

#[test]
fn never_gives_a_shortest_trace_that_emits() {
    let desk = Desk::new();
    let answer = json(&desk.run("check abro.strl --never O --json").fails(1, ""));
    assert_eq!(answer["verdict"], "refuted");
    let reactions =
        desk.feed("run abro.strl", answer["counterexample"]["esi"].as_str().unwrap()).ok();
    assert_eq!(reactions.matches("% Output").count(), 2);
    assert!(reactions.ends_with("% Output: O\n;\n"));
    desk.write("quiet.strl", "module Quiet: output O; halt; emit O end module");
    desk.run("check quiet.strl --never O").ok();
    desk.run("check quiet.strl --never P").fails(2, "P");
}

#[test]
fn any_instant_of_any_trace_is_explained() {
    let desk = Desk::new();
    let explain =
        |flags: &str| desk.feed(&format!("explain abro.strl {flags}"), "A; ! reset; ; A B; R;");
    assert_has(&explain("--trace 1 --instant 1 --signal O").ok(), "O is present");
    assert_has(&explain("--trace 1 --signal O").ok(), "O is absent");
    explain("--instant 1").fails(2, "has 1 instant");
    explain("--trace 2").fails(2, "has 2 traces");
    explain("--signal Q").fails(2, "Q");
}

#[test]
fn bench_prints_one_object() {
    let command = "bench abro.strl --instances 600 --instants 10 --threads 1 --seconds 0.01 --json";
    let report = json(&Desk::new().run(command).ok());
    assert!(report["reactions_per_second"].as_f64().unwrap() > 0.0);
    assert_eq!(report["reactions"].as_u64().unwrap() % 6000, 0);
    assert_eq!([&report["instances"], &report["instants"], &report["threads"]], [600, 10, 1]);
}

#[test]
fn the_symbolic_form_passes_the_tests_of_its_source() {
    let desk = Desk::new();
    desk.run("export abro.strl -o abro.sym").ok();
    desk.run("test abro.sym abro.eso").ok();
    desk.write("related.strl", "module R: input A, B; relation A # B; halt end module");
    desk.run("export related.strl -o related.sym").ok();
    desk.feed("run related.sym", "A B;").fails(1, "relation");
    desk.feed("run related.sym --ignore-relations", "A B;").fails(2, "cannot be ignored");
    desk.write("wrong.sym", "output O;\n!O ; )");
    desk.run("check wrong.sym").fails(1, "wrong.sym:2:6");
}

#[test]
fn circuits_are_exported() {
    let desk = Desk::new();
    for (flags, mark) in [("", "endmodule"), ("-f blif", ".latch"), ("-f dot", "digraph")] {
        assert_has(&desk.run(&format!("export abro.strl {flags}")).ok(), mark);
    }
    desk.run("export meter.strl -f blif").fails(1, "data");
}

#[test]
fn a_conversion_states_no_more_than_its_source() {
    let desk = Desk::new();
    let convert =
        |flags: &str, trace: &str| desk.feed(&format!("convert meter.strl {flags}"), trace);
    assert_eq!(
        convert("-f csv", "A;").ok(),
        "trace,instant,A,B,Speed,Rate,Name,error\n0,0,1,0,,,,\n"
    );
    assert_has(&convert("-f tsv", "A,O\n1,1\n").ok(), "Name\tO\terror\n");
    convert("-f eso", "A,O\n1,1\n").fails(1, "only some outputs");
    convert("-f csv", "A;\nA\n% Output: O\n;").fails(1, "only some instants");
    assert_eq!(convert("--inputs-only", "A,O\n1,1\n").ok(), "! reset;\nA;\n");
}

#[test]
fn a_reproducer_is_run_again() {
    let desk = Desk::new();
    let mut sources = Sources::default();
    sources.add_text(
        "both.strl",
        "module Both: input A, B; output O; present [A and B] then emit O end end module",
    );
    let program = Executable::compile(&sources, &Tuning::default()).unwrap().with_corrupt_gate();
    let result = program.react(&program.initial_state(), &Vec::new());
    let reproducer =
        Sample::new(&program, program.initial_state(), Vec::new(), &result).check().unwrap_err();
    desk.write("mismatch.json", reproducer.to_bytes());
    assert_has(
        &desk.run("reproduce mismatch.json").ok(),
        &reproducer.replay().unwrap().to_string(),
    );
    desk.run("reproduce abro.strl").fails(1, "not a reproducer");
}

#[test]
fn the_examples_pass_their_tests_and_overwrite_nothing() {
    let desk = Desk::new();
    let listed = desk.run("examples").ok();
    assert_has(&desk.run("test .").ok(), &format!("{} passed, 0 failed", listed.lines().count()));
    assert_eq!(desk.run("examples abro").ok(), desk.read("abro.strl"));
    desk.run("examples nothing").fails(2, "abro");
    desk.write("abro.strl", "my work");
    desk.run("examples --write .").fails(2, "already");
    assert_eq!(desk.read("abro.strl"), "my work");
}
