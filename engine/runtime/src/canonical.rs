//! Between registers and columns, and the canonical [`State`].

use lockstep_circuit::{Logic, SlotId};
use lockstep_kernel::{State, Value};

use crate::data::{Columns, Place};
use crate::machine::Compiled;
use crate::plane::Bits;
use crate::{LANES, Plane, transpose};

/// The results of `logic` in every lane.
pub(crate) fn evaluate(logic: &Logic, arguments: &[Plane]) -> Vec<Plane> {
    let mut results = vec![Plane::NONE; logic.results.len()];
    let mut wires = Vec::with_capacity(2 + logic.argument_count + logic.gates.len());
    for word in 0..8 {
        let arguments = arguments[..logic.argument_count].iter().map(|plane| plane.0[word]);
        for (result, bits) in results.iter_mut().zip(logic.evaluate(arguments, &mut wires)) {
            result.0[word] = bits;
        }
    }
    results
}

/// The results of `logic` in one lane.
pub(crate) fn evaluate_lane<'a, W: Bits>(
    logic: &'a Logic,
    arguments: &[W],
    lane: usize,
    wires: &'a mut Vec<u64>,
) -> impl Iterator<Item = bool> + 'a {
    wires.reserve(2 + logic.argument_count + logic.gates.len());
    let arguments =
        arguments[..logic.argument_count].iter().map(move |bits| bits.words()[lane / 64]);
    logic.evaluate(arguments, wires).map(move |bits| bits >> (lane % 64) & 1 == 1)
}

impl Compiled {
    pub fn place(&self, slot: SlotId) -> Place {
        self.plan.data.places[slot.index()]
    }

    pub fn is_terminated<W: Bits>(&self, registers: &[W], lane: usize) -> bool {
        let logic = &self.circuit.state_map.terminated;
        evaluate_lane(logic, registers, lane, &mut Vec::new()).all(|terminated| terminated)
    }

    /// `wires` is scratch space.
    pub fn read_state<W: Bits>(
        &self,
        (registers, columns): (&[W], &Columns),
        lane: usize,
        wires: &mut Vec<u64>,
    ) -> State {
        let mut decoded = evaluate_lane(&self.circuit.state_map.decode, registers, lane, wires);
        let word = |first: usize| {
            let bits = decoded.by_ref().take((self.bit_count - first).min(64)).enumerate();
            bits.fold(0, |word, (bit, value)| word | u64::from(value) << bit)
        };
        let words = (0..self.bit_count).step_by(64).map(word).collect();
        State { words, values: self.read_values(columns, lane, decoded) }
    }

    /// The states of a block's first `count` lanes.
    pub fn read_states(&self, registers: &[Plane], columns: &Columns, count: usize) -> Vec<State> {
        let mut decoded = evaluate(&self.circuit.state_map.decode, registers);
        let flags = decoded.split_off(self.bit_count);
        let width = 8 * self.initial.words.len();
        let mut rows = vec![0; count * width];
        transpose::to_rows(self.vectors, &decoded, width, &mut rows);
        let state = |(lane, row): (usize, &[u8])| State {
            words: row.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word)).collect(),
            values: self.read_values(columns, lane, flags.iter().map(|flag| flag.get(lane))),
        };
        rows.chunks_exact(width).enumerate().map(state).collect()
    }

    fn read_values(
        &self,
        columns: &Columns,
        lane: usize,
        in_scope: impl Iterator<Item = bool>,
    ) -> Vec<Option<Value>> {
        let get = |slot| columns.get(self.place(slot), lane);
        let homes = self.circuit.state_map.values.iter().zip(&self.initial.values);
        homes
            .zip(in_scope)
            .map(|((home, resting), in_scope)| match home.initialised {
                _ if !in_scope => resting.clone(),
                Some(flag) if get(flag) == Value::Boolean(false) => None,
                _ => Some(get(home.slot)),
            })
            .collect()
    }

    pub fn write_registers<W: Bits>(&self, registers: &mut [W], lane: usize, state: &State) {
        let (word, shift, bits) = (lane / 64, lane % 64, &state.words[..]);
        for register in &mut registers[..self.circuit.next.len()] {
            register.words_mut()[word] &= !(1 << shift);
        }
        for &(register, bit) in &self.circuit.state_map.register_bits {
            let value = bits[bit as usize / 64] >> (bit % 64) & 1;
            registers[register as usize].words_mut()[word] |= value << shift;
        }
    }

    pub fn write_values(&self, columns: &mut Columns, lane: usize, state: &State) {
        let homes = &self.circuit.state_map.values;
        assert_eq!(state.values.len(), homes.len(), "a state of another program");
        for (home, value) in homes.iter().zip(&state.values) {
            let place = self.place(home.slot);
            match value {
                Some(value) => columns.set(place, lane, value),
                None => columns.set(place, lane, &place.ty.zero()),
            }
            if let Some(flag) = home.initialised {
                columns.set(self.place(flag), lane, &Value::Boolean(value.is_some()));
            }
        }
    }

    /// The canonical bits of up to a block of states.
    pub fn bit_planes<'a>(&self, states: impl Iterator<Item = &'a State>) -> Vec<Plane> {
        let width = 8 * self.initial.words.len();
        let mut rows = Vec::with_capacity(LANES * width);
        for state in states {
            assert_eq!(8 * state.words.len(), width, "a state of another program");
            state.words.iter().for_each(|word| rows.extend(word.to_le_bytes()));
        }
        let mut planes = vec![Plane::NONE; self.bit_count];
        transpose::to_planes(self.vectors, &rows, width, &mut planes);
        planes
    }

    /// Loads the registers from the canonical bits, in the lanes of `mask`.
    pub fn write_bit_planes(&self, registers: &mut [Plane], bits: &[Plane], mask: Plane) {
        for register in &mut registers[..self.circuit.next.len()] {
            *register = *register & !mask;
        }
        for &(register, bit) in &self.circuit.state_map.register_bits {
            let register = &mut registers[register as usize];
            *register = *register | bits[bit as usize] & mask;
        }
    }
}
