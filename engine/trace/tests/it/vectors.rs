use lockstep_trace::Format;

use crate::support::*;

#[test]
fn a_line_has_a_status_for_each_input() {
    assert_reads(
        None,
        &[
            ("1 0 1=3 0 0\n\n0 1 0 1=1.5 1=left\n", "A Speed(3); B Rate(1.5) Name(\"left\")"),
            ("11000\r\n0\t0 0 0\u{a0}0 % Output: O", "A B; > O"),
        ],
    );
    assert_refuses(
        Format::Tv,
        &[
            ("1 0 0 0 0\n1 0 0\n", 2, "expected 0 or 1 for Rate"),
            ("1 0 0 0 0 1\n", 1, "left over"),
            ("0 0 1 0 0\n", 1, "needs a value"),
        ],
    );
}

#[test]
fn what_vectors_cannot_hold_is_refused() {
    let written = |esi: &str| write(&car(), Format::Tv, &read(&car(), esi.as_bytes()));
    assert_eq!(written("A Speed(-3);;").unwrap(), b"1 0 1=-3 0 0\n0 0 0 0 0\n");
    assert!(written("A; ! reset; A;").is_err());
    assert!(written("Name(\"two words\");").is_err());
}
