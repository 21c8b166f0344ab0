//! 512-bit vectors, whose mask registers take a word of a plane as it is.

use std::arch::x86_64::*;

use bytemuck::{cast, cast_slice, cast_slice_mut};

use super::Vector;
use super::avx2::Avx2;
use super::gfni::Gfni;
use crate::Plane;
use crate::data::Chunk;
use crate::plane::Bits;

#[derive(Clone, Copy)]
pub(crate) struct Avx512 {
    avx2: Avx2,
    gfni: Option<Gfni>,
}

impl Avx512 {
    pub fn detect() -> Option<Avx512> {
        let present = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("bmi1");
        present.then_some(Avx512 { avx2: Avx2::detect()?, gfni: Gfni::detect() })
    }
}

impl Vector for Avx512 {
    #[inline]
    fn compiled<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,bmi1")]
        #[inline(never)]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` proves the features.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn signs(self, chunk: &Chunk<u32>) -> u64 {
        let [a, b, c, d] = cast::<_, [__m512i; 4]>(chunk.0);
        // SAFETY: `self` proves the features.
        unsafe {
            let low =
                _mm512_kunpackw(_mm512_movepi32_mask(b).into(), _mm512_movepi32_mask(a).into());
            let high =
                _mm512_kunpackw(_mm512_movepi32_mask(d).into(), _mm512_movepi32_mask(c).into());
            _mm512_kunpackd(high.into(), low.into())
        }
    }

    #[inline(always)]
    fn occupied<W: Bits>(self, bits: &W) -> u64 {
        match <[u64; 8]>::try_from(bits.words()) {
            // SAFETY: `self` proves the features.
            Ok(words) => unsafe { _mm512_test_epi64_mask(cast(words), cast(words)) }.into(),
            Err(_) => super::occupied(bits.words()),
        }
    }

    #[inline(always)]
    fn blend_narrow(self, to: &mut Chunk<u32>, from: &Chunk<u32>, mask: u64) {
        let from = cast_slice::<u32, __m512i>(&from.0);
        for (index, to) in cast_slice_mut::<u32, __m512i>(&mut to.0).iter_mut().enumerate() {
            // SAFETY: `self` proves the features.
            *to = unsafe { _mm512_mask_mov_epi32(*to, (mask >> (16 * index)) as u16, from[index]) };
        }
    }

    /// By doubles, as for AVX2.
    #[inline(always)]
    fn quotient(self, a: &Chunk<u32>, b: &Chunk<u32>, _: u64) -> Chunk<u32> {
        let (a, b) = (cast_slice::<u32, __m256i>(&a.0), cast_slice::<u32, __m256i>(&b.0));
        let mut result: [__m256i; 8] = cast([0u32; 64]);
        for index in 0..8 {
            // SAFETY: `self` proves the features.
            result[index] = unsafe {
                let (a, b) = (_mm512_cvtepi32_pd(a[index]), _mm512_cvtepi32_pd(b[index]));
                _mm512_cvttpd_epi32(_mm512_div_pd(a, b))
            };
        }
        Chunk(cast(result))
    }

    fn rows_to_planes(self, rows: &[u8], planes: &mut [Plane]) {
        match self.gfni {
            Some(gfni) => gfni.rows_to_planes(rows, planes),
            None => self.avx2.rows_to_planes(rows, planes),
        }
    }

    fn planes_to_rows(self, planes: &[Plane], rows: &mut [u8]) {
        match self.gfni {
            Some(gfni) => gfni.planes_to_rows(planes, rows),
            None => self.avx2.planes_to_rows(planes, rows),
        }
    }
}
