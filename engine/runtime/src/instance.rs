//! One instance, one reaction at a time. Each wire is a word, of which only the lowest bit counts.

use lockstep_kernel::{Event, Reaction, Row, State, Value};

use crate::Machine;
use crate::data::Columns;
use crate::machine::{Compiled, Traffic};
use crate::workspace::Workspace;

const LANE: u64 = 1;

/// One instance that keeps its registers between reactions. A failed reaction changes nothing.
#[derive(Clone)]
pub struct Instance {
    machine: Machine,
    lone: Lone,
    /// The values before this reaction, if the program has any.
    checkpoint: Option<Columns>,
}

/// Where a lone instance reacts.
#[derive(Clone)]
pub(crate) struct Lone {
    space: Workspace<u64>,
    inputs: Vec<u64>,
    outputs: Vec<u64>,
    /// Where the canonical state is decoded.
    wires: Vec<u64>,
}

impl Lone {
    pub fn new(compiled: &Compiled) -> Lone {
        let mut space = Workspace::new(&compiled.plan);
        space.set_live(LANE);
        // In whole bytes of a row.
        let ports = |count: usize| vec![0; count.next_multiple_of(8)];
        let (inputs, outputs) = (ports(compiled.inputs.len()), ports(compiled.outputs.len()));
        Lone { space, inputs, outputs, wires: Vec::new() }
    }

    pub fn react_from(
        &mut self,
        compiled: &Compiled,
        state: &State,
        inputs: &Row,
    ) -> Option<Reaction<Row>> {
        self.set_state(compiled, state);
        self.receive(compiled, inputs);
        self.run(compiled).then(|| {
            let space = (&self.space.registers[..], &self.space.data.columns);
            let next = compiled.read_state(space, 0, &mut self.wires);
            Reaction { outputs: self.output_row(compiled), next }
        })
    }

    fn set_state(&mut self, compiled: &Compiled, state: &State) {
        compiled.write_registers(&mut self.space.registers, 0, state);
        compiled.write_values(&mut self.space.data.columns, 0, state);
    }

    fn receive(&mut self, compiled: &Compiled, inputs: &Row) {
        compiled.receive_values(inputs, &mut self.space.data.columns, 0);
        self.receive_bits(&inputs.bits);
    }

    #[inline]
    fn receive_bits(&mut self, inputs: &[u8]) {
        for (ports, &byte) in self.inputs.as_chunks_mut::<8>().0.iter_mut().zip(inputs) {
            *ports = std::array::from_fn(|bit| u64::from(byte) >> bit);
        }
    }

    #[inline]
    fn run(&mut self, compiled: &Compiled) -> bool {
        let ports = (&self.inputs[..], &mut self.outputs[..]);
        let done = compiled.run(&mut self.space, ports, 1, Traffic::Cached) == 1;
        if !done {
            self.space.forget_failure();
        }
        done
    }

    #[inline]
    fn output_bits(&self, outputs: &mut [u8]) {
        // Word by word: a vector load of words that were just stored one by one would stall.
        let mut emitted = self.outputs.iter();
        for byte in outputs {
            let ports = emitted.by_ref().take(8);
            *byte = ports.fold(0, |byte: u8, &port| byte >> 1 | (port as u8) << 7);
        }
    }

    fn output_row(&self, compiled: &Compiled) -> Row {
        let mut present = Row::absent(compiled.outputs.len());
        self.output_bits(&mut present.bits);
        compiled.with_output_values(present, &self.space.data.columns, 0)
    }
}

impl Instance {
    pub(crate) fn new(machine: Machine) -> Instance {
        let compiled = &*machine.0;
        let mut lone = Lone::new(compiled);
        lone.set_state(compiled, &compiled.initial);
        let data = &compiled.plan.data;
        let checkpoint = (!data.is_empty()).then(|| Columns::new(data.persistent, 1));
        Instance { machine, lone, checkpoint }
    }

    /// The outputs, or `None` if the reaction fails.
    pub fn react(&mut self, event: &Event) -> Option<Event> {
        self.lone.receive(&self.machine.0, &Row::of(&self.machine.0.inputs, event));
        self.run().then(|| self.lone.output_row(&self.machine.0).to_event(&self.machine.0.outputs))
    }

    /// Reacts to a row of presence bits, port `i` being bit `i % 8` of byte `i / 8`, and fills one
    /// of outputs. Returns false, with no output present, if the reaction fails.
    #[inline]
    pub fn react_row(&mut self, inputs: &[u8], outputs: &mut [u8]) -> bool {
        let Lone { inputs: received, outputs: emitted, .. } = &self.lone;
        assert!(8 * inputs.len() == received.len() && 8 * outputs.len() == emitted.len());
        self.lone.receive_bits(inputs);
        if !self.run() {
            outputs.fill(0);
            return false;
        }
        self.lone.output_bits(outputs);
        true
    }

    #[inline]
    fn run(&mut self) -> bool {
        let Some(checkpoint) = &mut self.checkpoint else { return self.lone.run(&self.machine.0) };
        checkpoint.copy_first_lane(&self.lone.space.data.columns);
        let done = self.lone.run(&self.machine.0);
        if !done {
            self.lone.space.data.columns.copy_first_lane(checkpoint);
        }
        done
    }

    /// Gives a valued input the value that it has if the next row names it.
    pub fn set_input_value(&mut self, port: usize, value: &Value) {
        let slot = self.machine.circuit().inputs[port].value.expect("a valued input");
        self.lone.space.data.columns.set(self.machine.0.place(slot), 0, value);
    }

    /// The value of an output that the last row named. `None` for a pure one.
    pub fn output_value(&self, port: usize) -> Option<Value> {
        let slot = self.machine.circuit().outputs[port].value?;
        Some(self.lone.space.data.columns.get(self.machine.0.place(slot), 0))
    }

    pub fn state(&self) -> State {
        let Workspace { registers, data, .. } = &self.lone.space;
        self.machine.0.read_state((registers, &data.columns), 0, &mut Vec::new())
    }

    pub fn set_state(&mut self, state: &State) {
        self.lone.set_state(&self.machine.0, state);
    }

    pub fn is_terminated(&self) -> bool {
        self.machine.0.is_terminated(&self.lone.space.registers, 0)
    }

    /// For each of the circuit's probes, whether any reaction of this instance has reached it.
    pub fn reached(&self) -> Vec<bool> {
        let probes = &self.lone.space.registers[self.machine.circuit().next.len()..];
        probes.iter().map(|probe| probe & LANE != 0).collect()
    }
}
