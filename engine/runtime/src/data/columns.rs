//! Value columns. A column is a few chunks, each of 64 lanes, so that one word masks one chunk.

use std::sync::Arc;

use lockstep_kernel::{Type, Value};

use super::{Counts, Place};
use crate::plane::ones;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Chunk<T>(pub [T; 64]);

/// Lanes share their strings. `None` is the empty one, which costs no reference count.
pub(crate) type Texts = [Option<Arc<str>>; 64];

/// Chunk `word` of column `c` is at `c * words + word` of its area.
#[derive(Clone)]
pub(crate) struct Columns {
    words: usize,
    pub flags: Vec<u64>,
    pub narrow: Vec<Chunk<u32>>,
    pub wide: Vec<Chunk<u64>>,
    pub texts: Vec<Texts>,
}

impl<T: Copy> Chunk<T> {
    /// Takes `from` in the lanes of `mask`.
    #[inline(always)]
    pub fn blend(&mut self, from: &Chunk<T>, mask: u64) {
        for half in 0..2 {
            let mask = (mask >> (32 * half)) as u32;
            for bit in 0..32 {
                let lane = 32 * half + bit;
                let (new, old) = (from.0[lane], self.0[lane]);
                self.0[lane] = std::hint::select_unpredictable(mask & 1 << bit != 0, new, old);
            }
        }
    }
}

impl Columns {
    pub const EMPTY: Columns = Columns {
        words: 1,
        flags: Vec::new(),
        narrow: Vec::new(),
        wide: Vec::new(),
        texts: Vec::new(),
    };

    pub fn new(counts: Counts, words: usize) -> Columns {
        let [flags, narrow, wide, texts] = counts.map(|count| count as usize * words);
        Columns {
            words,
            flags: vec![0; flags],
            narrow: vec![Chunk([0; 64]); narrow],
            wide: vec![Chunk([0; 64]); wide],
            texts: vec![[const { None }; 64]; texts],
        }
    }

    pub(super) fn push_constant(&mut self, value: &Value) {
        match value {
            Value::Boolean(value) => self.flags.push(0u64.wrapping_sub(u64::from(*value))),
            Value::Integer(value) => self.narrow.push(Chunk([*value as u32; 64])),
            Value::Float(value) => self.narrow.push(Chunk([value.to_bits(); 64])),
            Value::Double(value) => self.wide.push(Chunk([value.to_bits(); 64])),
            Value::String(text) => self.texts.push(std::array::from_fn(|_| Columns::share(text))),
        }
    }

    pub fn share(text: &Arc<str>) -> Option<Arc<str>> {
        (!text.is_empty()).then(|| text.clone())
    }

    /// Where a column's first chunk is.
    pub fn start(&self, place: Place) -> usize {
        place.column as usize * self.words
    }

    pub fn get(&self, place: Place, lane: usize) -> Value {
        let (chunk, lane) = (self.start(place) + lane / 64, lane % 64);
        match place.ty {
            Type::Boolean => Value::Boolean(self.flags[chunk] >> lane & 1 == 1),
            Type::Integer => Value::Integer(self.narrow[chunk].0[lane] as i32),
            Type::Float => Value::Float(f32::from_bits(self.narrow[chunk].0[lane])),
            Type::Double => Value::Double(f64::from_bits(self.wide[chunk].0[lane])),
            Type::String => Value::String(self.texts[chunk][lane].clone().unwrap_or_default()),
        }
    }

    pub fn set(&mut self, place: Place, lane: usize, value: &Value) {
        assert_eq!(value.ty(), place.ty, "a value of another type");
        let (chunk, lane) = (self.start(place) + lane / 64, lane % 64);
        match value {
            Value::Boolean(value) => {
                self.flags[chunk] = self.flags[chunk] & !(1 << lane) | u64::from(*value) << lane;
            }
            Value::Integer(value) => self.narrow[chunk].0[lane] = *value as u32,
            Value::Float(value) => self.narrow[chunk].0[lane] = value.to_bits(),
            Value::Double(value) => self.wide[chunk].0[lane] = value.to_bits(),
            Value::String(text) => self.texts[chunk][lane] = Columns::share(text),
        }
    }

    /// Takes the columns that both have, in the lanes of `mask`. The longer has them first.
    pub fn copy_lanes(&mut self, from: &Columns, mask: &[u64]) {
        fn each<T>(to: &mut [T], from: &[T], mask: &[u64], copy: impl Fn(&mut T, &T, u64)) {
            for (to, from) in to.chunks_mut(mask.len()).zip(from.chunks(mask.len())) {
                for ((to, from), &mask) in to.iter_mut().zip(from).zip(mask) {
                    copy(to, from, mask);
                }
            }
        }
        fn numbers<T: Copy>(to: &mut Chunk<T>, from: &Chunk<T>, mask: u64) {
            if mask.count_ones() < 32 {
                ones(mask).for_each(|lane| to.0[lane] = from.0[lane]);
            } else if mask == u64::MAX {
                *to = *from;
            } else {
                to.blend(from, mask);
            }
        }
        each(&mut self.flags, &from.flags, mask, |to, from, mask| *to ^= (*to ^ from) & mask);
        each(&mut self.narrow, &from.narrow, mask, numbers);
        each(&mut self.wide, &from.wide, mask, numbers);
        each(&mut self.texts, &from.texts, mask, |to, from, mask| {
            ones(mask).for_each(|lane| to[lane].clone_from(&from[lane]));
        });
    }

    /// As [`Columns::copy_lanes`], for a lone instance.
    pub fn copy_first_lane(&mut self, from: &Columns) {
        self.flags.iter_mut().zip(&from.flags).for_each(|(to, from)| *to = *from);
        self.narrow.iter_mut().zip(&from.narrow).for_each(|(to, from)| to.0[0] = from.0[0]);
        self.wide.iter_mut().zip(&from.wide).for_each(|(to, from)| to.0[0] = from.0[0]);
        self.texts.iter_mut().zip(&from.texts).for_each(|(to, from)| to[0].clone_from(&from[0]));
    }

    /// Without the text of strings, which lanes share.
    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.flags[..])
            + size_of_val(&self.narrow[..])
            + size_of_val(&self.wide[..])
            + size_of_val(&self.texts[..])
    }
}
