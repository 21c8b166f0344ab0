//! What each statement of pure Esterel does, by the Primer's chapter 4.

use crate::support::behaves;

#[test]
fn basic_statements() {
    behaves(&[
        ("nothing", "", "."),
        ("emit O; pause; emit P;", ";", "O; P."),
        ("halt; emit O", ";;", "; ; "),
        ("sustain O", ";", "O; O"),
        ("loop emit O; pause; pause end", ";;", "O; ; O"),
        ("pause; emit O || emit P", ";", "P; O."),
        ("pause; [emit O || emit P]", ";", "; O P."),
        ("emit A; present A then emit O end", "", "O."),
        ("emit O; present O then emit P end", "", "O P."),
        ("signal O in emit O end; present O else emit P end", "", "P."),
    ]);
}

#[test]
fn tests_and_their_precedence() {
    let cases = "loop present case A do emit O case B case C do emit P else emit Q end each tick";
    behaves(&[
        (cases, "A B C; B C; C;", "O; ; P; Q"),
        ("present A then present B then emit O end else emit P end", "A", "."),
        ("present A then present B then emit O else emit P end end", "A", "P."),
        ("present [A or B and C] then emit O end", "A", "O."),
        ("present [(A or B) and C] then emit O end", "A", "."),
        ("present not A and B then emit O end", "A", "."),
        ("present [not tick] then emit O else emit P end", "", "P."),
        ("if A then emit O elsif not B and C then emit P else emit Q end if", "C", "P."),
        ("var A := false : boolean in if A then emit O end end", "A", "."),
    ]);
}

#[test]
fn pre() {
    let each = |test: &str| format!("loop present {test} then emit O end each tick");
    behaves(&[
        (&each("pre(A)"), "A; ; A; A", "; O; ; O"),
        (&each("pre(not A)"), "; A; ", "; O; "),
        (&each("not pre(not A)"), "; A; ", "O; ; O"),
        (&each("pre(A and not B)"), "A; A B; ", "; O; "),
        (&each("pre(tick)"), ";;", "; O; O"),
        (&each("pre(not tick)"), ";", "; "),
        (&format!("pause; {}", each("pre(A)")), "A;", "; O"),
        ("loop signal S in present pre(S) then emit O end; pause; emit S end end", ";;", "; ; "),
        (
            "suspend signal S in emit S; pause; present pre(S) then emit O end end when A",
            "; A;",
            "; ; O.",
        ),
    ]);
}

#[test]
fn awaiting() {
    let cases = "await case 2 A do emit O case immediate B case C do emit P end; emit Q";
    behaves(&[
        ("await A", "A; ; A", "; ; ."),
        ("await immediate A; await immediate A", "A", "."),
        ("await tick", ";", "; ."),
        ("await 2 tick", ";;", "; ; ."),
        ("await 2 A do emit O end await", "A; A; ; A", "; ; ; O."),
        ("await 0 A", "A; A", "; ."),
        ("await 1 + 1 [A and not B]", "; A; A B; A", "; ; ; ."),
        ("await A and not B", "; A B; A", "; ; ."),
        ("await 2 pre(A)", "A; A;", "; ; ."),
        (cases, "A B C", "Q."),
        (cases, "C; B C", "; Q."),
        (cases, "; A C", "; P Q."),
        (cases, "; A; A B C", "; ; O Q."),
        ("await case A case B case C do emit O end", "; B C", "; ."),
    ]);
}

#[test]
fn strong_abortion() {
    let handled = "abort emit O; pause; emit P when A do emit Q end";
    let cases = "abort sustain O when case A do emit P case immediate B do emit Q end";
    behaves(&[
        ("abort sustain O when A", "A; ; A", "O; O; ."),
        ("abort sustain O when immediate A", "A", "."),
        ("abort sustain O when 2 A", "; A; A", "O; O; ."),
        ("abort emit O when A do emit P end", "A", "O."),
        (handled, ";", "O; P."),
        (handled, "; A", "O; Q."),
        (cases, "A B", "Q."),
        (cases, "A; A B", "O; P."),
        ("abort abort halt when A do emit O end when B", "; A B", "; ."),
        ("trap T in abort pause; exit T when A do exit T end; emit O end; emit P", ";", "; P."),
    ]);
}

#[test]
fn weak_abortion() {
    let handled = "weak abort emit O; pause; emit P when A do emit Q end weak abort";
    let cases = "weak abort sustain O when case A do emit P case B case 2 C do emit Q end abort";
    behaves(&[
        ("weak abort sustain O when A", "A; A", "O; O."),
        ("weak abort sustain O when immediate A", "A", "O."),
        ("weak abort sustain O when O", ";", "O; O."),
        (handled, ";", "O; P."),
        // The body did not terminate strictly before the delay elapsed.
        (handled, "; A", "O; P Q."),
        ("weak abort nothing when immediate A do emit Q end", "A", "Q."),
        (cases, "; A B", "O; O P."),
        (cases, "; C; B C", "O; O; O."),
        (cases, "; C; C", "O; O; O Q."),
        ("trap T in weak abort pause; exit T when A do emit O end end", "; A", "; ."),
    ]);
}

#[test]
fn a_handler_leaves_no_false_path_while_its_signal_is_unknown() {
    behaves(&[
        ("abort pause; pause when O do pause end; emit O", ";;", "; ; !non-constructive"),
        ("abort pause; pause; pause when O do pause end; emit O", ";", "; "),
        ("await case O do pause case A do pause end; emit O", ";", "; "),
        ("await case O case A end; emit O", "; A", "; !non-constructive"),
        ("await case A case O end; emit O", "; A", "; O."),
    ]);
}

#[test]
fn temporal_loops() {
    behaves(&[
        ("loop emit O each A", "A; ; A", "O; ; O"),
        ("loop emit O; pause; emit P each A", "; A; ; ; A", "O; O; P; ; O"),
        ("loop emit O each 2 A", "; A; A; A; A", "O; ; O; ; O"),
        ("every A do emit O end", "A; A; ; A", "; O; ; O"),
        ("every immediate A do emit O end", "A; ; A", "O; ; O"),
        ("every immediate A do emit O; pause; emit P end", "A; A; ; ", "O; O; P; "),
        ("every 2 A do emit O end every", "; A; A; A; A", "; ; O; ; O"),
        ("trap T in every A do exit T end end", "A; A", "; ."),
    ]);
}

#[test]
fn repetition() {
    behaves(&[
        ("repeat 2 times emit O; pause end; emit P", ";;", "O; O; P."),
        ("repeat 0 times emit O; pause end; emit P", "", "P."),
        ("repeat -1 times emit O; pause end repeat", "", "."),
        ("positive repeat 0 times emit O; pause end; emit P", ";", "O; P."),
        ("loop repeat 2 times pause end; emit O end", ";;;;", "; ; O; ; O"),
    ]);
}

#[test]
fn suspension() {
    behaves(&[
        ("suspend sustain O when A", "A; A; ", "O; ; O"),
        ("suspend sustain O when immediate A", "A; ; A; ", "; O; ; O"),
        ("suspend abort sustain O when B when A", "; A B; B", "O; ; ."),
        ("suspend sustain O when 2 A", "A; A; A; A; A", "O; O; ; O; "),
        ("trap T in suspend pause; exit T when 2 A; emit O end", "; A", "; ."),
        ("suspend pause when 2 A; emit O", ";", "; O."),
    ]);
}

#[test]
fn traps() {
    let concurrent = |exits: &str| {
        format!(
            "trap T, U, X in {exits} handle T do emit O handle T and U do pause; emit P \
             handle not T do emit Q end"
        )
    };
    behaves(&[
        ("trap T in exit T; emit O || emit P; pause end; emit Q", "", "P Q."),
        ("trap U in trap T in exit T || exit U end; emit O end; emit P", "", "P."),
        ("trap T in trap T in exit T end; emit O end", "", "O."),
        ("trap U in trap Unused in exit U end; emit O end", "", "."),
        ("trap T in pause handle T do emit O end", ";", "; ."),
        ("trap T in exit T || halt handle T do emit O end", "", "O."),
        ("trap T in trap T in exit T handle T do exit T end; emit O end; emit P", "", "P."),
        ("trap U in trap T in exit T || exit U handle T do emit O end end", "", "."),
        (&concurrent("exit T"), "", "O."),
        (&concurrent("exit T || exit U"), ";", "O; P."),
        (&concurrent("exit X"), "", "Q."),
        (&concurrent("nothing"), "", "."),
        (
            "loop trap T, U in pause; present A then exit T else exit U end \
             handle T do emit O handle U do emit P end end",
            "; A; ; A",
            "; O; P; O",
        ),
    ]);
}

#[test]
fn old_spellings() {
    behaves(&[
        ("do sustain O watching A", "; A", "O; ."),
        ("do sustain O watching immediate A timeout emit P end timeout", "A", "P."),
        ("do pause watching A timeout emit P end", ";", "; ."),
        ("do do halt watching A timeout emit O end watching B timeout emit P end", "; A", "; O."),
        ("do emit O upto A; emit P", "A; ; A", "O; ; P."),
        ("do emit O upto immediate A", "A", "."),
        ("signal S(integer) in emit S(2); emit V(?S) end", "", "V(2)."),
        ("var X, Y : integer in X := 1; Y := 2; emit V(X + Y) end", "", "V(3)."),
    ]);
}
