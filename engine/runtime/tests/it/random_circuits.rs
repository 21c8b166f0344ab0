//! Every back end against the scalar reading, on circuits that small programs do not give: every
//! truth table, more living wires than registers, long cycles, and the extremes of each type.

use fastrand::Rng;
use lockstep_circuit::{
    Circuit, Cycle, CycleNode, CycleOperation, FaultKind, Gate, Literal, Options, Port, StateMap,
    Step, Wire,
};
use lockstep_kernel::{Event, Kernel, Type, Value};
use lockstep_runtime::{Backend, LANES, Machine, Position, Run};
use lockstep_trace::packed::Layout;

use crate::matrices::{Chunk, kernel};
use crate::scalar::Scalar;

/// Returns how many reactions succeeded, and how many failed.
fn agree(
    kernel: &Kernel,
    circuit: &Circuit,
    traces: &[Vec<Event>],
    layout: Layout,
) -> (u64, usize) {
    let instants = traces[0].len();
    let results = traces.iter().map(|trace| {
        let mut scalar = Scalar::new(kernel, circuit);
        trace.iter().map_while(|event| scalar.react(event)).collect::<Vec<Event>>()
    });
    let expected: Vec<_> = results.collect();
    let ends = expected.iter().enumerate().map(|(lane, all)| Position { lane, instant: all.len() });
    let failures: Vec<_> = ends.filter(|end| end.instant < instants).collect();
    let reactions = expected.iter().map(|all| all.len() as u64).sum();

    let mut chunk =
        Chunk::new(kernel, layout, (traces.len(), instants), |lane, at| &traces[lane][at]);
    for backend in Backend::available() {
        let machine = Machine::with_backend(kernel, circuit.clone(), backend).unwrap();
        let report = chunk.replay(&mut machine.lanes(traces.len()), &Run::default());
        assert_eq!((&report.failures, report.reactions), (&failures, reactions), "{backend}");
        for (lane, expected) in expected.iter().enumerate() {
            let mut instance = (lane % 8 == 0).then(|| machine.instance());
            for (instant, outputs) in expected.iter().enumerate() {
                assert_eq!(&chunk.output(lane, instant), outputs, "{backend}: {:?}", traces[lane]);
                if let Some(instance) = &mut instance {
                    assert_eq!(
                        instance.react(&traces[lane][instant]).as_ref(),
                        Some(outputs),
                        "{backend}"
                    );
                }
            }
        }
    }
    (reactions, failures.len())
}

fn names(prefix: &str, count: usize) -> String {
    (0..count).map(|index| format!("{prefix}{index}")).collect::<Vec<_>>().join(", ")
}

fn random_circuit(rng: &mut Rng, inputs: usize, outputs: usize) -> Circuit {
    let registers = rng.usize(..60);
    let mut count = (2 + inputs + registers) as u32;
    let mut steps = Vec::new();
    let mut faults = Vec::new();
    let (reach, has_cycles) = (rng.u32(3..400), rng.bool());
    let wire = |rng: &mut Rng, count: u32| match rng.u8(..4) {
        0 => Wire(rng.u32(..count)),
        _ => Wire(rng.u32(count.saturating_sub(reach)..count)),
    };
    for _ in 0..rng.usize(..500) {
        if has_cycles && rng.u8(..100) == 0 {
            let size = rng.u32(5..200);
            let mut nodes: Vec<_> =
                (0..4).map(|_| CycleOperation::Import(wire(rng, count))).collect();
            let mut literal =
                |end| Literal { node: CycleNode(rng.u32(..end)), negated: rng.bool() };
            nodes.extend((4..size).map(|index| {
                CycleOperation::And(
                    literal(index),
                    literal(if index % 32 == 4 { size } else { index }),
                )
            }));
            let exports =
                (0..3).map(|index| (Wire(count + index), CycleNode(size - 1 - index))).collect();
            faults.push((FaultKind::NonConstructive, Wire(count + 3)));
            steps.push(Step::Cycle(Cycle { nodes, exports, stuck: Wire(count + 3) }));
            count += 4;
        } else {
            let inputs = [(); 3].map(|()| wire(rng, count));
            steps.push(Step::Gate(Gate { output: Wire(count), inputs, table: rng.u8(..) }));
            count += 1;
        }
    }
    let port = |present| Port { present, value: None };
    Circuit {
        wire_count: count as usize,
        inputs: (0..inputs as u32).map(|index| port(Wire(2 + index))).collect(),
        outputs: (0..outputs).map(|_| port(wire(rng, count))).collect(),
        next: (0..registers).map(|_| wire(rng, count)).collect(),
        slots: Vec::new(),
        steps,
        faults,
        probes: Vec::new(),
        state_map: StateMap::default(),
    }
}

#[test]
fn random_gates_and_cycles_agree_with_the_scalar_reading() {
    let (mut reactions, mut failures) = (0, 0);
    for seed in 0..24 {
        let rng = &mut Rng::with_seed(seed);
        let (inputs, outputs) = (rng.usize(1..80), rng.usize(1..80));
        let (input_names, output_names) = (names("I", inputs), names("O", outputs));
        let kernel =
            kernel(&format!("module M: input {input_names}; output {output_names}; halt."));
        let circuit = random_circuit(rng, inputs, outputs);
        let mut trace = || (0..3).map(|_| lockstep_testkit::event(&kernel, rng)).collect();
        let traces: Vec<_> = (0..LANES + 3).map(|_| trace()).collect();
        let layout = [Layout::Planes, Layout::Rows][seed as usize % 2];
        let (succeeded, failed) = agree(&kernel, &circuit, &traces, layout);
        (reactions, failures) = (reactions + succeeded, failures + failed);
    }
    assert!(reactions > 15_000 && failures > 500, "{reactions} reactions, {failures} failures");
}

/// Tests within tests on a few variables, most of whose branches few lanes or none take.
fn branches(rng: &mut Rng, depth: u32) -> String {
    let [a, b] = [(); 2].map(|()| format!("x{}", rng.u8(..6)));
    let small = rng.u8(..3);
    match rng.u8(if depth == 0 { 0..5 } else { 4..12 }) {
        0 | 1 => format!("{a} := {small}"),
        2 => format!("{a} := {b}"),
        3 => format!("{a} := {b} + ?V / {}", if rng.u8(..12) == 0 { &a } else { "7" }),
        4 => format!("emit O{small}"),
        5 | 6 => format!("{}; {}", branches(rng, depth - 1), branches(rng, depth - 1)),
        choice => {
            let (then, otherwise) = (branches(rng, depth - 1), branches(rng, depth - 1));
            let test = match choice {
                7 => format!("present I{small}"),
                8 => format!("if ?V < {}", rng.i32(-5..60)),
                9 => format!("if {a} > {b}"),
                _ => format!("if {a} = {small}"),
            };
            format!("{test} then {then} else {otherwise} end")
        }
    }
}

#[test]
fn skipping_idle_branches_and_uniform_columns_changes_nothing() {
    let (mut reactions, mut failures) = (0, 0);
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let (variables, body) = (names("x", 6), branches(rng, 7));
        let shown: String = (0..6).map(|index| format!("emit X{index}(x{index});")).collect();
        let kernel = kernel(&format!(
            "module M: input I0, I1, I2, V: integer; output O0, O1, O2, {}: integer;
             var {variables}: integer in loop {body}; {shown} pause end end.",
            names("X", 6).replace(',', ": integer,"),
        ));
        let circuit = lockstep_circuit::compile(&kernel, &Options::default()).unwrap();
        let lanes = [2, 9, 130][seed as usize % 3];
        let mut trace = || (0..10).map(|_| lockstep_testkit::event(&kernel, rng)).collect();
        let traces: Vec<_> = (0..lanes).map(|_| trace()).collect();
        let (succeeded, failed) = agree(&kernel, &circuit, &traces, Layout::Planes);
        (reactions, failures) = (reactions + succeeded, failures + failed);
    }
    assert!(reactions > 10_000 && failures > 0, "{reactions} reactions, {failures} failures");
}

fn extremes(ty: Type) -> Vec<Value> {
    let reals = [0.0, -0.0, 1.0, -1.5, 0.1, 3e38, 1e-45, f64::MAX, 5e-324, f64::INFINITY, f64::NAN];
    let integers =
        [0, 1, -1, 2, 7, -7, 46_341, 16_777_217, i32::MAX - 1, i32::MAX, i32::MIN, i32::MIN + 1];
    match ty {
        Type::Boolean => [false, true].map(Value::Boolean).into(),
        Type::Integer => integers.map(Value::Integer).into(),
        Type::Float => reals.map(|real| Value::Float(real as f32)).into(),
        Type::Double => reals.map(Value::Double).into(),
        Type::String => ["", "a", "b", "ab"].map(|text| Value::String(text.into())).into(),
    }
}

#[test]
fn every_operator_agrees_on_the_extremes_of_its_type() {
    let arithmetic = ["?A + ?B", "?A - ?B", "?A * ?B", "?A / ?B", "-?A", "?B"];
    let order = ["?A < ?B", "?A <= ?B", "?A > ?B", "?A >= ?B"];
    let cases: [(Type, &[&str], &[&str]); 6] = [
        (Type::Boolean, &["?A and ?B", "?A or ?B", "not ?A"], &[]),
        (Type::Integer, &arithmetic, &order),
        (Type::Integer, &["?A mod ?B", "?A / 7", "?A mod -1"], &["?A = 7", "-7 < ?B"]),
        (Type::Float, &arithmetic, &order),
        (Type::Double, &arithmetic, &order),
        (Type::String, &["?B", "\"ab\""], &["?A = \"\"", "\"a\" <> ?B"]),
    ];
    for (ty, values, tests) in cases {
        let tests = tests.iter().chain(&["?A = ?B", "?A <> ?B"]).map(|test| (Type::Boolean, test));
        let (mut outputs, mut body) = (String::new(), String::new());
        for (index, (ty, expression)) in values.iter().map(|it| (ty, it)).chain(tests).enumerate() {
            outputs += &format!("output O{index}: {ty};");
            body += &format!("emit O{index}({expression});");
        }
        let kernel = kernel(&format!("module M: input A: {ty}, B: {ty}; {outputs} {body} halt."));
        let circuit = lockstep_circuit::compile(&kernel, &Options::default()).unwrap();
        let all = extremes(ty);
        let pairs = all.iter().flat_map(|a| all.iter().map(move |b| [a, b]));
        let event = |pair: [&Value; 2]| {
            kernel.inputs().iter().copied().zip(pair.map(|it| Some(it.clone()))).collect()
        };
        let traces: Vec<_> = pairs.cycle().take(LANES).map(|pair| vec![event(pair)]).collect();
        let (_, failures) = agree(&kernel, &circuit, &traces, Layout::Planes);
        assert_eq!(failures > 0, ty == Type::Integer, "only a division by zero fails");
    }
}
