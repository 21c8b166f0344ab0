//! Transposition between a block's rows and its planes, with GFNI and VBMI.
//!
//! `vgf2p8affineqb` transposes the 8 × 8 bits of each word. Byte permutations within a vector, and
//! transpositions of 8 × 8 words across vectors, bring the bits there and away.

use std::arch::x86_64::*;

use bytemuck::cast;

use crate::{LANES, Plane};

#[derive(Clone, Copy)]
pub(super) struct Gfni(());

/// The byte permutation that takes, for byte `$byte` of word `$word`, the byte at `$source`.
macro_rules! permutation {
    (|$word:ident, $byte:ident| $source:expr) => {{
        let mut sources = [0u8; 64];
        let mut index = 0;
        while index < 64 {
            let ($word, $byte) = (index / 8, index % 8);
            sources[index] = $source as u8;
            index += 1;
        }
        sources
    }};
}

/// As the first operand of the affine transformation, it yields the second one's bits transposed,
/// with the order of its bytes reversed.
const UNIT: i64 = 0x8040_2010_0804_0201_u64 as i64;

impl Gfni {
    pub fn detect() -> Option<Gfni> {
        let present = is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("gfni");
        present.then_some(Gfni(()))
    }

    pub fn rows_to_planes(self, rows: &[u8], planes: &mut [Plane]) {
        // SAFETY: `self` proves the features.
        unsafe { crate::transpose::by_width!(rows, to_planes(rows, planes)) }
    }

    pub fn planes_to_rows(self, planes: &[Plane], rows: &mut [u8]) {
        // SAFETY: `self` proves the features.
        unsafe { crate::transpose::by_width!(rows, to_rows(planes, rows)) }
    }
}

#[target_feature(enable = "avx512f,avx512bw,avx512vbmi,gfni")]
fn to_planes<const WIDTH: usize>(rows: &[u8], planes: &mut [Plane]) {
    assert_eq!(rows.len(), LANES * WIDTH);
    let by_column = cast(const { permutation!(|column, row| (7 - row) * WIDTH + column) });
    let by_signal = cast(const { permutation!(|signal, group| group * 8 + signal) });
    // For each byte of a row and each 64 lanes: a word for each of that byte's signals.
    let mut words = [[_mm512_setzero_si512(); 8]; WIDTH];
    for word in 0..8 {
        let mut groups = [_mm512_setzero_si512(); 8];
        for (index, group) in groups.iter_mut().enumerate() {
            let eight_rows = &rows[(word * 8 + index) * 8 * WIDTH..][..8 * WIDTH];
            // SAFETY: the mask selects the bytes of `eight_rows`, and no others are read.
            let bytes = unsafe {
                _mm512_maskz_loadu_epi8(first_bytes(8 * WIDTH), eight_rows.as_ptr().cast())
            };
            *group = _mm512_permutexvar_epi8(by_column, bytes);
        }
        let columns = transpose_words(groups);
        for (words, &column) in words.iter_mut().zip(&columns) {
            let bits = _mm512_gf2p8affine_epi64_epi8::<0>(_mm512_set1_epi64(UNIT), column);
            words[word] = _mm512_permutexvar_epi8(by_signal, bits);
        }
    }
    for (planes, words) in planes.chunks_mut(8).zip(&words) {
        let transposed = transpose_words(*words);
        for (index, vector) in transposed.into_iter().enumerate() {
            if let Some(plane) = planes.get_mut(index) {
                *plane = cast(vector);
            }
        }
    }
}

#[target_feature(enable = "avx512f,avx512bw,avx512vbmi,gfni")]
fn to_rows<const WIDTH: usize>(planes: &[Plane], rows: &mut [u8]) {
    assert_eq!(rows.len(), LANES * WIDTH);
    let by_group = cast(const { permutation!(|group, signal| (7 - signal) * 8 + group) });
    let by_row = cast(
        const { permutation!(|word, byte| (word * 8 + byte) % WIDTH * 8 + (word * 8 + byte) / WIDTH) },
    );
    let mut words = [[_mm512_setzero_si512(); 8]; WIDTH];
    for (planes, words) in planes.chunks(8).zip(&mut words) {
        let mut signals = [_mm512_setzero_si512(); 8];
        for (index, signal) in signals.iter_mut().enumerate() {
            if let Some(&plane) = planes.get(index) {
                *signal = cast(plane);
            }
        }
        *words = transpose_words(signals);
    }
    for word in 0..8 {
        let mut columns = [_mm512_setzero_si512(); 8];
        for (column, words) in columns.iter_mut().zip(&words) {
            let bits = _mm512_permutexvar_epi8(by_group, words[word]);
            *column = _mm512_gf2p8affine_epi64_epi8::<0>(_mm512_set1_epi64(UNIT), bits);
        }
        for (index, group) in transpose_words(columns).into_iter().enumerate() {
            let eight_rows = &mut rows[(word * 8 + index) * 8 * WIDTH..][..8 * WIDTH];
            let bytes = _mm512_permutexvar_epi8(by_row, group);
            // SAFETY: the mask selects the bytes of `eight_rows`, and no others are written.
            unsafe {
                _mm512_mask_storeu_epi8(
                    eight_rows.as_mut_ptr().cast(),
                    first_bytes(8 * WIDTH),
                    bytes,
                );
            }
        }
    }
}

const fn first_bytes(count: usize) -> u64 {
    u64::MAX >> (64 - count)
}

/// Three perfect shuffles: each moves one bit of a word's index from its vector to its place.
#[target_feature(enable = "avx512f")]
#[inline]
fn transpose_words(mut vectors: [__m512i; 8]) -> [__m512i; 8] {
    let low = _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11);
    let high = _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15);
    for _ in 0..3 {
        let before = vectors;
        for index in 0..4 {
            vectors[2 * index] = _mm512_permutex2var_epi64(before[index], low, before[index + 4]);
            vectors[2 * index + 1] =
                _mm512_permutex2var_epi64(before[index], high, before[index + 4]);
        }
    }
    vectors
}
