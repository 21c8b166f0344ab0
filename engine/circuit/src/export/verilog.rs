//! Verilog-2001.

use std::fmt::{self, Write};

use super::expression;
use super::hardware::Hardware;
use crate::Wire;

pub(super) fn write(text: &mut String, hardware: &Hardware) -> fmt::Result {
    let name = |wire: Wire| match wire {
        Wire::FALSE | Wire::TRUE => format!("1'b{}", wire.0),
        _ => hardware.wire(wire),
    };
    let inputs = ["clk", "reset"].into_iter().chain(hardware.inputs.iter().map(String::as_str));
    let outputs = hardware.outputs.iter().map(|(port, _)| format!("  output wire {port}"));
    let ports: Vec<String> =
        inputs.map(|port| format!("  input wire {port}")).chain(outputs).collect();

    writeln!(text, "// Outputs follow the inputs within an instant, and a rising clk ends it.")?;
    // An escaped identifier is the same name as the plain one, and is never a keyword.
    writeln!(text, "module \\{} (\n{}\n);", hardware.name, ports.join(",\n"))?;
    for register in 0..hardware.next.len() {
        writeln!(text, "  reg r{register} = 1'b0;")?;
    }
    for gate in &hardware.gates {
        let function = expression(gate.table, &gate.inputs.map(name));
        writeln!(text, "  wire {} = {function};", name(gate.output))?;
    }
    for (port, wire) in &hardware.outputs {
        writeln!(text, "  assign {port} = {};", name(*wire))?;
    }
    writeln!(text, "  always @(posedge clk) begin")?;
    for (register, &next) in hardware.next.iter().enumerate() {
        writeln!(text, "    r{register} <= ~reset & {};", name(next))?;
    }
    writeln!(text, "  end\nendmodule")
}
