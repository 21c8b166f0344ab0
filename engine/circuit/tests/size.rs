//! How large circuits are. That they are right is tested in `lockstep-engine`, against the CBS.

use lockstep_circuit::{Circuit, CompileError, Options, Passes, Step, compile};
use lockstep_kernel::{Kernel, SourceFile, State};

fn kernel(body: &str) -> Kernel {
    let text = format!("module M: input A, B, C; output O, P;\n{body}\nend module");
    let files = [SourceFile { name: "test.strl".into(), text }];
    lockstep_syntax::compile(&files, &Default::default()).unwrap().kernel
}

fn circuit(body: &str, passes: Passes) -> Circuit {
    compile(&kernel(body), &Options { probes: false, passes }).unwrap()
}

/// Each level restarts all those inside it in the instant in which they end.
fn nested_loops(depth: usize) -> String {
    (0..depth).fold("pause".to_owned(), |inner, level| {
        format!(
            "loop signal S{level} in trap T{level} in
               [ {inner} || present A then emit S{level} end; await B; emit S{level}; exit T{level}
                 || loop present S{level} then emit O else emit P end; pause end ]
             end end end"
        )
    })
}

#[test]
fn nested_loops_grow_quadratically_at_most() {
    let [ten, twenty, forty] =
        [10, 20, 40].map(|depth| circuit(&nested_loops(depth), Passes::NONE).gate_count());
    assert!(twenty <= 4 * ten && forty <= 4 * twenty, "{ten}, {twenty}, {forty}");
    assert!(circuit(&nested_loops(20), Passes::ALL).gate_count() < twenty);
}

#[test]
fn a_long_program_grows_linearly() {
    let step = "abort [await A || await B]; sustain O when C; present A then emit P end;";
    let [short, long] = [100, 1000].map(|steps| circuit(&step.repeat(steps), Passes::NONE));
    assert!(long.gate_count() <= 11 * short.gate_count());
}

#[test]
fn a_count_is_a_counter() {
    let circuit = circuit("await 1000000 A; emit O", Passes::ALL);
    assert_eq!(circuit.next.len(), 22, "twenty bits, the pause, and started");
    assert!(circuit.gate_count() < 80, "{}", circuit.gate_count());
}

#[test]
fn a_pure_program_has_no_slots_actions_or_faults() {
    let circuit = circuit("loop [await A || await 3 B]; emit O each C", Passes::ALL);
    assert!(circuit.slots.is_empty() && circuit.faults.is_empty());
    assert!(circuit.steps.iter().all(|step| matches!(step, Step::Gate(_))));
}

#[test]
fn registers_that_follow_from_others_are_removed() {
    let twins = "loop await A; await B; emit O end || loop await A; await B; emit P end";
    assert_eq!(circuit(twins, Passes { registers: false, ..Passes::ALL }).next.len(), 5);
    assert_eq!(circuit(twins, Passes::ALL).next.len(), 2);
}

#[test]
fn a_state_that_the_optimiser_ruled_out_is_not_admitted() {
    let body = "loop await A; await B; emit O end || loop await A; await B; emit P end";
    let (kernel, circuit) = (kernel(body), circuit(body, Passes::ALL));
    let admits = |bits: [u64; 5]| {
        let mut state = State::initial(&kernel);
        (0..5).for_each(|bit| state.set_bit(bit, bits[bit] == 1));
        state.check(&kernel).unwrap();
        circuit.state_map.admits.evaluate(bits, &mut Vec::new()).all(|lanes| lanes & 1 == 1)
    };
    assert!(admits([0, 0, 0, 0, 0]) && admits([1, 1, 0, 1, 0]) && admits([1, 0, 1, 0, 1]));
    assert!(!admits([1, 1, 0, 0, 1]));
}

#[test]
fn a_small_cycle_becomes_straight_line_logic() {
    let body = "loop present A then present O then emit P end else present P then emit O end end; pause end";
    let has_cycle =
        |passes| circuit(body, passes).steps.iter().any(|step| matches!(step, Step::Cycle(_)));
    assert!(has_cycle(Passes { unroll: false, ..Passes::ALL }));
    assert!(!has_cycle(Passes::ALL));
}

#[test]
fn a_circuit_past_the_limit_is_refused() {
    let wide = format!("{} pause", "present A then emit O end;".repeat(20_000));
    let deep = (0..150).fold(wide, |inner, _| format!("loop abort {inner} when B end"));
    assert_eq!(compile(&kernel(&deep), &Options::default()).err(), Some(CompileError::TooLarge));
}

#[test]
fn counters_in_sequence_share_their_registers() {
    let registers = |body| circuit(body, Passes { registers: false, ..Passes::ALL }).next.len();
    assert_eq!(registers("await 1000 A; await 30 B; await 600 C"), 1 + 3 + 10);
    assert_eq!(registers("await 1000 A || await 30 B; await 600 C"), 1 + 3 + 10 + 10);
}
