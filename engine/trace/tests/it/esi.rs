use lockstep_trace::{Format, Writer, read_all};

use crate::support::*;

#[test]
fn every_spelling_of_an_instant() {
    assert_reads(
        None,
        &[
            ("", ""),
            (";;", "; "),
            ("A B; B,A ;", "A B; A B"),
            ("A\nB\n;\nA A tick;", "A B; A"),
            (
                "Speed(3); Speed=-4 A; Speed ( +5 ); Speed = 6;",
                "Speed(3); A Speed(-4); Speed(5); Speed(6)",
            ),
            ("Speed=\"7\" Rate(1e3);", "Speed(7) Rate(1000.0)"),
            ("Name(\"a;\"\"b%\") Rate(-inf);", "Rate(-inf) Name(\"a;\"\"b%\")"),
            ("% A;\nB; % note", "B"),
            ("A;\n! reset;\nB;\n!reset ;", "A | B | "),
            ("! reset;\nA\n% Output: Level(7) O\n;\n% Output:\n;", "A > O Level(7); >"),
            ("B\n% Error: non-constructive\n;", "B ! non-constructive"),
            ("\u{feff}A\u{a0}B;\r\n% x\rB;\r\n\u{1a}", "A B; B"),
        ],
    );
}

#[test]
fn mistakes_are_named_with_their_line() {
    assert_refuses(
        Format::Eso,
        &[
            ("A;\nB", 2, "no `;`"),
            ("A;\n\nspeed(1);", 3, "case matters: did you mean `Speed`?"),
            ("Sped(1);", 1, "did you mean `Speed`?"),
            ("O;", 1, "`O` is not an input"),
            ("Speed;", 1, "needs a value"),
            ("A(1);", 1, "takes no value"),
            ("Speed(1.5);", 1, "not an integer"),
            ("Speed(2147483648);", 1, "not an integer"),
            ("Rate(1e999);", 1, "not a double"),
            ("Rate(1,5);", 1, "not a double"),
            ("Speed(1) Speed(2);", 1, "two different values"),
            ("Speed(1;", 1, "`)` is missing"),
            ("Name(\"a);\nA;", 1, "not closed"),
            ("! trace;", 1, "not a command"),
            ("A\n! reset;", 2, "`;` is missing"),
            ("A; % Output: O\nB;", 1, "belongs to no instant"),
            ("A;\n% Output: O\n", 2, "belongs to no instant"),
            ("A % Output: O;\nB;", 1, "inside a comment"),
            ("A\n% Output: O\nB\n% Output:\n;", 4, "has a result already"),
        ],
    );
}

#[test]
fn results_are_written_as_the_simulators_write_them() {
    let text = "! reset;\nA Speed(3)\n% Output: O Level(7)\n;\n\n% Output:\n;\nB\n% Error: non-constructive\n;\n";
    let traces = read(&car(), text.as_bytes());
    assert_eq!(write(&car(), Format::Eso, &traces).unwrap(), text.as_bytes());
    assert_eq!(write(&car(), Format::Esi, &traces).unwrap(), b"! reset;\nA Speed(3);\n;\nB;\n");
}

#[test]
fn an_instant_with_no_end_does_not_fill_the_memory() {
    let error = read_all(std::io::repeat(b'%'), &car()).unwrap_err();
    assert!(error.message().contains("more than 16 MiB"), "{error}");
}

#[test]
fn floats_are_compared_within_a_tolerance_and_the_rest_exactly() {
    let ports = interface("", "F:float N:integer");
    let instant = |outputs: &str| {
        read_all(format!("% Output: {outputs}\n;").as_bytes(), &ports).unwrap().remove(0).remove(0)
    };
    let differing = |expected, actual| {
        let difference = instant(expected).difference(&ports, &instant(actual).result.unwrap());
        difference.map_or(String::new(), |difference| difference.signals.join(" "))
    };
    assert_eq!(differing("F(0.333333)", "F(0.33333334)"), "");
    assert_eq!(differing("F(NaN)", "F(NaN)"), "");
    assert_eq!(differing("F(0.3333)", "F(0.33333334)"), "F");
    assert_eq!(differing("F(inf)", "F(3e38)"), "F");
    assert_eq!(differing("F(1) N(1000000)", "N(1000001)"), "F N");
}

#[test]
fn a_failed_write_is_not_forgotten() {
    let mut room = [0; 4];
    let mut writer = Writer::new(&mut room[..], &car(), Format::Eso);
    writer.trace(None).unwrap();
    let failure = writer.flush().unwrap_err();
    assert_eq!(writer.instant(&Vec::new(), None).unwrap_err().kind(), failure.kind());
}
