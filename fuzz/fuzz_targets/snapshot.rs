//! Any snapshot that is let through holds states on which circuit and reference agree.

#![no_main]

use std::sync::LazyLock;

use lockstep_engine::unstable::{Instances, Population};
use lockstep_fuzz::{PROGRAM, exercise};

const CHECKSUM_BYTES: usize = 8;

/// Of one instance and of several.
static SNAPSHOTS: LazyLock<[Vec<u8>; 2]> = LazyLock::new(|| {
    let state = PROGRAM.react(&PROGRAM.initial_state(), &Vec::new()).expect("it reacts").next;
    [PROGRAM.snapshot(&state, 1), Population::of(&PROGRAM, &state, 3).snapshot(1)]
});

// The input edits a real snapshot. Its checksum is then made right, or nothing would get past it.
libfuzzer_sys::fuzz_target!(|input: (bool, Vec<(u16, u8, u8)>)| {
    let (is_many, edits) = input;
    let mut bytes = SNAPSHOTS[usize::from(is_many)].clone();
    bytes.truncate(bytes.len() - CHECKSUM_BYTES);
    for (place, kind, byte) in edits {
        let place = usize::from(place) % bytes.len();
        match kind % 4 {
            0 => bytes.insert(place, byte),
            1 if bytes.len() > 1 => drop(bytes.remove(place)),
            _ => bytes[place] ^= byte,
        }
    }
    let checksum = blake3::hash(&bytes);
    bytes.extend(&checksum.as_bytes()[..CHECKSUM_BYTES]);
    match PROGRAM.restore(&bytes, 1000).map(|snapshot| snapshot.instances) {
        Ok(Instances::One(state)) => exercise(&PROGRAM, state),
        Ok(Instances::Many(many)) => {
            (0..many.len().min(4)).for_each(|lane| exercise(&PROGRAM, many.state(lane)));
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
