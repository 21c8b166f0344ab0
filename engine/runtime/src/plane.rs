//! One bit for each lane.

use std::ops::{BitAnd, BitOr, BitXor, Not};

/// The lanes in a block.
pub const LANES: usize = 512;

/// One bit for each lane of a block: lane `i` is bit `i % 64` of word `i / 64`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(64))]
pub struct Plane(pub [u64; 8]);

/// What a wire carries: a [`Plane`] for a block, or a `u64` for a lone instance in its lowest bit.
pub(crate) trait Bits:
    bytemuck::Pod
    + Eq
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
    + Not<Output = Self>
{
    const WORDS: usize;
    const IS_LONE: bool = Self::WORDS == 1;

    fn splat(word: u64) -> Self;

    #[inline(always)]
    fn words(&self) -> &[u64] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    #[inline(always)]
    fn words_mut(&mut self) -> &mut [u64] {
        bytemuck::cast_slice_mut(std::slice::from_mut(self))
    }

    /// The element at `index` of a sequence that is given as words, at any alignment.
    #[inline(always)]
    fn read(words: &[u64], index: usize) -> Self {
        let mut bits = Self::splat(0);
        bits.words_mut().copy_from_slice(&words[index * Self::WORDS..][..Self::WORDS]);
        bits
    }

    #[inline(always)]
    fn write(self, words: &mut [u64], index: usize) {
        words[index * Self::WORDS..][..Self::WORDS].copy_from_slice(self.words());
    }

    #[inline(always)]
    fn is_empty(&self) -> bool {
        self.words().iter().fold(0, |all, word| all | word) == 0
    }
}

impl Bits for u64 {
    const WORDS: usize = 1;

    #[inline(always)]
    fn splat(word: u64) -> u64 {
        word
    }
}

impl Bits for Plane {
    const WORDS: usize = 8;

    #[inline(always)]
    fn splat(word: u64) -> Plane {
        Plane([word; 8])
    }
}

impl Plane {
    pub const NONE: Plane = Plane([0; 8]);
    pub const ALL: Plane = Plane([u64::MAX; 8]);

    /// The lanes below `count`.
    pub fn first(count: usize) -> Plane {
        Plane(std::array::from_fn(|word| match count.saturating_sub(word * 64) {
            rest @ 0..64 => (1 << rest) - 1,
            _ => u64::MAX,
        }))
    }

    #[inline]
    pub fn get(&self, lane: usize) -> bool {
        self.0[lane / 64] >> (lane % 64) & 1 == 1
    }

    #[inline]
    pub fn set(&mut self, lane: usize, value: bool) {
        let word = &mut self.0[lane / 64];
        *word = *word & !(1 << (lane % 64)) | u64::from(value) << (lane % 64);
    }

    #[inline]
    pub fn any(&self) -> bool {
        !self.is_empty()
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The lanes that are set, in rising order.
    pub fn ones(self) -> impl Iterator<Item = usize> {
        (0..8).flat_map(move |word| ones(self.0[word]).map(move |bit| word * 64 + bit))
    }
}

/// The positions of the bits that are set, in rising order.
#[inline(always)]
pub(crate) fn ones(word: u64) -> Ones {
    Ones(word)
}

pub(crate) struct Ones(u64);

impl Iterator for Ones {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        if self.0 == 0 {
            return None;
        }
        let bit = self.0.trailing_zeros() as usize;
        self.0 &= self.0 - 1;
        Some(bit)
    }
}

macro_rules! lanewise {
    ($($name:ident :: $method:ident),*) => {$(
        impl $name for Plane {
            type Output = Plane;

            #[inline(always)]
            fn $method(mut self, other: Plane) -> Plane {
                for word in 0..8 {
                    self.0[word] = self.0[word].$method(other.0[word]);
                }
                self
            }
        }
    )*};
}

lanewise!(BitAnd::bitand, BitOr::bitor, BitXor::bitxor);

impl Not for Plane {
    type Output = Plane;

    #[inline(always)]
    fn not(self) -> Plane {
        self ^ Plane::ALL
    }
}
