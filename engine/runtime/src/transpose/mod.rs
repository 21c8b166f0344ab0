//! Between rows, one for each lane, and planes, one for each signal.
//!
//! A back end transposes a whole block of rows of up to eight bytes. Wider rows and partial blocks
//! are brought to that shape here.

pub(crate) mod butterfly;

use crate::vector::{Vector, Vectors, with_vector};
use crate::{LANES, Plane};

/// Calls a function whose constant parameter is the width of a whole block's rows.
macro_rules! by_width {
    ($rows:ident, $function:ident $arguments:tt) => {
        match $rows.len() / $crate::LANES {
            1 => $function::<1> $arguments,
            2 => $function::<2> $arguments,
            3 => $function::<3> $arguments,
            4 => $function::<4> $arguments,
            5 => $function::<5> $arguments,
            6 => $function::<6> $arguments,
            7 => $function::<7> $arguments,
            _ => $function::<8> $arguments,
        }
    };
}

pub(crate) use by_width;

/// Takes up to a block of rows, each `width` bytes. Missing lanes are zero.
pub(crate) fn to_planes(vectors: Vectors, rows: &[u8], width: usize, planes: &mut [Plane]) {
    let transpose = |rows: &[u8], planes: &mut [Plane]| {
        with_vector!(vectors, |vector| vector.rows_to_planes(rows, planes));
    };
    if (1..=8).contains(&width) && rows.len() == LANES * width {
        return transpose(rows, planes);
    }
    let mut staged = [0; LANES * 8];
    for (part, planes) in planes.chunks_mut(64).enumerate() {
        if width <= 8 {
            staged[..rows.len()].copy_from_slice(rows);
            transpose(&staged[..LANES * width], planes);
        } else {
            // A last part of fewer than eight bytes is read with those before it, and shifted.
            let start = (8 * part).min(width - 8);
            for (word, row) in staged.as_chunks_mut().0.iter_mut().zip(rows.chunks_exact(width)) {
                let bytes = u64::from_le_bytes(*row[start..].first_chunk().expect("eight bytes"));
                *word = (bytes >> (8 * (8 * part - start))).to_le_bytes();
            }
            transpose(&staged, planes);
        }
    }
}

/// Fills up to a block of rows, each `width` bytes, which the planes need. Spare bits are zero.
pub(crate) fn to_rows(vectors: Vectors, planes: &[Plane], width: usize, rows: &mut [u8]) {
    let transpose = |planes: &[Plane], rows: &mut [u8]| {
        with_vector!(vectors, |vector| vector.planes_to_rows(planes, rows));
    };
    if (1..=8).contains(&width) && rows.len() == LANES * width {
        return transpose(planes, rows);
    }
    let mut staged = [0; LANES * 8];
    // Backwards, so that a short last part can be written as a word that the next one mends.
    for (part, planes) in planes.chunks(64).enumerate().rev() {
        if width <= 8 {
            transpose(planes, &mut staged[..LANES * width]);
            rows.copy_from_slice(&staged[..rows.len()]);
        } else {
            transpose(planes, &mut staged);
            let start = (8 * part).min(width - 8);
            for (word, row) in staged.as_chunks().0.iter().zip(rows.chunks_exact_mut(width)) {
                let bytes = u64::from_le_bytes(*word) << (8 * (8 * part - start));
                row[start..start + 8].copy_from_slice(&bytes.to_le_bytes());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Backend;

    #[test]
    fn every_back_end_moves_each_bit_to_its_place() {
        let mut rng = fastrand::Rng::with_seed(1);
        for backend in Backend::available() {
            let vectors = Vectors::of(backend).unwrap();
            for signals in (0..=72usize).step_by(3).chain([8, 16, 32, 64, 128, 131]) {
                for lanes in [1, 65, LANES] {
                    let width = signals.div_ceil(8);
                    let mut rows = vec![0; lanes * width];
                    rng.fill(&mut rows);
                    let mut planes = vec![Plane::ALL; signals];
                    to_planes(vectors, &rows, width, &mut planes);

                    let mut expected = vec![Plane::NONE; signals];
                    let mut without_spare_bits = vec![0; rows.len()];
                    for (lane, signal) in (0..lanes * signals).map(|i| (i / signals, i % signals)) {
                        let bit = rows[lane * width + signal / 8] & 1 << (signal % 8);
                        expected[signal].set(lane, bit != 0);
                        without_spare_bits[lane * width + signal / 8] |= bit;
                    }
                    assert!(planes == expected, "{backend}: {lanes} rows of {signals}");
                    to_rows(vectors, &planes, width, &mut rows);
                    assert!(rows == without_spare_bits, "{backend}: {signals} planes of {lanes}");
                }
            }
        }
    }
}
