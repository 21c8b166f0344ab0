//! 256-bit vectors.

use std::arch::x86_64::*;

use bytemuck::{cast, cast_slice};

use super::Vector;
use crate::data::Chunk;

#[derive(Clone, Copy)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Avx2> {
        is_x86_feature_detected!("avx2").then_some(Avx2(()))
    }
}

impl Vector for Avx2 {
    #[inline]
    fn compiled<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2")]
        #[inline(never)]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` proves the feature.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn signs(self, chunk: &Chunk<u32>) -> u64 {
        let mut signs = 0;
        for (index, &vector) in cast_slice::<u32, __m256>(&chunk.0).iter().enumerate() {
            // SAFETY: `self` proves the feature.
            signs |= (unsafe { _mm256_movemask_ps(vector) } as u64) << (8 * index);
        }
        signs
    }

    /// Doubles hold every 32-bit integer, and their quotient never rounds across one. The only
    /// quotient out of range, 2³¹, converts to the very value that it wraps to.
    #[inline(always)]
    fn quotient(self, a: &Chunk<u32>, b: &Chunk<u32>, mask: u64) -> Chunk<u32> {
        let (a, b) = (cast_slice::<u32, __m128i>(&a.0), cast_slice::<u32, __m128i>(&b.0));
        let mut result: [__m128i; 16] = cast([0u32; 64]);
        for index in (0..16).filter(|index| mask >> (index / 4 * 16) & 0xffff != 0) {
            // SAFETY: `self` proves the feature.
            result[index] = unsafe {
                let (a, b) = (_mm256_cvtepi32_pd(a[index]), _mm256_cvtepi32_pd(b[index]));
                _mm256_cvttpd_epi32(_mm256_div_pd(a, b))
            };
        }
        Chunk(cast(result))
    }
}
