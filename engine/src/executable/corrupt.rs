//! A deliberate fault, with which tests show that validation notices one.

use lockstep_circuit::{Circuit, Gate, Step, Wire};

/// Inverts the gate that drives the first output to have one. If no output has, a new gate inverts
/// the first output, or else the first register.
pub(super) fn invert_a_gate(circuit: &mut Circuit) {
    for port in &circuit.outputs {
        for step in &mut circuit.steps {
            if let Step::Gate(gate) = step
                && gate.output == port.present
            {
                gate.table = !gate.table;
                return;
            }
        }
    }
    let first_output = circuit.outputs.first_mut().map(|port| &mut port.present);
    if let Some(wire) = first_output.or(circuit.next.first_mut()) {
        const NOT: u8 = 0x0f;
        let output = Wire(circuit.wire_count as u32);
        let inputs = [*wire, Wire::FALSE, Wire::FALSE];
        circuit.steps.push(Step::Gate(Gate { output, inputs, table: NOT }));
        circuit.wire_count += 1;
        *wire = output;
    }
}
