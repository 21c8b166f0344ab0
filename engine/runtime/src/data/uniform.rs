//! Integer and float columns of the state that hold one value in every live lane.
//!
//! Programs keep parameters in variables and set them again at each restart, and an idle module's
//! variables stay as they were reset. Giving such a column the value that it has is skipped, which
//! keeps it out of the cache altogether.

use super::{Chunk, Operand};
use crate::plane::{Bits, ones};

/// The entry of a column that may hold different values. No `u32` has its highest bit.
pub(crate) const UNKNOWN: u64 = u64::MAX;

#[derive(Clone)]
pub(crate) struct Uniform<W> {
    /// For each column of the state, its value or [`UNKNOWN`].
    pub values: Vec<u64>,
    /// The lanes that this speaks of. Lanes may since have left, but none has joined.
    lanes: W,
}

impl<W: Bits> Uniform<W> {
    pub fn new(columns: usize) -> Uniform<W> {
        Uniform { values: vec![UNKNOWN; columns], lanes: W::splat(0) }
    }

    /// Must be called, or else [`Uniform::survey`], when these lanes have been given a state.
    pub fn forget(&mut self, lanes: W) {
        self.values.fill(UNKNOWN);
        self.lanes = lanes;
    }

    pub fn survey(&mut self, area: &[Chunk<u32>], lanes: W) {
        self.forget(lanes);
        let words = lanes.words();
        let Some(word) = words.iter().position(|&word| word != 0) else { return };
        for (entry, column) in self.values.iter_mut().zip(area.chunks_exact(W::WORDS)) {
            let value = column[word].0[words[word].trailing_zeros() as usize];
            let agrees = |(chunk, &mask): (&Chunk<u32>, &u64)| {
                let mut differences = chunk.0.map(|lane| lane ^ value);
                if mask != u64::MAX {
                    ones(!mask).for_each(|lane| differences[lane] = 0);
                }
                differences.iter().fold(0, |all, difference| all | difference) == 0
            };
            if column.iter().zip(words).filter(|(_, mask)| **mask != 0).all(agrees) {
                *entry = value.into();
            }
        }
    }

    /// Notes that column `to` takes `source` in the lanes of `mask`, or a computed value if there is
    /// none. Returns whether that changes anything.
    #[inline(always)]
    pub(super) fn write(
        &mut self,
        to: u32,
        source: Option<Operand>,
        area: &[Chunk<u32>],
        mask: &W,
    ) -> bool {
        let Some(&held) = self.values.get(to as usize) else { return true };
        let value = match source {
            Some(Operand::Column(column)) => *self.values.get(column as usize).unwrap_or(&UNKNOWN),
            Some(Operand::Constant(index)) => area[area.len() - 1 - index as usize].0[0].into(),
            None => UNKNOWN,
        };
        if value != UNKNOWN && value == held {
            return false;
        }
        self.values[to as usize] = if (*mask ^ self.lanes).is_empty() { value } else { UNKNOWN };
        true
    }
}
