//! Circuit → operations, with a cell of its own for each wire.
//!
//! An input or a register is loaded just before its first use, and a result is stored as soon as
//! it is known, so that few wires are alive at once.

use lockstep_circuit::{Circuit, Cycle, CycleOperation, Effect, Step, Wire};

use super::branches::{self, Stretch};
use super::implication::{Implications, ROOT};
use super::{ARGUMENTS, Cell, Op, Plan, Region, Sink, Source};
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
    /// In a region, the wires whose duties wait for its end, so that they are never skipped.
    deferred: Option<Vec<Wire>>,
    components: Vec<Component>,
    regions: Vec<Region>,
    data: DataCompiler,
}

type Stretches = std::iter::Peekable<std::vec::IntoIter<Stretch>>;

pub(super) fn lower(circuit: &Circuit) -> Plan {
    let mut lowering = Lowering::new(circuit);
    lowering.define(Wire::FALSE, Cell::FALSE);
    lowering.define(Wire::TRUE, Cell::TRUE);
    if circuit.steps.iter().any(|step| matches!(step, Step::Act { .. })) {
        let tree = Implications::new(circuit);
        let (steps, mut stretches) = (branches::order(circuit, &tree), Vec::new());
        branches::find_stretches((&steps, &tree), ROOT, 0..steps.len(), &mut stretches);
        lowering.steps(&steps, 0, &mut stretches.into_iter().peekable());
    } else {
        lowering.straight(&Vec::from_iter(&circuit.steps));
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
        components: lowering.components,
        regions: lowering.regions,
        data: lowering.data.finish(),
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
            deferred: None,
            components: Vec::new(),
            regions: Vec::new(),
            data: DataCompiler::new(circuit),
        }
    }

    /// Lowers `steps` from `start` on, with the stretches that begin among them.
    fn steps(&mut self, steps: &[&Step], mut start: usize, stretches: &mut Stretches) {
        while let Some(stretch) = stretches.next_if(|stretch| stretch.steps.start < steps.len()) {
            self.straight(&steps[start..stretch.steps.start]);
            start = stretch.steps.end;
            self.region(steps, stretch, stretches);
        }
        self.straight(&steps[start..]);
    }

    fn region(&mut self, steps: &[&Step], stretch: Stretch, inner: &mut Stretches) {
        let (head, is_outermost) = (self.cell(stretch.head), self.deferred.is_none());
        if is_outermost {
            let first_step_wire = self.circuit.register(self.circuit.next.len());
            for step in &steps[stretch.steps.clone()] {
                branches::for_each_operand(step, |wire| {
                    if wire < first_step_wire {
                        self.cell(wire);
                    }
                });
            }
            self.deferred = Some(Vec::new());
        }
        let (mask, region) = (self.live_part(head), self.regions.len());
        self.ops.push(Op::Skip { region: region as u32, mask });
        self.regions.push(Region { end: 0, results: Vec::new() });
        let first_cell = self.cell_count as u32;
        self.steps(&steps[..stretch.steps.end], stretch.steps.start, inner);
        // All that it writes, until the last uses are known.
        let results = (first_cell..self.cell_count as u32).map(Cell).collect();
        self.regions[region] = Region { end: self.ops.len(), results };
        self.ops.push(Op::Join { region: region as u32 });
        for wire in self.deferred.take_if(|_| is_outermost).into_iter().flatten() {
            let cell = self.cell(wire);
            self.define(wire, cell);
        }
    }

    fn straight(&mut self, mut steps: &[&Step]) {
        while let Some(step) = steps.first() {
            let mut taken = 1;
            match step {
                Step::Gate(gate) => {
                    let inputs = gate.inputs.map(|wire| self.cell(wire));
                    let output = self.gate(inputs, gate.table);
                    self.define(gate.output, output);
                }
                Step::Act { action, .. } => taken = self.actions(action.guard, steps),
                Step::Cycle(cycle) => self.cycle(cycle),
            }
            steps = &steps[taken..];
        }
    }

    /// Makes one action of the first steps, while they have this guard and up to a test. Returns
    /// how many they are.
    fn actions(&mut self, guard: Wire, steps: &[&Step]) -> usize {
        let guard = self.cell(guard);
        let (mut effects, mut tested) = (Vec::new(), None);
        while let Some(Step::Act { action, result }) = steps.get(effects.len())
            && self.cell(action.guard) == guard
        {
            effects.push(&action.effect);
            if let Effect::Test(_) = action.effect {
                tested = *result;
                break;
            }
            result.iter().for_each(|&result| self.define(result, guard));
        }
        let mask = self.live_part(guard);
        self.ops.push(Op::Act { action: self.data.action(&effects), mask });
        tested.into_iter().for_each(|result| self.define(result, mask));
        effects.len()
    }

    fn cycle(&mut self, cycle: &Cycle) {
        let imports = cycle.nodes.iter().zip(0..).filter_map(|(node, index)| match node {
            CycleOperation::Import(wire) => Some((self.cell(*wire), index)),
            _ => None,
        });
        let imports = imports.collect();
        let exports = cycle.exports.iter().map(|&(_, node)| (self.fresh(), node.0)).collect();
        let component = Component::new(cycle, (imports, exports), self.fresh(), &mut self.data);
        self.ops.push(Op::Settle { component: self.components.len() as u32 });
        for (&(wire, _), &(cell, _)) in cycle.exports.iter().zip(&component.exports) {
            self.define(wire, cell);
        }
        self.define(cycle.stuck, component.stuck);
        self.components.push(component);
    }

    fn live_part(&mut self, cell: Cell) -> Cell {
        self.gate([cell, Cell::LIVE, Cell::FALSE], A & B)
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
        if let Some(deferred) = &mut self.deferred {
            return deferred.push(wire);
        }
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
