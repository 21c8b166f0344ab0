//! Circuit → operations, with a cell of its own for each wire.
//!
//! An input or a register is loaded just before its first use, and a result is stored as soon as
//! it is known, so that few wires are alive at once.

use lockstep_circuit::{Circuit, Effect, Step, Wire};

use super::{ARGUMENTS, Cell, Op, Plan, Sink, Source};
use crate::data::DataCompiler;
use crate::worklist::Component;

const A: u8 = ARGUMENTS[0];
const B: u8 = ARGUMENTS[1];
const C: u8 = ARGUMENTS[2];

/// What becomes of a wire beyond being read by steps.
#[derive(Clone, Copy)]
enum Duty {
    Store(Sink),
    /// The register that remembers it.
    Probe(u32),
    Fault,
}

struct Lowering<'a> {
    circuit: &'a Circuit,
    ops: Vec<Op>,
    cell_count: usize,
    cells: Vec<Option<Cell>>,
    duties: Vec<Vec<Duty>>,
    fault: Cell,
}

pub(super) fn lower(circuit: &Circuit) -> Plan {
    let mut lowering = Lowering::new(circuit);
    let mut data = DataCompiler::new(circuit);
    let mut components = Vec::new();
    lowering.define(Wire::FALSE, Cell::FALSE);
    lowering.define(Wire::TRUE, Cell::TRUE);
    for step in &circuit.steps {
        match step {
            Step::Gate(gate) => {
                let inputs = gate.inputs.map(|wire| lowering.cell(wire));
                let output = lowering.gate(inputs, gate.table);
                lowering.define(gate.output, output);
            }
            Step::Act { action, result } => {
                let guard = lowering.cell(action.guard);
                let mask = lowering.gate([guard, Cell::LIVE, Cell::FALSE], A & B);
                lowering.ops.push(Op::Act { action: data.action(&action.effect), mask });
                if let Some(result) = *result {
                    let is_test = matches!(action.effect, Effect::Test(_));
                    lowering.define(result, if is_test { mask } else { guard });
                }
            }
            Step::Cycle(cycle) => {
                let stuck = lowering.fresh();
                let exports = cycle.exports.iter().map(|&(_, node)| (lowering.fresh(), node.0));
                let exports = exports.collect();
                let component =
                    Component::new(cycle, |wire| lowering.cell(wire), exports, stuck, &mut data);
                lowering.ops.push(Op::Settle { component: components.len() as u32 });
                for (&(wire, _), &(cell, _)) in cycle.exports.iter().zip(&component.exports) {
                    lowering.define(wire, cell);
                }
                lowering.define(cycle.stuck, stuck);
                components.push(component);
            }
        }
    }
    for wire in 2..circuit.register(circuit.next.len()).0 {
        if !lowering.duties[wire as usize].is_empty() {
            lowering.cell(Wire(wire));
        }
    }
    let has_faults = lowering.fault != Cell::FALSE;
    if has_faults {
        lowering.ops.push(Op::Store { from: lowering.fault, to: Sink::Fault });
    }
    Plan {
        ops: lowering.ops,
        cell_count: lowering.cell_count,
        input_count: circuit.inputs.len(),
        output_count: circuit.outputs.len(),
        bank_size: circuit.next.len() + circuit.probes.len(),
        has_faults,
        components,
        data: data.finish(),
    }
}

impl<'a> Lowering<'a> {
    fn new(circuit: &'a Circuit) -> Lowering<'a> {
        let mut duties = vec![Vec::new(); circuit.wire_count];
        for (port, output) in (0..).zip(&circuit.outputs) {
            duties[output.present.index()].push(Duty::Store(Sink::Output(port)));
        }
        for (register, wire) in (0..).zip(&circuit.next) {
            duties[wire.index()].push(Duty::Store(Sink::Next(register)));
        }
        for (register, (_, wire)) in (circuit.next.len() as u32..).zip(&circuit.probes) {
            duties[wire.index()].push(Duty::Probe(register));
        }
        for (_, wire) in &circuit.faults {
            duties[wire.index()].push(Duty::Fault);
        }
        Lowering {
            circuit,
            ops: Vec::with_capacity(2 * circuit.steps.len()),
            cell_count: Cell::RESERVED,
            cells: vec![None; circuit.wire_count],
            duties,
            fault: Cell::FALSE,
        }
    }

    fn fresh(&mut self) -> Cell {
        self.cell_count += 1;
        Cell(self.cell_count as u32 - 1)
    }

    fn gate(&mut self, inputs: [Cell; 3], table: u8) -> Cell {
        let to = self.fresh();
        self.ops.push(Op::Gate { to, inputs, table });
        to
    }

    fn load(&mut self, from: Source) -> Cell {
        let to = self.fresh();
        self.ops.push(Op::Load { to, from });
        to
    }

    /// The wire's cell. Only an input or a register can be met before it has one.
    fn cell(&mut self, wire: Wire) -> Cell {
        self.cells[wire.index()].unwrap_or_else(|| {
            let source = match wire.0.checked_sub(self.circuit.register(0).0) {
                Some(register) => {
                    assert!((register as usize) < self.circuit.next.len(), "{wire:?} is not set");
                    Source::Register(register)
                }
                None => Source::Input(wire.0 - 2),
            };
            let cell = self.load(source);
            self.define(wire, cell);
            cell
        })
    }

    fn define(&mut self, wire: Wire, cell: Cell) {
        self.cells[wire.index()] = Some(cell);
        for duty in std::mem::take(&mut self.duties[wire.index()]) {
            match duty {
                Duty::Store(to) => self.ops.push(Op::Store { from: cell, to }),
                Duty::Probe(register) => {
                    let earlier = self.load(Source::Register(register));
                    let from = self.gate([earlier, cell, Cell::FALSE], A | B);
                    self.ops.push(Op::Store { from, to: Sink::Next(register) });
                }
                Duty::Fault => self.fault = self.gate([cell, Cell::LIVE, self.fault], A & B | C),
            }
        }
    }
}
