//! The examples, and the conformance corpus where it is switched on.

use lockstep_syntax::{Options, check, code, compile};
use lockstep_testkit::corpus;

use crate::support::{codes, difference_from_traces, programs_in, read};

#[test]
fn the_examples_match_their_traces_and_have_no_warning() {
    let examples = programs_in("../../examples");
    assert!(examples.len() >= 5);
    for example in examples {
        assert_eq!(difference_from_traces(&example), None, "{example:?}");
        assert_eq!(check(&read(&example), &Options::default()), Ok(Default::default()));
    }
}

#[test]
fn every_program_with_traces_matches_them() {
    let Some(corpus) = corpus() else { return };
    for case in ["pure", "data", "causality"].into_iter().flat_map(|it| corpus.cases(it)) {
        let difference = difference_from_traces(&case.program);
        if case.program.ends_with("data/emit1.strl") {
            // Its traces receive a single signal that the program also emits, which the Primer
            // forbids (§4.4.2).
            assert!(difference.is_some_and(|it| it.ends_with("emitted-twice")));
        } else {
            assert_eq!(difference, None, "{}", case.name);
        }
    }
}

/// Their main modules use no host object: they only declare some, or run nothing that uses one.
const HOST_PROGRAMS_THAT_LOAD: [&str; 4] =
    ["all1", "constant1", "constant2", "warehouse-rcx1-forvm"];

#[test]
fn host_programs_check_and_loading_names_what_they_lack() {
    let Some(corpus) = corpus() else { return };
    let mut loaded = Vec::new();
    for case in corpus.cases("host") {
        let files = read(&case.program);
        check(&files, &Options::default()).unwrap_or_else(|errors| panic!("{errors}"));
        let Err(diagnostics) = compile(&files, &Options::default()) else {
            loaded.push(files[0].name.replace(".strl", ""));
            continue;
        };
        let notes = [code::AMBIGUOUS_MAIN, code::TOO_MANY_ERRORS];
        for error in diagnostics.iter().filter(|it| !notes.contains(&it.code)) {
            assert!([code::HOST_OBJECT, code::MISSING_CONSTANT].contains(&error.code), "{error}");
            let named = error.message.split('`').nth(1).unwrap();
            assert!(files[0].text.contains(named) && error.location.is_some(), "{error}");
        }
    }
    loaded.sort();
    assert_eq!(loaded, HOST_PROGRAMS_THAT_LOAD);
}

#[test]
fn rejected_programs_are_refused_at_their_fault() {
    let Some(corpus) = corpus() else { return };
    let faults = [
        ("abort1", code::SYNTAX, 19),
        ("signal1", code::TYPE_MISMATCH, 11),
        ("signal2", code::TYPE_MISMATCH, 23),
        ("type1", code::REDECLARED, 3),
        ("type2", code::REDECLARED, 2),
    ];
    assert_eq!(corpus.cases("rejected").len(), faults.len());
    for (name, code, line) in faults {
        let files = read(&corpus.case(&format!("rejected/{name}")).program);
        let errors = check(&files, &Options::default()).unwrap_err();
        assert_eq!(codes(&errors), [code]);
        assert_eq!(errors[0].location.as_ref().unwrap().line, line);
    }
}
