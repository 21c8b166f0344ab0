//! Between a circuit's registers and slots, and the canonical state.

use crate::{Gate, SlotId, Wire};

/// A function from bits to bits. Its wires are the two constants, the arguments, then the gates.
#[derive(Clone, Debug, Default)]
pub struct Logic {
    pub argument_count: usize,
    pub gates: Vec<Gate>,
    pub results: Vec<Wire>,
}

/// Where one value of the canonical state is kept.
#[derive(Clone, Copy, Debug)]
pub struct ValueHome {
    pub slot: SlotId,
    /// In a strict program, a boolean slot that is false while the value is uninitialised.
    pub initialised: Option<SlotId>,
}

#[derive(Clone, Debug, Default)]
pub struct StateMap {
    /// To load a state: pairs of a register and a canonical bit. A register is true if one of its
    /// bits is.
    pub register_bits: Vec<(u32, u32)>,
    /// One for each of the layout's holders. To load a state, copy each value to its slot.
    pub values: Vec<ValueHome>,
    /// From the registers to the canonical bits, and then to a flag for each value. Where the flag
    /// is false, the canonical value is the holder's resting one, whatever the slot holds.
    pub decode: Logic,
    /// From the registers to one bit: whether the program has terminated.
    pub terminated: Logic,
    /// From the canonical bits of a checked state to one bit: whether it satisfies what the
    /// optimiser proved of every reachable state. A state that does not must be refused.
    pub admits: Logic,
}

impl Logic {
    /// The results for 64 lanes. `wires` is scratch space.
    pub fn evaluate<'a>(
        &'a self,
        arguments: impl IntoIterator<Item = u64>,
        wires: &'a mut Vec<u64>,
    ) -> impl ExactSizeIterator<Item = u64> + 'a {
        wires.clear();
        wires.extend([0, u64::MAX]);
        wires.extend(arguments);
        assert_eq!(wires.len(), 2 + self.argument_count);
        for gate in &self.gates {
            wires.push(gate.apply(gate.inputs.map(|input| wires[input.index()])));
        }
        self.results.iter().map(|result| wires[result.index()])
    }
}
