//! An event as a bit for each port: the form in which sessions react.

use smallvec::{SmallVec, smallvec};

use crate::{Event, Kernel, Reaction, SignalId, Value};

/// An [`Event`] by *ports*, which are places in [`Kernel::inputs`] or in [`Kernel::outputs`]. With
/// no values and up to 128 ports, it takes no allocation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    /// Port `i` is bit `i % 8` of byte `i / 8`. Spare bits are zero.
    pub bits: SmallVec<[u8; 16]>,
    /// One for each port that is present and has a type, by rising port.
    pub values: Vec<(usize, Value)>,
}

impl Row {
    /// So many ports, with none present.
    #[inline]
    pub fn absent(ports: usize) -> Row {
        Row { bits: smallvec![0; ports.div_ceil(8)], values: Vec::new() }
    }

    /// These ports are present. Their values are for the caller to add.
    #[inline]
    pub fn of_bits(bits: &[u8]) -> Row {
        Row { bits: SmallVec::from_slice(bits), values: Vec::new() }
    }

    /// # Panics
    /// If the event has a signal that is not among `signals`.
    pub fn of(signals: &[SignalId], event: &Event) -> Row {
        let mut row = Row::absent(signals.len());
        for (signal, value) in event {
            let port = signals.binary_search(signal).expect("the signal is one of these ports");
            row.insert(port);
            row.values.extend(value.clone().map(|value| (port, value)));
        }
        row
    }

    pub fn to_event(&self, signals: &[SignalId]) -> Event {
        let mut values = self.values.iter().peekable();
        let entry = |port: usize| {
            let value = values.next_if(|(valued, _)| *valued == port);
            (signals[port], value.map(|(_, value)| value.clone()))
        };
        self.ports().map(entry).collect()
    }

    #[inline]
    pub fn contains(&self, port: usize) -> bool {
        self.bits[port / 8] >> (port % 8) & 1 == 1
    }

    /// Makes a port present. Its value, if it has a type, is for the caller to add.
    #[inline]
    pub fn insert(&mut self, port: usize) {
        self.bits[port / 8] |= 1 << (port % 8);
    }

    /// The ports that are present, in rising order.
    #[inline]
    pub fn ports(&self) -> impl Iterator<Item = usize> + Clone {
        set_bits(&self.bits)
    }
}

/// The places of the bits that are set, in rising order.
#[inline]
pub fn set_bits(bytes: &[u8]) -> impl Iterator<Item = usize> + Clone {
    bytes.chunks(8).enumerate().flat_map(|(place, chunk)| {
        let mut word = chunk.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte));
        std::iter::from_fn(move || {
            let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
            word &= word - 1;
            Some(64 * place + bit)
        })
    })
}

impl Reaction<Row> {
    pub fn with_event(self, kernel: &Kernel) -> Reaction {
        Reaction { outputs: self.outputs.to_event(kernel.outputs()), next: self.next }
    }
}

impl Reaction {
    pub fn with_row(self, kernel: &Kernel) -> Reaction<Row> {
        Reaction { outputs: Row::of(kernel.outputs(), &self.outputs), next: self.next }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_has_the_bits_and_values_of_its_event() {
        let signals: Vec<SignalId> = (0..200).map(|port| SignalId(3 * port + 1)).collect();
        let entry = |port: usize, value: Option<i32>| (signals[port], value.map(Value::Integer));
        let event = vec![entry(0, None), entry(9, Some(7)), entry(64, None), entry(199, Some(-1))];
        let row = Row::of(&signals, &event);
        let mut bits = [0; 25];
        (bits[0], bits[1], bits[8], bits[24]) = (1, 2, 1, 128);
        assert_eq!(row.bits[..], bits);
        assert_eq!(row.values, [(9, Value::Integer(7)), (199, Value::Integer(-1))]);
        assert_eq!(row.to_event(&signals), event);
    }
}
