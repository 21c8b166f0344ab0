use lockstep_kernel::*;

use crate::sample;

const TERM: &[u8] = include_bytes!("../fixtures/term-v1.bin");
const STATE: &[u8] = include_bytes!("../fixtures/state-v1.bin");

#[test]
fn the_first_formats_still_open() {
    let (stored, built) = (Kernel::from_bytes(TERM).unwrap(), sample::kernel());
    assert!(stored.statements().eq(built.statements()));
    assert_eq!(stored.signals(), built.signals());
    assert_eq!(stored.variables(), built.variables());
    assert_eq!(stored.relations(), built.relations());
    assert_eq!(stored.position(stored.span(stored.root())).unwrap().to_string(), "sample.strl:2:1");
    assert_eq!(State::from_bytes(&stored, STATE), Ok(sample::state(&built)));
}

#[test]
fn snapshots_keep_naming_their_program() {
    assert_eq!(
        u128::from_be_bytes(sample::kernel().fingerprint()),
        0xdbc6fca3ac21b279f5b8b9041b1f3061
    );
}

#[test]
fn a_newer_version_is_refused() {
    let newer = |bytes: &[u8]| [&[2], &bytes[1..]].concat();
    assert_eq!(Kernel::from_bytes(&newer(TERM)).err(), Some(DecodeError::Version(2)));
    assert_eq!(State::from_bytes(&sample::kernel(), &newer(STATE)), Err(DecodeError::Version(2)));
}

#[test]
fn cut_or_padded_data_is_refused() {
    let kernel = sample::kernel();
    for length in 0..TERM.len() {
        assert_eq!(Kernel::from_bytes(&TERM[..length]).err(), Some(DecodeError::Damaged));
    }
    for length in 0..STATE.len() {
        assert_eq!(State::from_bytes(&kernel, &STATE[..length]), Err(DecodeError::Damaged));
    }
    assert_eq!(State::from_bytes(&kernel, &[STATE, &[0]].concat()), Err(DecodeError::Damaged));
}

#[test]
fn an_endlessly_nested_test_is_refused() {
    // Two operands: `Tick`, and `Not` of `FirstInstant`.
    let at = TERM.windows(4).position(|bytes| bytes == [2, 0, 4, 1]).unwrap() + 2;
    let negated = |times: usize| [&TERM[..at], &TERM[at..=at].repeat(times), &TERM[at..]].concat();
    assert!(Kernel::from_bytes(&negated(MAX_DEPTH - 10)).is_ok());
    assert_eq!(Kernel::from_bytes(&negated(1_000_000)).err(), Some(DecodeError::Damaged));
}
