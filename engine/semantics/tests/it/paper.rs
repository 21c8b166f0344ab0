//! The paper's own examples.

use lockstep_kernel::{Code, State};
use lockstep_semantics::css::{Rules, Term};
use lockstep_semantics::micro::{MicroId, Microstate, Output};
use lockstep_semantics::symbolic::{print_stmt, print_term};
use lockstep_semantics::{Environment, Semantics, Stmt, cbs, lbs, react};

use crate::support::{events, names, run, term};

const ABROI: &str = "{1 ; (R ? 2, 1)* | (awimm A | awimm B) ; !O ; 1* ; 2}*";
const ABROI_INPUTS: &str = "B; A B; B; R; A B R;";

#[test]
fn p1_p2_and_p3_have_two_no_and_one_logical_reactions_and_no_constructive_one() {
    let cases: [(&str, &[&str], &str); 3] = [
        ("(s ? !s, 0) \\ s", &["s", ""], "not-logically-correct"),
        ("(s ? 0, !s) \\ s", &[], "not-logically-correct"),
        ("(s ? !s, !s) \\ s", &["s"], ""),
    ];
    for (text, statuses, logical) in cases {
        let kernel = term(text);
        let all = lbs::reactions(&kernel, &State::initial(&kernel), &vec![]).unwrap();
        let present: Vec<String> = all.iter().map(|r| names(&kernel, &r.present_locals)).collect();
        assert_eq!(present, statuses, "{text}");
        for semantics in Semantics::ALL {
            let expected = if semantics == Semantics::Lbs { logical } else { "non-constructive" };
            assert_eq!(run(semantics, &kernel, ";"), expected, "{text} in {semantics}");
        }
    }
}

#[test]
fn p1_on_an_output_has_two_different_reactions() {
    let kernel = term("S ? !S, 0");
    let all = lbs::reactions(&kernel, &State::initial(&kernel), &vec![]).unwrap();
    assert_eq!(all.iter().map(|r| r.reaction.outputs.len()).collect::<Vec<_>>(), [1, 0]);
}

#[test]
fn a_cycle_that_no_instant_closes_is_constructive() {
    let kernel = term("input S1; inputoutput S2, S3; (S1 ? (S2 ? !S3, 0), (S3 ? !S2, 0) ; 1)*");
    for semantics in Semantics::ALL {
        assert_eq!(run(semantics, &kernel, "S1 S2; S2; S3; S1;"), "S2 S3; S2; S2 S3; ");
    }
}

#[test]
fn abroi_gives_the_same_outputs_in_every_semantics() {
    for semantics in Semantics::ALL {
        assert_eq!(run(semantics, &term(ABROI), ABROI_INPUTS), "; O; ; ; O");
    }
}

/// The derivatives of the paper's figure, but for two things. Sequences group to the right here.
/// And the figure writes `1*` for the derivative of `1*`, which by rule loop is `0 ; 1*`.
#[test]
fn abroi_has_the_derivatives_of_the_figure() {
    let (watch, again) = ("(R ? 2, 1)*", format!("}} ; {ABROI}"));
    let expected = [
        format!("{{0 ; {watch} | (awimm A | 0) ; !O ; 1* ; 2{again}"),
        format!("{{0 ; {watch} | (0 ; 1*) ; 2{again}"),
        format!("{{0 ; {watch} | (0 ; 1*) ; 2{again}"),
        format!("{{0 ; {watch} | (awimm A | awimm B) ; !O ; 1* ; 2{again}"),
        format!("{{0 ; {watch} | (0 ; 1*) ; 2{again}"),
    ];
    let kernel = term(ABROI);
    for transitions in [lbs::transitions, cbs::transitions] {
        let mut p = Stmt::of(&kernel);
        for (event, expected) in events(&kernel, ABROI_INPUTS).iter().zip(&expected) {
            let mut e = Environment::new(Semantics::Lbs, &kernel, &State::initial(&kernel), event);
            let [only] = <[_; 1]>::try_from(transitions(&p, &mut e).unwrap()).unwrap();
            assert_eq!(only.code, Code::PAUSE);
            p = only.derivative;
            assert_eq!(&print_stmt(&kernel, &p).unwrap(), expected);
        }
    }
}

fn states(text: &str, trace: &str) -> Vec<String> {
    let kernel = term(text);
    let mut p = Term::Inert(Stmt::of(&kernel));
    let step = |event| {
        let e = Environment::new(Semantics::Css, &kernel, &State::initial(&kernel), &event);
        p = Rules::literal(e).step(&p).unwrap().term;
        print_term(&kernel, &p).unwrap()
    };
    events(&kernel, trace).into_iter().map(step).collect()
}

/// In the last instant of the paper's figure the watcher's second pause is tagged. But R is present
/// there, so the loop restarts and its first pause is, as in the figure's fourth instant.
#[test]
fn abroi_has_the_states_of_the_figure() {
    let expected = [
        "{1̂ ; (R ? 2, 1)* | (âwimm A | awimm B) ; !O ; 1* ; 2}*",
        "{1 ; (R ? 2, 1̂)* | (awimm A | awimm B) ; !O ; 1̂* ; 2}*",
        "{1 ; (R ? 2, 1̂)* | (awimm A | awimm B) ; !O ; 1̂* ; 2}*",
        "{1̂ ; (R ? 2, 1)* | (âwimm A | âwimm B) ; !O ; 1* ; 2}*",
        "{1̂ ; (R ? 2, 1)* | (awimm A | awimm B) ; !O ; 1̂* ; 2}*",
    ];
    assert_eq!(states(ABROI, ABROI_INPUTS), expected);
}

#[test]
fn tags_move_as_in_the_introduction_to_states() {
    let text = "!o1 ; 1 ; s ? (1 ; !o2 | !o3 ; 1), (1 ; !o4)";
    let expected = [
        "!o1 ; 1̂ ; s ? (1 ; !o2 | !o3 ; 1), (1 ; !o4)",
        "!o1 ; 1 ; s ? (1̂ ; !o2 | !o3 ; 1̂), (1 ; !o4)",
        text,
    ];
    assert_eq!(states(text, "s; s; s;"), expected);
    assert_eq!(run(Semantics::Css, &term(text), "s; s; s;"), "o1; o3; o2");
}

#[test]
fn the_microsteps_of_abroi_rule_out_o_before_it_starts_and_end_total() {
    let kernel = term(ABROI);
    let (state, event) = (State::initial(&kernel), events(&kernel, "B;").remove(0));
    let e = Environment::new(Semantics::Micro, &kernel, &state, &event);
    let mut microstate = Microstate::from_stmt(&Stmt::of(&kernel), e).unwrap();
    let mut decided = Vec::new();
    microstate
        .run(|_, step, signal| decided.extend(signal.map(|(_, present)| (step.rule, present))));
    assert_eq!(decided, [("emitNoGo", false)]);
    assert_eq!(microstate[MicroId::ROOT].output, Output::White(Code::PAUSE.into()));

    microstate.set_gr(lockstep_semantics::micro::Input::START);
    microstate.run(|_, _, _| ());
    assert_eq!(microstate[MicroId::ROOT].output, Output::Black(Code::PAUSE));
    let next = react(Semantics::Css, &kernel, &state, &event).unwrap().next;
    assert_eq!(microstate.to_term(), Some(Term::of(&kernel, &next)));
}

#[test]
fn valid_coloring_refuses_a_code_that_control_has_not_produced() {
    use lockstep_semantics::micro::{Change, Microstep};
    let kernel = term("s ? 0, 1");
    let fresh = Microstate::of_instant(&kernel, &State::initial(&kernel), &vec![]).unwrap();
    assert!(fresh.valid_coloring());
    for at in fresh.ids() {
        let mut microstate = fresh.clone();
        let change = Change::Output(Output::Black(Code::TERMINATE));
        microstate.apply(&Microstep { rule: "none", at, change });
        assert!(!microstate.valid_coloring());
    }
}

#[test]
fn each_incarnation_of_a_signal_has_its_own_status() {
    let kernel = term("((s ? !New, 0 ; 1 ; !s ; s ? !Old, 0) \\ s)*");
    for semantics in Semantics::ALL {
        assert_eq!(run(semantics, &kernel, "; ; ;"), "; Old; Old");
    }
}
