//! An outside check: the exported Verilog of every pure program runs its traces under Verilator.
//! `LOCKSTEP_TEST_VERILATOR` is the path of `verilator`.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use lockstep_engine::unstable::{Executable, ExportFormat, Tuning};
use lockstep_kernel::Event;
use lockstep_trace::{Outcome, Ports};

use crate::support::{Specimen, corpus_cases, examples};

/// The most inputs, and the most outputs with `failed`, that the bench has room for.
const WIDTH: usize = 128;

/// Reads lines of a program's number, the reset and the inputs, and prints the outputs of each.
const DRIVER: &str = r#"
#include <iostream>
#include <string>
#include "Vbench.h"
int main() {
  Vbench bench;
  int program, reset;
  for (std::string bits; std::cin >> program >> reset >> bits;) {
    bench.chosen = program;
    bench.reset = reset;
    for (int word = 0; word < 4; word++) bench.inputs[word] = 0;
    for (int bit = 0; bit < 128; bit++) bench.inputs[bit / 32] |= (bits[bit] & 1u) << bit % 32;
    bench.clk = 0;
    bench.eval();
    for (int bit = 0; bit < 128; bit++) bits[bit] = '0' + (bench.outputs[bit / 32] >> bit % 32 & 1);
    if (!reset) std::cout << bits << '\n';
    bench.clk = 1;
    bench.eval();
  }
}
"#;

/// One design with every program in it, since each build has a large fixed cost.
fn design(programs: &[(Specimen, Executable)]) -> String {
    let (mut modules, mut bench) = (String::new(), String::new());
    for (index, (_, program)) in programs.iter().enumerate() {
        let (own, unique) =
            (format!("module \\{} ", program.kernel().name()), format!("module p{index} "));
        modules += &program.export(ExportFormat::Verilog).unwrap().replacen(&own, &unique, 1);
        let (inputs, outputs) = (program.interface().inputs(), program.interface().outputs());
        assert!(inputs.len() <= WIDTH && outputs.len() < WIDTH);
        let mut ports = format!(".clk(clk), .reset(reset), .terminated(), .failed(o{index}[0])");
        for (bit, port) in inputs.iter().enumerate() {
            write!(ports, ", .i_{}(inputs[{bit}])", port.name).unwrap();
        }
        for (bit, port) in (1..).zip(outputs.iter()) {
            write!(ports, ", .o_{}(o{index}[{bit}])", port.name).unwrap();
        }
        writeln!(bench, "wire [{}:0] o{index}; p{index} u{index}({ports});", outputs.len())
            .unwrap();
    }
    let arms = (0..programs.len()).map(|index| format!("{index}: outputs = 128'(o{index});\n"));
    format!(
        "{modules}module bench(input clk, input reset, input [31:0] chosen, input [127:0] inputs,
         output logic [127:0] outputs);\n{bench}always_comb case (chosen)\n{}default: outputs = 0;
         endcase\nendmodule\n",
        arms.collect::<String>()
    )
}

fn bits(ports: &Ports, event: &Event) -> String {
    let is_present = |id| event.iter().any(|(present, _)| *present == id);
    ports.iter().map(|port| if is_present(port.id) { '1' } else { '0' }).collect()
}

fn run(command: &mut Command, folder: &Path) -> String {
    let output =
        command.current_dir(folder).output().unwrap_or_else(|it| panic!("{command:?}: {it}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn exported_verilog_gives_the_stated_outputs() {
    let Some(verilator) = std::env::var_os("LOCKSTEP_TEST_VERILATOR") else { return };
    let cases = [corpus_cases(&["pure", "causality"]), examples()].concat();
    let programs: Vec<(Specimen, Executable)> = (cases.iter().map(Specimen::load))
        .filter(|specimen| specimen.kernel.is_pure())
        .map(|it| (Executable::compile(&it.sources, &Tuning::default()).unwrap(), it))
        .map(|(program, specimen)| (specimen, program))
        .collect();

    let (mut stimulus, mut expected) = (String::new(), Vec::new());
    for (index, (specimen, program)) in programs.iter().enumerate() {
        let interface = program.interface();
        for trace in &specimen.traces {
            writeln!(stimulus, "{index} 1 {:0<WIDTH$}", "").unwrap();
            for instant in trace {
                let inputs = bits(interface.inputs(), &instant.inputs);
                writeln!(stimulus, "{index} 0 {inputs:0<WIDTH$}").unwrap();
                let outputs = match instant.result.as_ref().unwrap() {
                    Outcome::Outputs(event) => format!("0{}", bits(interface.outputs(), event)),
                    Outcome::Error(_) => "1".to_owned(),
                };
                expected.push((format!("{outputs:0<WIDTH$}"), &specimen.name, instant.line));
            }
        }
    }

    let folder = tempfile::tempdir().unwrap();
    let files =
        [("bench.sv", design(&programs)), ("main.cpp", DRIVER.into()), ("stimulus", stimulus)];
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let mut build = Command::new(verilator);
    build.args(["--cc", "--exe", "--build", "--top-module", "bench", "--output-split", "0"]);
    build.args(["-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0", "bench.sv", "main.cpp"]);
    run(&mut build, folder.path());
    let stimulus = std::fs::File::open(folder.path().join("stimulus")).unwrap();
    let printed =
        run(Command::new(folder.path().join("obj_dir/Vbench")).stdin(stimulus), folder.path());

    assert_eq!(printed.lines().count(), expected.len());
    for (found, (expected, name, line)) in printed.lines().zip(&expected) {
        assert_eq!(found, expected, "{name}, line {line}");
    }
    println!("{} programs, {} instants", programs.len(), expected.len());
}
