//! Values: when they are known, and how a reaction fails on them.

use lockstep_kernel::State;
use lockstep_semantics::{Semantics, polynomial};
use lockstep_syntax::Options;

use crate::support::{esterel, events, file, run};

fn program(body: &str) -> String {
    format!(
        "module M:\ninput I : integer, A;\noutput O : integer, C : combine integer with +;\n\
         {body}\nend module"
    )
}

#[test]
fn reactions_with_data() {
    let cases = [
        ("emit O(?C) || emit C(1) || emit C(2)", ";", "O(3) C(3)"),
        ("emit O(?O + 1)", ";", "non-constructive"),
        ("loop emit O(pre(?O) + 1); pause end", "; ;", "O(1); O(2)"),
        ("emit O(?C); present A then emit C(1) end", "A; ;", "non-constructive; O(0)"),
        ("sustain O(10 / ?I)", "I(5); I(0); ;", "O(2); division-by-zero; O(2)"),
        ("emit O(1) || present A then emit O(1) end", "A; ;", "emitted-twice; O(1)"),
        ("emit O(?O) || emit C(1 / ?I)", ";", "division-by-zero"),
        ("await ?I A; emit O(1)", "I(2); A; ; A;", "; ; ; O(1)"),
        (
            "loop signal S := 1 : integer in emit C(?S); pause; emit S(10); emit C(?S) end end",
            "; ;",
            "C(1); C(11)",
        ),
        (
            "loop var x := 1 : integer in emit C(x); pause; x := x + 9; emit C(x) end end",
            "; ;",
            "C(1); C(11)",
        ),
    ];
    for (body, trace, expected) in cases {
        for semantics in [Semantics::Cbs, Semantics::Css] {
            assert_eq!(run(semantics, &esterel(&program(body)), trace), expected, "{body}");
        }
    }
}

#[test]
fn a_strict_program_fails_on_a_value_that_was_never_given() {
    let options = Options { strict: true, ..Options::default() };
    let compiled = lockstep_syntax::compile(&[file(&program("sustain O(?I)"))], &options);
    let kernel = compiled.unwrap().kernel;
    assert_eq!(run(Semantics::Cbs, &kernel, "; I(4); ;"), "uninitialised; O(4); O(4)");
}

#[test]
fn the_message_of_a_stuck_value_says_why() {
    let kernel = esterel(&program("emit O(?O + 1)"));
    let failure = polynomial::react(&kernel, &State::initial(&kernel), &events(&kernel, ";")[0]);
    assert_eq!(
        failure.unwrap_err().message(&kernel),
        "the reaction is not constructive: cannot determine O; \
         ?O at test:4:1 waits for every emitter of O that can still run"
    );
}

#[test]
fn the_semantics_of_pure_programs_refuse_data() {
    for semantics in [Semantics::LiteralCbs, Semantics::Micro, Semantics::Lbs] {
        assert_eq!(run(semantics, &esterel(&program("emit O(1)")), ";"), "unsupported");
    }
}
