//! Many instances of one program, in blocks of [`LANES`].

use std::ops::Range;

use lockstep_kernel::State;

use crate::canonical::evaluate;
use crate::data::Columns;
use crate::plane::Bits;
use crate::replay::{self, Blocks};
use crate::{Inputs, LANES, Machine, Outputs, Plane, Report, Run};

/// Instances that keep their state as planes and columns, and react in place.
#[derive(Clone)]
pub struct Lanes {
    machine: Machine,
    count: usize,
    /// Block after block.
    registers: Vec<Plane>,
    /// One for each block; none if the state has no values.
    columns: Vec<Columns>,
    /// One for each block; none until a replay has a failure.
    stopped: Vec<Plane>,
}

impl Lanes {
    pub(crate) fn new(machine: Machine, count: usize) -> Lanes {
        let (compiled, blocks) = (&*machine.0, count.div_ceil(LANES));
        let registers = vec![Plane::NONE; blocks * compiled.circuit.next.len()];
        let mut lanes =
            Lanes { machine, count, registers, columns: Vec::new(), stopped: Vec::new() };
        lanes.fill_values(None);
        lanes
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub fn heap_bytes(&self) -> usize {
        let columns = self.columns.iter().map(|block| size_of::<Columns>() + block.heap_bytes());
        (self.registers.len() + self.stopped.len()) * size_of::<Plane>() + columns.sum::<usize>()
    }

    /// One instant. A lane that fails keeps its state, and takes part in the next call.
    pub fn react(&mut self, inputs: &Inputs, outputs: Outputs, run: &Run) -> Report {
        assert_eq!(inputs.instants, 1, "a reaction is one instant");
        self.run(inputs, outputs, run)
    }

    /// Many instants; call it again for the next chunk. A lane that fails keeps the state before
    /// its failing instant, and stays stopped until it is given a state.
    pub fn replay(&mut self, inputs: &Inputs, outputs: Outputs, run: &Run) -> Report {
        let report = self.run(inputs, outputs, run);
        for failure in &report.failures {
            self.stopped.resize(self.count.div_ceil(LANES), Plane::NONE);
            self.stopped[failure.lane / LANES].set(failure.lane % LANES, true);
        }
        report
    }

    fn run(&mut self, inputs: &Inputs, outputs: Outputs, run: &Run) -> Report {
        let Lanes { machine, count, registers, columns, stopped } = self;
        let blocks = Blocks { lanes: 0..*count, registers, columns };
        replay::run(&machine.0, blocks, stopped, (inputs, outputs), run)
    }

    pub fn is_stopped(&self, lane: usize) -> bool {
        self.stopped.get(lane / LANES).is_some_and(|stopped| stopped.get(lane % LANES))
    }

    pub fn is_terminated(&self, lane: usize) -> bool {
        self.machine.0.is_terminated(&self.registers[self.registers_of_lane(lane)], lane % LANES)
    }

    pub fn terminated_count(&self) -> usize {
        let logic = &self.machine.circuit().state_map.terminated;
        let in_block = |block| {
            let terminated = evaluate(logic, &self.registers[self.registers_of(block)])[0];
            (terminated & Plane::first(self.lanes_in(block))).count()
        };
        (0..self.count.div_ceil(LANES)).map(in_block).sum()
    }

    pub fn state(&self, lane: usize) -> State {
        let registers = &self.registers[self.registers_of_lane(lane)];
        let block = (registers, self.columns_of(lane / LANES));
        self.machine.0.read_state(block, lane % LANES, &mut Vec::new())
    }

    /// The states of a block's lanes.
    pub fn states(&self, block: usize) -> Vec<State> {
        let registers = &self.registers[self.registers_of(block)];
        self.machine.0.read_states(registers, self.columns_of(block), self.lanes_in(block))
    }

    /// A block's canonical bits, a plane for each. Lanes past the last are zero.
    pub fn bit_planes(&self, block: usize) -> Vec<Plane> {
        let decode = &self.machine.circuit().state_map.decode;
        let planes = evaluate(decode, &self.registers[self.registers_of(block)]);
        let used = Plane::first(self.lanes_in(block));
        planes[..self.machine.0.bit_count].iter().map(|&plane| plane & used).collect()
    }

    pub fn set_state(&mut self, lane: usize, state: &State) {
        let (registers, block, lane) = (self.registers_of_lane(lane), lane / LANES, lane % LANES);
        self.machine.0.write_registers(&mut self.registers[registers], lane, state);
        if let Some(columns) = self.columns.get_mut(block) {
            self.machine.0.write_values(columns, lane, state);
        }
        if let Some(stopped) = self.stopped.get_mut(block) {
            stopped.set(lane, false);
        }
    }

    /// Sets the first lanes of a block.
    pub fn set_states(&mut self, block: usize, states: &[&State]) {
        assert!(states.len() <= self.lanes_in(block), "more states than lanes");
        let bits = self.machine.0.bit_planes(states.iter().copied());
        self.load_bits(block, &bits, Plane::first(states.len()));
        if let Some(columns) = self.columns.get_mut(block) {
            for (lane, state) in states.iter().enumerate() {
                self.machine.0.write_values(columns, lane, state);
            }
        }
    }

    /// Sets a block's canonical bits, which are those of checked states, and leaves its values.
    /// Returns false, and changes nothing, unless [`Machine::admits`] holds in every lane.
    pub fn set_bit_planes(&mut self, block: usize, bits: &[Plane]) -> bool {
        let used = Plane::first(self.lanes_in(block));
        let admitted = evaluate(&self.machine.circuit().state_map.admits, bits)[0] & used == used;
        if admitted {
            self.load_bits(block, bits, used);
        }
        admitted
    }

    /// Gives every lane this state.
    pub fn fill(&mut self, state: &State) {
        let mut bits = vec![0u64; self.machine.circuit().next.len()];
        self.machine.0.write_registers(&mut bits, 0, state);
        let block = bits.iter().map(|&bit| if bit == 1 { Plane::ALL } else { Plane::NONE });
        self.registers.iter_mut().zip(block.cycle()).for_each(|(register, bits)| *register = bits);
        self.fill_values(Some(state));
        self.stopped.clear();
    }

    /// Gives every lane the initial state.
    pub fn reset(&mut self) {
        self.registers.fill(Plane::NONE);
        self.fill_values(None);
        self.stopped.clear();
    }

    fn fill_values(&mut self, state: Option<&State>) {
        let compiled = &*self.machine.0;
        let state = state.unwrap_or(&compiled.initial);
        if !state.values.is_empty() {
            let mut block = Columns::new(compiled.plan.data.persistent, Plane::WORDS);
            (0..LANES.min(self.count))
                .for_each(|lane| compiled.write_values(&mut block, lane, state));
            self.columns.clear();
            self.columns.resize(self.count.div_ceil(LANES), block);
        }
    }

    fn load_bits(&mut self, block: usize, bits: &[Plane], lanes: Plane) {
        let registers = self.registers_of(block);
        self.machine.0.write_bit_planes(&mut self.registers[registers], bits, lanes);
        if let Some(stopped) = self.stopped.get_mut(block) {
            *stopped = *stopped & !lanes;
        }
    }

    fn lanes_in(&self, block: usize) -> usize {
        self.count.saturating_sub(block * LANES).min(LANES)
    }

    fn registers_of(&self, block: usize) -> Range<usize> {
        let size = self.machine.circuit().next.len();
        block * size..(block + 1) * size
    }

    fn registers_of_lane(&self, lane: usize) -> Range<usize> {
        assert!(lane < self.count, "there is no lane {lane}");
        self.registers_of(lane / LANES)
    }

    fn columns_of(&self, block: usize) -> &Columns {
        static NO_VALUES: Columns = Columns::EMPTY;
        self.columns.get(block).unwrap_or(&NO_VALUES)
    }
}
