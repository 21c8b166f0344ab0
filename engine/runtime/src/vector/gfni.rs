//! Transposition between a block's rows and its planes, with GFNI and VBMI.
//!
//! `vgf2p8affineqb` transposes the 8 × 8 bits of each word. Before it, byte permutations gather one
//! byte of 64 rows into a vector; after it, transpositions of bytes and words sort out the signals.

use std::arch::x86_64::*;

use bytemuck::cast;

use crate::Plane;

#[derive(Clone, Copy)]
pub(super) struct Gfni(());

/// A permutation of the bytes of several vectors.
struct Shuffle<const WIDTH: usize> {
    /// For each byte of each result: its place in the vector that it comes from.
    places: [[u8; 64]; WIDTH],
    /// For each result and each source: the bytes that come from it.
    masks: [[u64; WIDTH]; WIDTH],
}

impl<const WIDTH: usize> Shuffle<WIDTH> {
    /// From 64 rows to a vector for each of their bytes, with each eight rows in reverse.
    const TO_COLUMNS: Self = Self::new(true);
    /// Back, with no reversal.
    const TO_ROWS: Self = Self::new(false);

    const fn new(to_columns: bool) -> Self {
        let mut shuffle = Shuffle { places: [[0; 64]; WIDTH], masks: [[0; WIDTH]; WIDTH] };
        let mut to = 0;
        while to < 64 * WIDTH {
            let from = if to_columns {
                ((to % 64) ^ 7) * WIDTH + to / 64
            } else {
                to % WIDTH * 64 + to / WIDTH
            };
            shuffle.places[to / 64][to % 64] = (from % 64) as u8;
            shuffle.masks[to / 64][from / 64] |= 1 << (to % 64);
            to += 1;
        }
        shuffle
    }

    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
    #[inline]
    fn result(&self, index: usize, sources: &[__m512i; WIDTH]) -> __m512i {
        let places = cast(self.places[index]);
        let mut result = _mm512_permutexvar_epi8(places, sources[0]);
        for (&source, &mask) in sources.iter().zip(&self.masks[index]).skip(1) {
            result = _mm512_mask_permutexvar_epi8(result, mask, places, source);
        }
        result
    }
}

/// Transposes the 8 × 8 bytes of a vector, taking its words in reverse if asked.
const fn byte_transposition(reversed: bool) -> [u8; 64] {
    let mut places = [0; 64];
    let mut to = 0;
    while to < 64 {
        places[to as usize] = (if reversed { 7 - to % 8 } else { to % 8 }) * 8 + to / 8;
        to += 1;
    }
    places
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
    let rows = &rows.as_chunks::<64>().0.as_chunks::<WIDTH>().0[..8];
    let by_signal = cast(const { byte_transposition(false) });
    // For each byte of a row and each 64 lanes: a word for each of that byte's signals.
    let mut words = [[_mm512_setzero_si512(); 8]; WIDTH];
    for (word, rows) in rows.iter().enumerate() {
        let rows = cast(*rows);
        for (index, words) in words.iter_mut().enumerate() {
            let column = Shuffle::<WIDTH>::TO_COLUMNS.result(index, &rows);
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
    let rows = &mut rows.as_chunks_mut::<64>().0.as_chunks_mut::<WIDTH>().0[..8];
    let by_group = cast(const { byte_transposition(true) });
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
    for (word, rows) in rows.iter_mut().enumerate() {
        let mut columns = [_mm512_setzero_si512(); WIDTH];
        for (column, words) in columns.iter_mut().zip(&words) {
            let bits = _mm512_permutexvar_epi8(by_group, words[word]);
            *column = _mm512_gf2p8affine_epi64_epi8::<0>(_mm512_set1_epi64(UNIT), bits);
        }
        for (index, bytes) in rows.iter_mut().enumerate() {
            *bytes = cast(Shuffle::<WIDTH>::TO_ROWS.result(index, &columns));
        }
    }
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
