//! The corpus and the examples, on every engine, through one harness.

use lockstep_engine::unstable::{Executable, Semantics, Tuning};
use lockstep_testkit::CorpusCase;
use lockstep_trace::Outcome;
use lockstep_trace::packed::Layout;

use crate::support::{Specimen, circuits, corpus_cases, examples, frame, replay};

/// Its traces receive the single signal `b` in an instant in which the program emits it, and expect
/// a reaction. The Primer (§4.4.2) forbids that, so those instants fail.
const CONTRADICTS_THE_PRIMER: (&str, &str) = ("data/emit1", "got the error emitted-twice");

/// The first place at which a program's results depart from those stated.
fn departure(specimen: &Specimen, program: &Executable, all: &[Vec<Outcome>]) -> Option<String> {
    assert_eq!(all.len(), specimen.traces.len());
    let departures = specimen.traces.iter().zip(all).filter_map(|(trace, results)| {
        let difference = trace.iter().zip(results).find_map(|(instant, result)| {
            assert!(instant.result.is_some(), "{} states no result", specimen.name);
            let difference = instant.difference(program.interface(), result)?;
            Some(format!("line {}: {difference}", instant.line))
        });
        difference.or_else(|| (trace.len() != results.len()).then(|| "a trace is cut short".into()))
    });
    let mut departures: Vec<String> = departures.collect();
    if specimen.name == CONTRADICTS_THE_PRIMER.0 {
        assert!(!departures.is_empty(), "{} no longer differs", specimen.name);
        departures.retain(|departure| !departure.ends_with(CONTRADICTS_THE_PRIMER.1));
    }
    departures.into_iter().next()
}

fn assert_all_pass(cases: &[CorpusCase], faults_of: impl Fn(&Specimen) -> Vec<String>) {
    let faults = cases.iter().flat_map(|case| {
        let faults = faults_of(&Specimen::load(case));
        faults.into_iter().take(2).map(|fault| format!("{}: {fault}", case.name))
    });
    let faults: Vec<String> = faults.collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// Every back end and variant of the passes: as rows, as planes, and one trace at a time.
fn faults_of_circuits(specimen: &Specimen) -> Vec<String> {
    let (inputs, mut faults, mut frames) = (specimen.inputs(), Vec::new(), None);
    for (label, program) in circuits(&specimen.kernel) {
        let (rows, planes, alone) = frames.get_or_insert_with(|| {
            let alone = inputs.iter().map(|trace| frame(&program, &[trace], Layout::Rows));
            // An empty lane keeps a file of one trace off the one-instance path.
            let lanes = [&inputs[..], &[Vec::new()]].concat();
            let [rows, planes] =
                [Layout::Rows, Layout::Planes].map(|it| frame(&program, &lanes, it));
            (rows, planes, alone.collect::<Vec<_>>())
        });
        let paths = [
            ("rows", replay(&program, rows)),
            ("planes", replay(&program, planes)),
            ("alone", alone.iter().flat_map(|trace| replay(&program, trace)).collect()),
        ];
        for (path, results) in paths {
            let departure = departure(specimen, &program, &results[..inputs.len()]);
            faults.extend(departure.map(|departure| format!("{label}, {path}: {departure}")));
        }
    }
    faults
}

fn assert_semantics_passes(semantics: Semantics, folders: &[&str]) {
    assert_all_pass(&[corpus_cases(folders), examples()].concat(), |specimen| {
        let tuning = Tuning { semantics: Some(semantics), ..Tuning::default() };
        match Executable::compile(&specimen.sources, &tuning) {
            Ok(program) => {
                let results = replay(&program, &frame(&program, &specimen.inputs(), Layout::Rows));
                departure(specimen, &program, &results).into_iter().collect()
            }
            Err(_) if semantics == Semantics::Micro && specimen.name.starts_with("examples/") => {
                assert!(!specimen.kernel.is_pure());
                Vec::new()
            }
            Err(error) => vec![error.to_string()],
        }
    });
}

#[test]
fn examples_on_every_circuit() {
    assert_all_pass(&examples(), faults_of_circuits);
}

#[test]
fn pure_corpus_on_every_circuit() {
    assert_all_pass(&corpus_cases(&["pure"]), faults_of_circuits);
}

#[test]
fn causality_corpus_on_every_circuit() {
    assert_all_pass(&corpus_cases(&["causality"]), faults_of_circuits);
}

#[test]
fn data_corpus_on_every_circuit() {
    assert_all_pass(&corpus_cases(&["data"]), faults_of_circuits);
}

#[test]
fn under_the_cbs() {
    assert_semantics_passes(Semantics::Cbs, &["pure", "causality", "data"]);
}

#[test]
fn under_the_css() {
    assert_semantics_passes(Semantics::Css, &["pure", "causality", "data"]);
}

#[test]
fn under_microsteps() {
    assert_semantics_passes(Semantics::Micro, &["pure", "causality"]);
}
