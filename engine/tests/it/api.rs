//! The stable API.

use lockstep_engine::{Inputs, Program, Replayed, State, Type, Value};

use crate::support::{COUNTER, METER};

fn add(amount: i32) -> Inputs {
    Inputs::new().with_value("Add", Value::Integer(amount))
}

#[test]
fn a_program_describes_its_interface() {
    let program = Program::compile(METER).unwrap();
    assert_eq!(program.name(), "Meter");
    let inputs: Vec<_> = program.inputs().map(|signal| (signal.name(), signal.ty())).collect();
    assert_eq!(inputs[1..3], [("Share", Some(Type::Integer)), ("Tick", None)]);
    assert_eq!(program.outputs().len(), 4);
}

#[test]
fn the_id_follows_text_and_options_but_not_encoding() {
    let id = |builder: lockstep_engine::ProgramBuilder| builder.compile().unwrap().id().to_owned();
    let of = |bytes: &[u8]| Program::builder().source("main.strl", bytes);
    let plain = id(of(METER.as_bytes()));
    let windows = format!("\u{feff}{}", METER.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(id(of(&utf16)), plain);
    assert_ne!(id(of(METER.as_bytes()).strict(true)), plain);
    assert_ne!(id(of(METER.replace("await 3", "await 4").as_bytes())), plain);
}

#[test]
fn files_constants_and_the_main_module_are_options() {
    let files = Program::builder()
        .source(
            "a.strl",
            "module A: constant N : integer; output O : integer; emit O(N) end module",
        )
        .source("b.strl", "module B: output P; emit P end module")
        .main("A");
    let error = files.clone().compile().unwrap_err();
    assert_eq!(error.code(), "missing-constant");
    assert_eq!(error.diagnostics()[0].location().unwrap().file, "a.strl");

    let mut instance = files.constant("N", Value::Integer(7)).compile().unwrap().instance();
    assert_eq!(instance.react(&Inputs::new()).unwrap().value("O"), Some(&Value::Integer(7)));
    assert!(instance.is_terminated());
    assert_eq!(instance.react(&Inputs::new()).unwrap().iter().len(), 0);
}

#[test]
fn a_refused_instant_says_why_and_changes_nothing() {
    let mut instance = Program::compile(METER).unwrap().instance();
    instance.react(&add(5)).unwrap();
    let before = instance.state().to_bytes();
    let share = |by| Inputs::new().with_value("Share", Value::Integer(by));
    let refusals = [
        (Inputs::new().with("Tikc"), "unknown-signal", None),
        (Inputs::new().with("Add"), "bad-value", None),
        (Inputs::new().with_value("Tick", Value::Integer(1)), "bad-value", None),
        (Inputs::new().with_value("Add", Value::Double(1.0)), "bad-value", None),
        (add(1).with_value("Add", Value::Integer(2)), "bad-value", None),
        (share(2).with_value("Add", Value::Integer(2)), "broken-relation", Some(4)),
        (share(0).with("Tick"), "division-by-zero", Some(9)),
        (add(9).with("Jam").with("Tick"), "non-constructive", Some(16)),
    ];
    for (inputs, code, line) in refusals {
        let error = instance.react(&inputs).unwrap_err();
        assert_eq!((error.code(), error.locations().first().map(|at| at.line)), (code, line));
        assert_eq!(instance.state().to_bytes(), before, "{error}");
    }
    assert_eq!(instance.react(&add(1)).unwrap().to_string(), "Total(6)");
    assert_eq!(instance.instant(), 2);
}

#[test]
fn a_state_goes_on_where_it_was_taken_in_its_own_program_alone() {
    let program = Program::compile(METER).unwrap();
    let mut instance = program.instance();
    for _ in 0..3 {
        instance.react(&add(2).with("Tick")).unwrap();
    }
    let bytes = instance.state().to_bytes();
    let commented = Program::compile(&format!("% Only a comment differs.\n{METER}")).unwrap();
    let state = State::from_bytes(&commented, &bytes).unwrap();
    let next = add(1).with("Tick");
    let mut resumed = state.resume();
    assert_eq!(resumed.react(&next).unwrap().to_string(), "Total(7) Third Again");
    assert_eq!(resumed.instant(), 4);
    assert_eq!(
        state.replay(&[[next]]).unwrap()[0].reactions[0].to_string(),
        "Total(7) Third Again"
    );

    let other = Program::compile(COUNTER).unwrap();
    assert_eq!(State::from_bytes(&other, &bytes).unwrap_err().code(), "snapshot-mismatch");
}

#[test]
fn replay_gives_what_lone_instances_do() {
    let program = Program::compile(METER).unwrap();
    let trace = |lane: i32| -> Vec<Inputs> {
        let length = if lane % 100 == 1 { 600 } else { lane % 9 };
        let inputs = |at: i32| match (lane + at) % 300 {
            0 => Inputs::new().with("Jam"),
            step => add(step).with("Tick"),
        };
        (0..length).map(inputs).collect()
    };
    let traces: Vec<Vec<Inputs>> = (0..1025).map(trace).collect();
    let replayed = program.replay(&traces).unwrap();
    assert_eq!(replayed.len(), traces.len());
    for (trace, Replayed { reactions, error, .. }) in traces.iter().zip(&replayed) {
        let mut instance = program.instance();
        for (inputs, outputs) in trace.iter().zip(reactions) {
            assert_eq!(instance.react(inputs).as_ref(), Ok(outputs));
        }
        let next = trace.get(reactions.len()).map(|inputs| instance.react(inputs).unwrap_err());
        assert_eq!(&next, error);
    }
    assert!(replayed[1].error.is_some() && replayed[1].reactions.len() == 299);

    let misspelt = [[Inputs::from_iter(["tick"])]];
    assert_eq!(program.replay(&misspelt).unwrap_err().code(), "unknown-signal");
}

#[test]
fn everything_can_be_shared_between_threads() {
    fn is_shareable<T: Send + Sync>() {}
    is_shareable::<(Program, lockstep_engine::Instance, State, Replayed)>();
    let program = Program::compile(COUNTER).unwrap();
    let thirds = |mut instance: lockstep_engine::Instance| {
        let tick = Inputs::from_iter(["Tick"]);
        (0..10).filter(|_| instance.react(&tick).unwrap().is_present("Third")).count()
    };
    let instance = program.instance();
    assert_eq!(std::thread::spawn(move || thirds(instance)).join().unwrap(), 3);
}
