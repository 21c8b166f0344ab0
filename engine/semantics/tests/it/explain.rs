//! Explanations: their text on small programs, and their truth on random ones.

use lockstep_kernel::{Failure, SignalKind, State};
use lockstep_semantics::explanation::{MAX_CAUSES, MAX_MICROSTEPS, Presence, Role};
use lockstep_semantics::{Explanation, UnknownSignal, explain, polynomial};
use lockstep_testkit::{Case, Profile};

use crate::properties::OnFailure;
use crate::support::{esterel, events, term};

const ABRO: &str = "module ABRO:
input A, B, R;
output O;
loop
  [ await A || await B ];
  emit O
each R
end module";

/// Explains the last instant of the trace.
fn last(source: &str, trace: &str, signal: Option<&str>) -> Explanation {
    let kernel = esterel(source);
    let mut events = events(&kernel, trace);
    let event = events.pop().unwrap();
    let state = events.iter().fold(State::initial(&kernel), |state, event| {
        polynomial::react(&kernel, &state, event).unwrap().next
    });
    explain(&kernel, &state, &event, signal).unwrap()
}

fn chain(source: &str, trace: &str, signal: &str) -> String {
    let chains = last(source, trace, Some(signal)).chains;
    let text = Explanation { chains, ..Explanation::default() }.to_string();
    text.split_once("\n\n").unwrap().1.trim_end().to_owned()
}

#[test]
fn a_present_signal_is_traced_to_the_inputs() {
    let expected = "\
O is present because `emit O` at line 6 ran
  `await B` at line 5 is triggered
    B is present: it is received
  `each R` at line 7 is not triggered
    R is absent: it is not received";
    assert_eq!(chain(ABRO, "; A; B;", "O"), expected);
}

#[test]
fn an_absent_signal_has_each_emitter_ruled_out() {
    let expected = "\
O is absent because no emitter can run
  `emit O` at line 6 cannot run
    `each R` at line 7 is triggered
      R is present: it is received
    control stays in `await B` at line 5
    control stays in `await A` at line 5";
    assert_eq!(chain(ABRO, "; A B R;", "O"), expected);
}

#[test]
fn a_consequence_is_not_given_as_a_cause() {
    let source = "module M: output O, S;
present O then present S then emit O end end
end module";
    let expected = "\
O is absent because no emitter can run
  `emit O` at line 2 cannot run
    the test `S` at line 2 is false
      S is absent: nothing in the program emits it";
    assert_eq!(chain(source, ";", "O"), expected);
}

#[test]
fn each_incarnation_has_its_chain() {
    let source = "module M: output O;
loop signal S in
  pause;
  emit S
end end
end module";
    let expected = "\
S is present because `emit S` at line 4 ran
  control resumes from `pause` at line 3

S is absent because no emitter can run
  `emit S` at line 4 cannot run
    control stops in `pause` at line 3";
    assert_eq!(chain(source, "; ;", "S"), expected);
}

#[test]
fn a_stuck_instant_shows_its_cycle() {
    let source = "module M: output O, P;
present O then emit P end ||
present P else emit O end
end module";
    let cycle: Vec<String> =
        last(source, ";", None).cycle.into_iter().map(|link| link.text).collect();
    let expected = [
        "the test `O` at line 2 waits for the status of O",
        "O may still be emitted by `emit O` at line 3",
        "the test `P` at line 3 waits for the status of P",
        "P may still be emitted by `emit P` at line 2",
    ];
    assert_eq!(cycle, expected);
}

#[test]
fn microsteps_have_their_rules_and_positions() {
    let source = "module M: output O;\nemit O;\npause\nend module";
    let expected = "\
Output: O

Microsteps (* moves control):
    1 * seqIL       2:1     emit O; …                    Go+ Res−
    2 * emitGo      2:1     emit O                       returns 0, so O is present
    3 * seqGoR      2:1     emit O; …                    Go+ Res⊥
    4 * pauseGo     3:1     pause                        returns 1
    5 * seqResR     2:1     emit O; …                    Go+ Res−
    6 * seqE        2:1     emit O; …                    returns 1
";
    assert_eq!(last(source, ";", None).to_string(), expected);
}

#[test]
fn a_program_with_data_has_chains_and_cycles_but_no_microsteps() {
    let source = "module M: input I : integer; output O : integer;
if ?I > 2 then emit O(?I * 2) else emit O(?O) end
end module";
    let expected = "\
Output: O(6)

O(6) is present because `emit O(?I * 2)` at line 2 ran
  the test `?I > 2` at line 2 is true
    ?I is 3
  the program starts in this instant

There are no microsteps: they are defined for pure programs only, and this one has data.
";
    assert_eq!(last(source, "I(3);", Some("O")).to_string(), expected);
    let roles: Vec<Role> = last(source, "I(1);", None).cycle.iter().map(|link| link.role).collect();
    assert_eq!(roles, [Role::Read, Role::Emitter]);
}

#[test]
fn an_unknown_name_is_an_error() {
    let kernel = term("!O");
    let result = explain(&kernel, &State::initial(&kernel), &vec![], Some("o"));
    assert_eq!(result, Err(UnknownSignal("o".to_owned())));
}

#[test]
fn an_explanation_survives_json() {
    let explanation = last(ABRO, "; A B;", Some("O"));
    let json = serde_json::to_value(&explanation).unwrap();
    assert_eq!(json["chains"][0]["status"], "present");
    assert_eq!(json["chains"][0]["causes"][0]["place"]["line"], 6);
    assert_eq!(serde_json::from_value::<Explanation>(json).unwrap(), explanation);
}

#[test]
fn columns_count_characters() {
    let kernel = term("% é\n↑↑!O");
    let chains = explain(&kernel, &State::initial(&kernel), &vec![], Some("O")).unwrap().chains;
    let place = chains[0].causes[0].place.clone().unwrap();
    assert_eq!((place.line, place.column, place.end_column, &*place.excerpt), (2, 3, 5, "!O"));
}

#[test]
fn a_long_explanation_is_cut_and_says_so() {
    let links: Vec<String> = (0..4000).map(|n| format!("S{} ? !S{n}, 0", n + 1)).collect();
    let kernel = term(&format!("{} | !S4000", links.join(" | ")));
    let explanation = explain(&kernel, &State::initial(&kernel), &vec![], Some("S0")).unwrap();
    assert_eq!(explanation.microsteps.len(), MAX_MICROSTEPS);
    assert!(explanation.microsteps_note.unwrap().contains("these are the first 20000"));
    assert!(explanation.chains[0].causes[MAX_CAUSES].text.starts_with("… and more"));
}

#[test]
fn chains_and_cycles_are_true_to_the_reaction() {
    let (mut cycles, mut chains) = (0, 0);
    for seed in 0..500 {
        let case = Case::new(seed, if seed % 2 == 0 { Profile::Pure } else { Profile::Data });
        let kernel = &case.kernel;
        for step in case.trace(0, 5) {
            let _report = OnFailure(kernel, &step.state, &step.event);
            let asked = kernel.outputs()[(seed as usize + chains) % kernel.outputs().len()];
            let name = &kernel.signal(asked).name;
            let explanation = explain(kernel, &step.state, &step.event, Some(name)).unwrap();
            match &step.expected {
                Ok(reaction) => {
                    chains += 1;
                    let present = reaction.outputs.iter().any(|(signal, _)| *signal == asked);
                    check_chain(&explanation, name, present);
                    let decided = explanation.microsteps.iter().flat_map(|step| &step.signals);
                    assert!(decided.filter(|d| d.signal == *name).all(|d| d.present == present));
                }
                Err(Failure::NonConstructive { unknown, .. }) => {
                    cycles += 1;
                    let is_unknown =
                        |name: &str| unknown.iter().any(|&s| kernel.signal(s).name == name);
                    assert!(!explanation.cycle.is_empty());
                    for pair in explanation.cycle.chunks(2) {
                        assert!(pair[0].role != Role::Emitter && pair[1].role == Role::Emitter);
                        assert!(pair[0].signal == pair[1].signal && is_unknown(&pair[0].signal));
                    }
                }
                Err(failure) => assert_eq!(explanation.error.unwrap().code, failure.code()),
            }
            if let Some(local) = kernel.signals().iter().find(|s| s.kind == SignalKind::Local) {
                let explained = explain(kernel, &step.state, &step.event, Some(&local.name));
                assert!(explained.unwrap().chains.iter().all(|chain| !chain.causes.is_empty()));
            }
        }
    }
    assert!(cycles > 100 && chains > 1000, "{cycles} cycles, {chains} chains");
}

fn check_chain(explanation: &Explanation, name: &str, present: bool) {
    let [chain] = explanation.chains.as_slice() else { panic!("an output has one incarnation") };
    assert_eq!(chain.status, if present { Presence::Present } else { Presence::Absent });
    assert_eq!(explanation.cycle, []);
    let is_about =
        |text: &str| text.split([' ', '(']).next() == Some(name) && !text.contains("previous");
    assert!(
        !chain.causes[1..].iter().any(|cause| is_about(&cause.text)),
        "circular: {explanation}"
    );
    for (index, cause) in chain.causes.iter().enumerate().take(MAX_CAUSES - 1) {
        let promises = cause.text.ends_with(" ran") || cause.text.ends_with(" cannot run");
        let has_reason = chain.causes.get(index + 1).is_some_and(|next| next.depth > cause.depth);
        assert!(has_reason || !promises, "no reason for `{}`: {:#?}", cause.text, chain.causes);
    }
}
