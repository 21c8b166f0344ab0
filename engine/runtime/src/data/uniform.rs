//! Integer and float columns of the state that hold one value in every live lane.
//!
//! Programs keep parameters in variables and set them again at each restart, and an idle module's
//! variables stay as they were reset. Giving such a column the value that it has is skipped, which
//! keeps it out of the cache altogether.

use super::{Chunk, Operand};
use crate::plane::Bits;

#[derive(Clone)]
pub(crate) struct Uniform<W> {
    /// By column. Nothing is known of those past the end.
    values: Vec<Option<u32>>,
    /// The lanes that this speaks of. Lanes may since have left, but none has joined.
    lanes: W,
}

impl<W: Bits> Uniform<W> {
    pub fn unknown() -> Uniform<W> {
        Uniform { values: Vec::new(), lanes: W::splat(0) }
    }

    /// Must be called, or else [`Uniform::survey`], when anything but an action writes the state.
    pub fn forget(&mut self) {
        self.values.clear();
    }

    /// Looks at the first `count` columns.
    pub fn survey(&mut self, area: &[Chunk<u32>], count: usize, lanes: W) {
        self.forget();
        self.lanes = lanes;
        let words = lanes.words();
        let Some(word) = words.iter().position(|&word| word != 0) else { return };
        self.values.extend(area.chunks_exact(W::WORDS).take(count).map(|column| {
            let value = column[word].0[words[word].trailing_zeros() as usize];
            let agrees = |(chunk, &mask): (&Chunk<u32>, &u64)| {
                let mut differences = chunk.0.map(|lane| lane ^ value);
                if mask != u64::MAX {
                    crate::plane::ones(!mask).for_each(|lane| differences[lane] = 0);
                }
                differences.iter().fold(0, |all, difference| all | difference) == 0
            };
            column.iter().zip(words).filter(|(_, mask)| **mask != 0).all(agrees).then_some(value)
        }));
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
        let value = source.and_then(|source| match source {
            Operand::Column(column) => *self.values.get(column as usize)?,
            Operand::Constant(index) => Some(area[area.len() - 1 - index as usize].0[0]),
        });
        if value.is_some() && value == held {
            return false;
        }
        self.values[to as usize] = value.filter(|_| (*mask ^ self.lanes).is_empty());
        true
    }
}
