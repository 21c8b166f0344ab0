//! A pure program as a synchronous machine with no combinational loop: one clock cycle, one instant.

use lockstep_kernel::{Kernel, SignalId};

use super::identifier;
use crate::flat::{Flat, lit};
use crate::literal::Connectives;
use crate::{Circuit, CompileError, Gate, MAX_CIRCUIT_SIZE, Wire};

/// The prefixes `i_` and `o_` keep signals apart from keywords, from the other ports, and from the
/// other side of an `inputoutput`.
pub(super) struct Hardware {
    pub name: String,
    pub inputs: Vec<String>,
    /// The signals, then `terminated` and `failed`.
    pub outputs: Vec<(String, Wire)>,
    /// The next value of each register. All start false.
    pub next: Vec<Wire>,
    pub gates: Vec<Gate>,
}

impl Hardware {
    pub fn of(kernel: &Kernel, circuit: &Circuit) -> Result<Hardware, CompileError> {
        let mut flat = Flat::of(circuit, 2 * MAX_CIRCUIT_SIZE).ok_or(CompileError::TooLarge)?;
        let port = |prefix: &str, signal: &SignalId| {
            format!("{prefix}_{}", identifier(&kernel.signal(*signal).name))
        };
        // An instant that fails emits nothing and changes nothing.
        let failed = flat.any(circuit.faults.iter().map(|&(_, wire)| lit(wire)));
        let mut outputs = Vec::new();
        for (signal, output) in kernel.outputs().iter().zip(&circuit.outputs) {
            let present = flat.and(lit(output.present), !failed);
            outputs.push((port("o", signal), flat.wire(present)));
        }
        let mut next = Vec::new();
        for (index, &wire) in circuit.next.iter().enumerate() {
            let moved = flat.and(lit(wire), !failed);
            let held = flat.and(lit(circuit.register(index)), failed);
            let either = flat.or(moved, held);
            next.push(flat.wire(either));
        }
        outputs.push(("terminated".to_owned(), terminated(circuit, &mut flat)));
        outputs.push(("failed".to_owned(), flat.wire(failed)));
        Ok(Hardware {
            name: identifier(kernel.name()),
            inputs: kernel.inputs().iter().map(|signal| port("i", signal)).collect(),
            outputs,
            next,
            gates: flat.gates,
        })
    }

    /// The name of a wire other than the two constants.
    pub fn wire(&self, wire: Wire) -> String {
        let input = wire.index() - 2;
        match input.checked_sub(self.inputs.len()) {
            None => self.inputs[input].clone(),
            Some(register) if register < self.next.len() => format!("r{register}"),
            Some(_) => format!("w{}", wire.index()),
        }
    }
}

fn terminated(circuit: &Circuit, flat: &mut Flat) -> Wire {
    let logic = &circuit.state_map.terminated;
    let mut wires = vec![Wire::FALSE, Wire::TRUE];
    wires.extend((0..logic.argument_count).map(|index| circuit.register(index)));
    for gate in &logic.gates {
        wires.push(flat.gate(gate.inputs.map(|input| wires[input.index()]), gate.table));
    }
    wires[logic.results[0].index()]
}
