//! The conformance corpus, where `LOCKSTEP_TEST_CORPUS` names it.

use lockstep_engine::unstable::Backend;
use lockstep_testkit::corpus;

use crate::support::*;

/// Its trace receives the single signal `b` in the instant in which the program emits it, which
/// section 4.4.2 of the Primer forbids.
const CONTRADICTS_THE_PRIMER: &str = "data/emit1.eso";
/// They declare host objects, but use none.
const NEED_NO_HOST: [&str; 4] = ["all1", "constant1", "constant2", "warehouse-rcx1-forvm"];

fn assert_passes(folder: &str, settings: impl IntoIterator<Item = String>) {
    let Some(corpus) = corpus() else { return };
    let (desk, cases) = (Desk::new(), corpus.cases(folder));
    let failed = usize::from(CONTRADICTS_THE_PRIMER.starts_with(folder));
    let passed = cases.iter().filter(|case| case.traces.is_some()).count() - failed;
    for flags in settings {
        let ran = desk.run_on(&format!("test {flags}"), &[cases[0].program.parent().unwrap()]);
        let out = ran.fails(failed as i32, "");
        assert!(out.ends_with(&format!("\n{passed} passed, {failed} failed\n")), "{flags}: {out}");
        for line in out.lines().filter(|line| line.starts_with("FAIL")) {
            assert_has(line, CONTRADICTS_THE_PRIMER);
            assert_has(line, "got the error emitted-twice");
        }
    }
}

fn engines(names: &[&str]) -> Vec<String> {
    names.iter().map(|name| format!("--engine {name}")).collect()
}

#[test]
fn pure() {
    assert_passes("pure", engines(&["circuit", "cbs"]));
}

#[test]
fn causality() {
    assert_passes("causality", engines(&["circuit", "cbs"]));
}

#[test]
fn data() {
    let backends = Backend::available().into_iter().map(|backend| format!("--backend {backend}"));
    assert_passes("data", backends.chain(engines(&["cbs"])));
}

/// `test` runs lanes, and `run` one instance.
#[test]
fn run_prints_what_test_accepts() {
    let Some(corpus) = corpus() else { return };
    let desk = Desk::new();
    for case in ["causality", "data"].into_iter().flat_map(|folder| corpus.cases(folder)) {
        let Some(traces) = &case.traces else { continue };
        let has_error = std::fs::read_to_string(traces).unwrap().contains("% Error:")
            || traces.ends_with(CONTRADICTS_THE_PRIMER);
        let ran = desk.run_on("run --format eso", &[&case.program, traces]);
        desk.write("printed.eso", ran.fails(has_error.into(), ""));
        desk.run_on("test --engine cbs --tolerance 0", &[&case.program, "printed.eso".as_ref()])
            .ok();
    }
}

#[test]
fn host_programs_check_but_do_not_load() {
    let Some(corpus) = corpus() else { return };
    let desk = Desk::new();
    for case in corpus.cases("host") {
        desk.run_on("check --no-proof", &[&case.program]).ok();
        let ran = desk.run_on("run", &[&case.program]);
        if NEED_NO_HOST.iter().any(|name| case.program.ends_with(format!("{name}.strl"))) {
            ran.ok();
            continue;
        }
        let first = ran.err.lines().next().unwrap_or_default();
        let named = first.split('`').nth(1).unwrap_or_else(|| panic!("{ran:?}"));
        assert_has(&String::from_utf8_lossy(&std::fs::read(&case.program).unwrap()), named);
        let kinds = ["constant", "type", "function", "procedure", "task"];
        assert!(kinds.iter().any(|kind| first.contains(kind)), "{first}");
        ran.fails(1, &format!("{}:", case.program.display()));
    }
}

#[test]
fn rejected_programs_get_a_located_message() {
    let Some(corpus) = corpus() else { return };
    let desk = Desk::new();
    for case in corpus.cases("rejected") {
        let ran = desk.run_on("check --no-proof", &[&case.program]);
        let place = ran.err.split_once(".strl:").unwrap_or_else(|| panic!("{ran:?}")).1;
        assert!(place.starts_with(|character: char| character.is_ascii_digit()), "{place}");
        ran.fails(1, "error");
    }
}
