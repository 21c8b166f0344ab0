//! The Verilog is run under Verilator by the tests of `lockstep-engine`.

use lockstep_kernel::{Builder, Expression, Signal, SignalKind, Span, Statement, Type, Value};
use lockstep_testkit::{Case, Profile};
use rustc_hash::FxHashMap;

use super::*;

/// One clock cycle of a BLIF model whose tables are in order. Returns what the latches take next.
fn simulate(blif: &str, values: &mut FxHashMap<String, bool>) -> Vec<(String, bool)> {
    let (mut table, mut latches) = (Vec::new(), Vec::new());
    for line in blif.lines() {
        match line.split(' ').collect::<Vec<_>>()[..] {
            [".latch", next, register, "0"] => {
                values.entry(register.to_owned()).or_insert(false);
                latches.push((register, next));
            }
            [".names", ref wires @ ..] => {
                table = wires.to_vec();
                values.insert(table[table.len() - 1].to_owned(), false);
            }
            [".model" | ".inputs" | ".outputs" | ".end", ..] => {}
            [ref row @ .., "1"] => {
                let (output, inputs) = table.split_last().unwrap();
                assert_eq!(row.concat().len(), inputs.len());
                let matches = |(symbol, input): (char, &&str)| {
                    symbol == '-' || values[*input] == (symbol == '1')
                };
                if row.concat().chars().zip(inputs).all(matches) {
                    values.insert((*output).to_owned(), true);
                }
            }
            _ => panic!("not BLIF: {line}"),
        }
    }
    latches.into_iter().map(|(register, next)| (register.to_owned(), values[next])).collect()
}

#[test]
fn blif_behaves_as_the_cbs_with_cycles_and_failures() {
    let mut failures = 0;
    for seed in 0..150 {
        let case = Case::new(seed, Profile::Pure);
        let kernel = &case.kernel;
        let passes = if seed % 2 == 0 { Passes::ALL } else { Passes::NONE };
        let blif = export(kernel, passes, ExportFormat::Blif).unwrap();
        let port =
            |prefix, &signal| format!("{prefix}_{}", identifier(&kernel.signal(signal).name));
        let mut values = FxHashMap::default();
        for step in case.trace(0, 12) {
            for signal in kernel.inputs() {
                values.insert(port("i", signal), step.event.iter().any(|(id, _)| id == signal));
            }
            let latched = simulate(&blif, &mut values);
            let outputs = step.expected.as_ref().map_or(&[][..], |reaction| &reaction.outputs);
            for signal in kernel.outputs() {
                let expected = outputs.iter().any(|(id, _)| id == signal);
                assert_eq!(values[&port("o", signal)], expected, "{case}");
            }
            assert_eq!(values["failed"], step.expected.is_err(), "{case}");
            assert_eq!(values["terminated"], step.state.is_terminated(kernel), "{case}");
            failures += usize::from(step.expected.is_err());
            values.extend(latched);
        }
    }
    assert!(failures > 50, "{failures}");
}

fn emitting(name: &str, value: Option<Value>) -> Kernel {
    let mut builder = Builder::new(name, Vec::new());
    let ty = value.as_ref().map(|_| Type::String);
    let signal = builder.signal(Signal { ty, ..Signal::pure(name, SignalKind::InputOutput) });
    builder.add(Statement::Emit { signal, value: value.map(Expression::Literal) }, Span::default());
    builder.finish().unwrap()
}

#[test]
fn names_and_strings_are_escaped() {
    let odd = emitting("a \"b\\$é", None);
    let spelled = "a$20$22b$5c$24$c3$a9";
    let verilog = export(&odd, Passes::ALL, ExportFormat::Verilog).unwrap();
    for part in ["module \\", "input wire i_", "output wire o_"] {
        assert!(verilog.contains(&format!("{part}{spelled}")), "{verilog}");
    }
    let blif = export(&odd, Passes::ALL, ExportFormat::Blif).unwrap();
    assert!(blif.starts_with(&format!(".model {spelled}\n.inputs i_{spelled}\n")), "{blif}");
    let dot = export(&odd, Passes::ALL, ExportFormat::Dot).unwrap();
    assert!(dot.starts_with(r#"digraph "a \"b\\$é" {"#), "{dot}");

    let valued = emitting("S", Some(Value::String("\\N&lt;\n".into())));
    let dot = export(&valued, Passes::ALL, ExportFormat::Dot).unwrap();
    assert!(dot.contains(r#"label="?S := \"\\N&amp;lt;\n\"""#), "{dot}");
}

#[test]
fn hardware_refuses_data() {
    let valued = emitting("S", Some(Value::String("".into())));
    for format in [ExportFormat::Verilog, ExportFormat::Blif] {
        assert_eq!(export(&valued, Passes::ALL, format).unwrap_err().code(), "unsupported");
    }
}
