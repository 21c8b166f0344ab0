//! A circuit's meaning for one instance, as plainly as it can be written.

use lockstep_circuit::{Circuit, Cycle, CycleOperation, Effect, Formula, Literal, Step};
use lockstep_kernel::{Event, Kernel, Value};

pub struct Scalar<'a> {
    kernel: &'a Kernel,
    circuit: &'a Circuit,
    registers: Vec<bool>,
    slots: Vec<Value>,
}

impl<'a> Scalar<'a> {
    pub fn new(kernel: &'a Kernel, circuit: &'a Circuit) -> Scalar<'a> {
        let slots = circuit.slots.iter().map(|ty| ty.zero()).collect();
        Scalar { kernel, circuit, registers: vec![false; circuit.next.len()], slots }
    }

    /// `None` if the reaction fails, after which the slots mean nothing.
    pub fn react(&mut self, event: &Event) -> Option<Event> {
        let circuit = self.circuit;
        let mut wires = vec![false, true];
        for (signal, port) in self.kernel.inputs().iter().zip(&circuit.inputs) {
            let received = event.iter().find(|(present, _)| present == signal);
            wires.push(received.is_some());
            if let (Some(slot), Some((_, Some(value)))) = (port.value, received) {
                self.slots[slot.index()] = value.clone();
            }
        }
        wires.extend(&self.registers);
        wires.resize(circuit.wire_count, false);
        for step in &circuit.steps {
            match step {
                Step::Gate(gate) => {
                    let [a, b, c] = gate.inputs.map(|wire| u8::from(wires[wire.index()]));
                    wires[gate.output.index()] = gate.table >> (4 * a + 2 * b + c) & 1 == 1;
                }
                Step::Act { action, result } => {
                    let outcome = wires[action.guard.index()] && self.act(&action.effect)?;
                    result.iter().for_each(|wire| wires[wire.index()] = outcome);
                }
                Step::Cycle(cycle) => self.settle(cycle, &mut wires)?,
            }
        }
        if circuit.faults.iter().any(|(_, wire)| wires[wire.index()]) {
            return None;
        }
        self.registers = circuit.next.iter().map(|wire| wires[wire.index()]).collect();
        let ports = self.kernel.outputs().iter().zip(&circuit.outputs);
        let present = ports.filter(|(_, port)| wires[port.present.index()]);
        Some(
            present
                .map(|(&id, port)| (id, port.value.map(|slot| self.slots[slot.index()].clone())))
                .collect(),
        )
    }

    fn settle(&mut self, cycle: &Cycle, wires: &mut [bool]) -> Option<()> {
        let mut known: Vec<Option<bool>> = vec![None; cycle.nodes.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (index, node) in cycle.nodes.iter().enumerate() {
                let read =
                    |literal: &Literal| Some(known[literal.node.0 as usize]? != literal.negated);
                known[index] = match node {
                    _ if known[index].is_some() => continue,
                    CycleOperation::Import(wire) => Some(wires[wire.index()]),
                    CycleOperation::And(a, b) => match (read(a), read(b)) {
                        (Some(false), _) | (_, Some(false)) => Some(false),
                        (a, b) => a.and(b),
                    },
                    CycleOperation::Act { action, after } => match read(&action.guard) {
                        Some(true) if after.iter().all(|node| known[node.0 as usize].is_some()) => {
                            Some(self.act(&action.effect)?)
                        }
                        guard => guard.filter(|guard| !guard),
                    },
                };
                changed |= known[index].is_some();
            }
        }
        wires[cycle.stuck.index()] = known.contains(&None);
        for (wire, node) in &cycle.exports {
            wires[wire.index()] = known[node.0 as usize] == Some(true);
        }
        Some(())
    }

    fn act(&mut self, effect: &Effect) -> Option<bool> {
        match effect {
            Effect::Test(formula) => Some(self.value(formula)? == Value::Boolean(true)),
            Effect::Assign(assignments) => {
                for (slot, formula) in assignments {
                    self.slots[slot.index()] = self.value(formula)?;
                }
                Some(true)
            }
        }
    }

    fn value(&self, formula: &Formula) -> Option<Value> {
        match formula {
            Formula::Literal(value) => Some(value.clone()),
            Formula::Slot(slot) => Some(self.slots[slot.index()].clone()),
            Formula::Unary(operator, operand) => Some(operator.apply(&self.value(operand)?)),
            Formula::Binary(operator, a, b) => operator.apply(&self.value(a)?, &self.value(b)?),
        }
    }
}
