//! The instruction sets. The evaluator is generic over [`Vector`]; each set compiles it once, and
//! supplies the few steps that the compiler does not vectorise by itself.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "x86_64")]
mod gfni;

use crate::data::{Action, Chunk, Data, DataCode};
use crate::plan::Plan;
use crate::plane::{Bits, ones};
use crate::worklist::{Component, Worklist};
use crate::workspace::Workspace;
use crate::{Backend, Plane, transpose};

// SAFETY: a plane is eight words, and its alignment equals its size, so it has no padding.
unsafe impl bytemuck::Zeroable for Plane {}
// SAFETY: as above, and any bits make a word.
unsafe impl bytemuck::Pod for Plane {}

/// An instruction set. Holding a value proves that the processor has it.
pub(crate) trait Vector: Copy {
    /// Calls `work` in a function of its own that is compiled for this set. Only what is inlined
    /// into `work` gains from it.
    fn compiled<R>(self, work: impl FnOnce() -> R) -> R;

    /// A bit for each lane whose highest bit is set.
    #[inline(always)]
    fn signs(self, chunk: &Chunk<u32>) -> u64 {
        (0..64).fold(0, |signs, lane| signs | u64::from(chunk.0[lane] >> 31) << lane)
    }

    /// A bit for each word that is not zero.
    #[inline(always)]
    fn occupied<W: Bits>(self, bits: &W) -> u64 {
        occupied(bits.words())
    }

    #[inline(always)]
    fn blend_narrow(self, to: &mut Chunk<u32>, from: &Chunk<u32>, mask: u64) {
        to.blend(from, mask);
    }

    #[inline(always)]
    fn blend_wide(self, to: &mut Chunk<u64>, from: &Chunk<u64>, mask: u64) {
        to.blend(from, mask);
    }

    /// The wrapping signed quotients in the lanes of `mask` whose divisor is not zero.
    #[inline(always)]
    fn quotient(self, a: &Chunk<u32>, b: &Chunk<u32>, mask: u64) -> Chunk<u32> {
        let mut result = Chunk([0; 64]);
        for lane in ones(mask).filter(|&lane| b.0[lane] != 0) {
            result.0[lane] = (a.0[lane] as i32).wrapping_div(b.0[lane] as i32) as u32;
        }
        result
    }

    /// A bit for each lane in which the relation holds.
    #[inline(always)]
    fn holds<T: Copy>(self, a: &Chunk<T>, b: &Chunk<T>, relation: impl Fn(T, T) -> bool) -> u64 {
        let mut results = Chunk([0; 64]);
        for lane in 0..64 {
            results.0[lane] = 0u32.wrapping_sub(u32::from(relation(a.0[lane], b.0[lane])));
        }
        self.signs(&results)
    }

    /// Transposes a whole block of rows, each of at most eight bytes.
    #[inline]
    fn rows_to_planes(self, rows: &[u8], planes: &mut [Plane]) {
        self.compiled(
            #[inline(always)]
            || transpose::butterfly::to_planes(rows, planes),
        );
    }

    #[inline]
    fn planes_to_rows(self, planes: &[Plane], rows: &mut [u8]) {
        self.compiled(
            #[inline(always)]
            || transpose::butterfly::to_rows(planes, rows),
        );
    }

    #[inline]
    fn act<W: Bits>(self, code: &DataCode, action: &Action, data: &mut Data<W>, mask: &mut W) {
        self.compiled(
            #[inline(always)]
            || crate::data::act(self, code, action, data, mask),
        );
    }

    #[inline]
    fn settle<W: Bits>(
        self,
        worklist: &mut Worklist<W>,
        component: &Component,
        cells: &mut [W],
        data: (&DataCode, &mut Data<W>),
    ) {
        self.compiled(
            #[inline(always)]
            || worklist.settle(self, component, cells, data),
        );
    }

    #[inline]
    fn tape<W: Bits>(
        self,
        plan: &Plan,
        space: &mut Workspace<W>,
        inputs: &[u64],
        outputs: &mut [u64],
    ) {
        self.compiled(
            #[inline(always)]
            || crate::tape::run(self, plan, space, inputs, outputs),
        );
    }
}

#[inline(always)]
fn occupied(words: &[u64]) -> u64 {
    (0..words.len()).fold(0, |set, word| set | u64::from(words[word] != 0) << word)
}

/// Whatever the build's target has for sure: SSE2, or NEON.
#[derive(Clone, Copy)]
pub(crate) struct Portable;

impl Vector for Portable {
    #[inline(never)]
    fn compiled<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
}

/// The instruction set that was chosen at run time.
#[derive(Clone, Copy)]
pub(crate) enum Vectors {
    Portable(Portable),
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
}

impl Vectors {
    pub fn of(backend: Backend) -> Option<Vectors> {
        match backend {
            Backend::Portable => Some(Vectors::Portable(Portable)),
            #[cfg(target_arch = "x86_64")]
            Backend::Avx2 | Backend::NativeAvx2 => avx2::Avx2::detect().map(Vectors::Avx2),
            #[cfg(target_arch = "x86_64")]
            Backend::Avx512 | Backend::NativeAvx512 => {
                avx512::Avx512::detect().map(Vectors::Avx512)
            }
            #[cfg(not(target_arch = "x86_64"))]
            _ => None,
        }
    }
}

/// Evaluates `$body` with `$vector` bound to the chosen [`Vector`].
macro_rules! with_vector {
    ($vectors:expr, |$vector:ident| $body:expr) => {
        match $vectors {
            $crate::vector::Vectors::Portable($vector) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::vector::Vectors::Avx2($vector) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::vector::Vectors::Avx512($vector) => $body,
        }
    };
}

pub(crate) use with_vector;

/// Asks for memory that will soon be used.
#[inline]
pub(crate) fn prefetch<T>(items: &[T]) {
    #[cfg(target_arch = "x86_64")]
    for item in items.iter().step_by(64usize.div_ceil(size_of::<T>())) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 processor has SSE, and a prefetch changes nothing.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(item).cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = items;
}
