//! Values, variables and counts given by expressions.

use lockstep_syntax::code;

use crate::support::{behaves, codes, errors, kernel, module, run};

#[test]
fn operators_bind_as_in_the_primer() {
    behaves(&[
        ("emit V(2 + 3 * 4)", "", "V(14)."),
        ("emit V(?N - 3 - 2)", "N(10)", "V(5)."),
        ("emit V(?N / 3 * 2 mod 4)", "N(10)", "V(2)."),
        ("emit V(- ?N + 1 - -2)", "N(10)", "V(-7)."),
        ("emit W(not ?N + 1 < 3 and true or false)", "N(2)", "W(true)."),
        ("emit W(true or false and false)", "", "W(true)."),
        ("emit W(not false and false)", "", "W(false)."),
        ("emit W(1 < 2 = true)", "", "W(true)."),
        ("emit W(true and true and true and ?N > 0 and true)", "N(0)", "W(false)."),
    ]);
}

#[test]
fn literals_and_folding() {
    behaves(&[
        ("emit V(-2147483648)", "", "V(-2147483648)."),
        ("emit V(2147483647 + 1)", "", "V(-2147483648)."),
        ("emit V(-7 / 2 * 10 + -7 mod 2)", "", "V(-31)."),
        ("emit V(010)", "", "V(10)."),
        ("emit W(.125E2 = 12.5 and 1. = 1e0 and 1.5e-1f = .15F)", "", "W(true)."),
        (r#"emit W("a ""b"" % c" <> "a")"#, "", "W(true)."),
        ("pause; emit V(1 / 0)", ";", "; !division-by-zero"),
        ("emit W(false and 1 / 0 = 1)", "", "!division-by-zero"),
    ]);
}

#[test]
fn variables_and_conditions() {
    let ladder = "every N do if ?N > 5 then emit O elsif ?N > 3 elsif ?N > 1 then emit P \
                  else emit Q end end";
    behaves(&[
        (ladder, "; N(6); N(4); N(2); N(0)", "; O; ; P; Q"),
        ("var X := 1 : integer in var X := X + 1 : integer in emit V(X) end end", "", "V(2)."),
        (
            "var X := 1 : integer in var X := 5 : integer, Y := X : integer in emit V(Y) end end",
            "",
            "V(1).",
        ),
        ("var X : integer in emit V(X) end", "", "V(0)."),
    ]);
}

#[test]
fn valued_signals() {
    behaves(&[
        ("sustain V(?N + pre(?N))", "N(1); N(2);", "V(1); V(3); V(4)"),
        ("emit V(1) || emit V(1)", "", "!emitted-twice"),
        ("emit V(?V + 1)", "", "!non-constructive"),
        (
            "signal S : combine integer with * in emit V(?S) || emit S(2); emit S(3) end",
            "",
            "V(6).",
        ),
        ("signal S := ?N : integer in emit S(1); emit V(pre(?S)) end", "N(4)", "V(4)."),
    ]);
    let text = "module M: sensor T : float; output O := -1.5f : float, P : float; \
                sustain P(?T + ?O).";
    assert_eq!(run(&kernel(text), "T(2);"), "P(0.5); P(0.5)");
}

#[test]
fn valued_traps() {
    behaves(&[
        ("trap T : integer in exit T(3) handle T do pause; emit V(??T) end", ";", "; V(3)."),
        (
            "trap T : combine integer with + in exit T(3) || exit T(5) handle T do emit V(??T) end",
            "",
            "V(8).",
        ),
        (
            "trap T : integer, U := 10 : integer in exit T(1) \
             handle T or U do emit V(??T + ??U) end",
            "",
            "V(11).",
        ),
        (
            "trap T : integer in exit T(1) handle T do \
             trap U : integer in exit U(2) handle U do emit V(??T + ??U) end end",
            "",
            "V(3).",
        ),
        ("trap T : integer in exit T(1) || exit T(2) end", "", "!emitted-twice"),
    ]);
}

#[test]
fn a_count_is_evaluated_once_each_time_that_its_delay_starts() {
    let with_x = |body: &str| format!("var X := 2 : integer in {body} end");
    behaves(&[
        ("await ?N A", "N(2); A N(9); A", "; ; ."),
        ("await ?N tick", "N(-3);", "; ."),
        ("repeat ?N times emit O; pause end", "N(2); N(9);", "O; O; ."),
        ("repeat ?N times emit O; pause end", "N(0)", "."),
        ("positive repeat ?N times emit O; pause end", "N(0);", "O; ."),
        (&with_x("abort X := 1; halt when X tick"), ";;", "; ; ."),
        (&with_x("weak abort X := 1; halt when X tick"), ";;", "; ; ."),
        (&with_x("weak abort X := 1; halt when case A case X tick end"), ";;", "; ; ."),
        (&with_x("loop emit O; X := 1 each X tick"), ";;;", "O; ; O; O"),
        (&with_x("every X tick do emit O; X := 1 end"), ";;;;;", "; ; O; ; O; O"),
        (&with_x("suspend X := 1; sustain O when X tick"), ";;;;", "O; O; ; O; "),
    ]);
}

#[test]
fn only_reading_is_shared_between_branches() {
    let with_x = |body: &str| module(&format!("var X : integer in {body} end"));
    for allowed in [
        "emit V(X) || await X A",
        "X := 1; [emit V(X) || await X A]; X := 2",
        "[X := 1 || pause]; [pause || X := 2]",
        "X := 1 || var X : integer in X := 2 end",
        "present A then X := 1 else X := 2 end || pause",
        "trap T in X := 1; exit T handle T do X := 2 end",
    ] {
        kernel(&with_x(allowed));
    }
    for refused in [
        "X := 1 || X := 2",
        "X := 1 || pause || await X A",
        "emit V(X) || await X A; X := 1",
        "[pause || emit V(X)] || [pause || X := 1]",
        "X := 1 || var Y := X : integer in nothing end",
        "trap T, U in halt handle T do X := 1 handle U do emit V(X) end",
    ] {
        assert_eq!(codes(&errors(&with_x(refused))), [code::SHARED_VARIABLE], "{refused}");
    }
}
