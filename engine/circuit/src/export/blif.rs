//! The Berkeley Logic Interchange Format. Latches are on the implicit global clock.

use std::fmt::{self, Write};

use super::hardware::Hardware;
use super::support;
use crate::Wire;
use crate::clauses::cubes;

pub(super) fn write(text: &mut String, hardware: &Hardware) -> fmt::Result {
    let name = |wire: Wire| match wire {
        Wire::FALSE => "zero".to_owned(),
        Wire::TRUE => "one".to_owned(),
        _ => hardware.wire(wire),
    };
    writeln!(text, ".model {}", hardware.name)?;
    if !hardware.inputs.is_empty() {
        writeln!(text, ".inputs {}", hardware.inputs.join(" "))?;
    }
    let outputs: Vec<&str> = hardware.outputs.iter().map(|(port, _)| port.as_str()).collect();
    writeln!(text, ".outputs {}", outputs.join(" "))?;
    for (register, &next) in hardware.next.iter().enumerate() {
        writeln!(text, ".latch {} r{register} 0", name(next))?;
    }
    writeln!(text, ".names zero\n.names one\n1")?;
    for gate in &hardware.gates {
        let places = support(gate.table);
        let wires = places.clone().map(|place| gate.inputs[place]).chain([gate.output]);
        writeln!(text, ".names {}", wires.map(name).collect::<Vec<_>>().join(" "))?;
        for cube in cubes(gate.table) {
            let symbol = |place: usize| cube[place].map_or('-', |it| if it { '1' } else { '0' });
            let row: String = places.clone().map(symbol).collect();
            writeln!(text, "{}", format!("{row} 1").trim_start())?;
        }
    }
    for (port, wire) in &hardware.outputs {
        writeln!(text, ".names {} {port}\n1 1", name(*wire))?;
    }
    writeln!(text, ".end")
}
