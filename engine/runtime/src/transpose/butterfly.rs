//! Transposition by shifts and masks on whole planes, which vectorises on any processor.
//!
//! With rows rounded up to `side` bits, each word of `side` planes holds `64 / side` rows, so the
//! planes are many squares of `side × side` bits. All are transposed at once.

use super::by_width;
use crate::{LANES, Plane};

#[inline(always)]
pub(crate) fn to_planes(rows: &[u8], planes: &mut [Plane]) {
    let mut squares = [Plane::NONE; 64];
    let side = by_width!(rows, pack(rows, &mut squares));
    transpose_squares(&mut squares[..side]);
    planes.copy_from_slice(&squares[..planes.len()]);
}

#[inline(always)]
pub(crate) fn to_rows(planes: &[Plane], rows: &mut [u8]) {
    let mut squares = [Plane::NONE; 64];
    squares[..planes.len()].copy_from_slice(planes);
    transpose_squares(&mut squares[..side(rows.len() / LANES)]);
    by_width!(rows, unpack(&squares, rows));
}

const fn side(width: usize) -> usize {
    8 * width.next_power_of_two()
}

/// Returns the side.
fn pack<const WIDTH: usize>(rows: &[u8], squares: &mut [Plane; 64]) -> usize {
    let side = side(WIDTH);
    for (word, rows) in rows.as_chunks::<WIDTH>().0.as_chunks::<64>().0[..8].iter().enumerate() {
        for line in 0..side {
            let mut bytes = [0; 8];
            for square in 0..64 / side {
                bytes[square * side / 8..][..WIDTH].copy_from_slice(&rows[square * side + line]);
            }
            squares[line].0[word] = u64::from_le_bytes(bytes);
        }
    }
    side
}

fn unpack<const WIDTH: usize>(squares: &[Plane; 64], rows: &mut [u8]) {
    let side = side(WIDTH);
    let words = &mut rows.as_chunks_mut::<WIDTH>().0.as_chunks_mut::<64>().0[..8];
    for (word, rows) in words.iter_mut().enumerate() {
        for line in 0..side {
            let bytes = squares[line].0[word].to_le_bytes();
            for square in 0..64 / side {
                rows[square * side + line].copy_from_slice(&bytes[square * side / 8..][..WIDTH]);
            }
        }
    }
}

/// Swaps the two off-diagonal quarters of each square, then of each quarter, and so on.
#[inline(always)]
fn transpose_squares(lines: &mut [Plane]) {
    let mut half = lines.len() / 2;
    while half > 0 {
        let low_halves = u64::MAX / ((1 << half) + 1);
        for lines in lines.chunks_exact_mut(2 * half) {
            let (upper, lower) = lines.split_at_mut(half);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let (mut above, mut below) = (*upper, *lower);
                for word in 0..8 {
                    let difference = (above.0[word] >> half ^ below.0[word]) & low_halves;
                    above.0[word] ^= difference << half;
                    below.0[word] ^= difference;
                }
                (*upper, *lower) = (above, below);
            }
        }
        half /= 2;
    }
}
