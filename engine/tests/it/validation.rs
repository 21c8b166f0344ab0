//! Samples and full validation, on a sound circuit and on one with a corrupt gate.

use lockstep_engine::Value;
use lockstep_engine::unstable::{
    Audit, Checking, Executable, Population, Reproducer, Sample, Semantics, Tuning,
};
use lockstep_kernel::{Event, Reaction};
use lockstep_trace::packed::Layout;

use crate::replay::random_traces;
use crate::support::{METER, compile, events, frame, instant, outcomes, replay, replayer, sources};

/// What each path yields, with the number of reactions that it ran.
fn audits(program: &Executable, checking: Checking) -> Vec<(Audit, u64)> {
    let mut audits = Vec::new();
    for layout in [Layout::Rows, Layout::Planes] {
        for lanes in [1, 530] {
            let inputs = frame(program, &random_traces(program, lanes), layout);
            let mut replayer = replayer(program);
            let results = replayer.feed(&inputs, checking).unwrap();
            assert_eq!(outcomes(program, &results), replay(program, &inputs));
            audits.push((replayer.take_audit(), results.reactions()));
        }
        let mix = events(program, "Add(3) Tick; Share(0); ;");
        let lanes: Vec<&Event> = mix.iter().cycle().take(530).collect();
        let reaction =
            Population::new(program, 530).react(&instant(program, &lanes, layout), checking);
        audits.push((reaction.unwrap().audit, 530));
    }
    audits
}

#[test]
fn a_sound_circuit_passes_on_every_path() {
    let program = compile(METER);
    for (audit, reactions) in audits(&program, Checking::All) {
        assert_eq!((audit.checked, audit.mismatch_count), (reactions, 0));
    }
    for (audit, _) in audits(&program, Checking::Sample(200)) {
        assert!((1..=200).contains(&audit.samples.len()));
        audit.samples.iter().for_each(|sample| sample.check().unwrap());
    }
    assert!(audits(&program, Checking::Off).iter().all(|(audit, _)| audit.samples.is_empty()));
}

#[test]
fn a_corrupt_gate_is_caught_on_every_path() {
    let program = compile(METER).with_corrupt_gate();
    for (audit, _) in audits(&program, Checking::All) {
        assert!(audit.mismatch_count > 0 && (1..=8).contains(&audit.mismatches.len()));
    }
    for (audit, _) in audits(&program, Checking::Sample(200)) {
        assert!(audit.samples.iter().any(|sample| sample.check().is_err()));
    }
}

#[test]
fn samples_come_from_every_instant() {
    // Under corruption every sample is a mismatch, whose reference answer tells its instant.
    let program = compile(
        "module M: output O, N : integer;
         var n := 0 : integer in loop emit O; emit N(n); n := n + 1; pause end end end module",
    )
    .with_corrupt_gate();
    for lanes in [1, 2] {
        let inputs = frame(&program, &vec![vec![Event::new(); 6]; lanes], Layout::Planes);
        let mut replayer = replayer(&program);
        replayer.feed(&inputs, Checking::Sample(2000)).unwrap();
        let samples = replayer.take_audit().samples;
        let all: String = samples.iter().map(|it| it.check().unwrap_err().to_string()).collect();
        assert!((0..6).all(|instant| all.contains(&format!("{{O N({instant})}}"))), "{all}");
    }
}

#[test]
fn each_part_of_an_answer_is_compared() {
    let program = compile(METER);
    let [add, jam, stop] = &events(&program, "Add(3); Jam; Stop;")[..] else { unreachable!() };
    let state = program.react(&program.initial_state(), add).unwrap().next;
    let right = program.react(&state, add).unwrap();
    let check = |event: &Event, result| {
        Sample::new(&program, state.clone(), event.clone(), &result).check()
    };
    check(add, Ok(right.clone())).unwrap();
    check(jam, program.react(&state, jam)).unwrap();

    let other_value = vec![(right.outputs[0].0, Some(Value::Integer(7)))];
    let terminated = program.react(&state, stop).unwrap().next;
    let division = program.react(&state, &events(&program, "Share(0);")[0]);
    let wrong = [
        (add, Ok(Reaction { outputs: Vec::new(), ..right.clone() })),
        (add, Ok(Reaction { outputs: other_value, ..right.clone() })),
        (add, Ok(Reaction { next: state.clone(), ..right.clone() })),
        (add, Ok(Reaction { next: terminated, ..right.clone() })),
        (add, program.react(&state, jam)),
        (jam, Ok(right.clone())),
        (jam, division),
    ];
    for (event, result) in wrong {
        let reproducer = check(event, result).unwrap_err();
        let read = Reproducer::from_bytes(&reproducer.to_bytes()).unwrap();
        assert_eq!((read.program_id(), read.to_string()), (program.id(), reproducer.to_string()));
        assert!(!read.replay().unwrap().still_differs());
    }
}

#[test]
fn a_lasting_disagreement_is_reproduced() {
    // The logical semantics has a reaction here, and the constructive one has none.
    let text = "module M: output O; present O then emit O else emit O end end module";
    let tuning = Tuning { semantics: Some(Semantics::Lbs), ..Tuning::default() };
    let program = Executable::compile(&sources(text), &tuning).unwrap();
    let mut replayer = replayer(&program);
    replayer.feed(&frame(&program, &[[Event::new()]], Layout::Rows), Checking::All).unwrap();
    let bytes = replayer.take_audit().mismatches[0].to_bytes();
    let rerun = Reproducer::from_bytes(&bytes).unwrap().replay().unwrap();
    assert!(rerun.still_differs(), "{rerun}");
}

#[test]
fn a_failure_that_the_cbs_does_not_confirm_is_a_mismatch() {
    // With no output, the corrupt gate feeds a register. So the program starts anew in each
    // instant, beside its earlier self, and gets stuck from a state that it cannot have.
    let program =
        compile("module M: input A; await A; signal S in present S else emit S end end end module")
            .with_corrupt_gate();
    for lanes in [1, 2] {
        let inputs = frame(&program, &vec![events(&program, "; A;"); lanes], Layout::Rows);
        let mut replayer = replayer(&program);
        let errors = replayer.feed(&inputs, Checking::Off).unwrap().errors;
        assert_eq!(errors[0].code, "validation-mismatch");
        let audit = replayer.take_audit();
        assert_eq!(audit.mismatch_count, lanes as u64);
        let rerun = audit.mismatches[0].replay().unwrap().to_string();
        assert!(rerun.starts_with("an earlier reaction went wrong"), "{rerun}");
    }
}
