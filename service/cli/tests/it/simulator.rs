use crate::support::*;

#[test]
fn no_mistake_ends_the_session() {
    let typed = "A\nSpeed(4);\nC;\nSpeed(0);\n! state;\n! reset;\nA; B;\n.\nA;\n";
    let ran = Desk::new().feed("run meter.strl --interactive", typed);
    assert_has(&ran.err, "`C` is not an input");
    let out = ran.ok();
    assert!(
        out.starts_with("Meter> ...> --- Output: O Share(25)\nMeter> Meter> --- Error: division")
    );
    assert_has(&out, "--- Before instant 1\n--- Paused at meter.strl:11:3\n");
    assert!(out.ends_with("Meter> Meter> --- Output: O\n--- Output:\nMeter> "), "{out}");
}

#[test]
fn it_says_why() {
    assert_has(&Desk::new().feed("run abro.strl -i", ";\nA B;\n! why O;\n").ok(), "O is present");
}

#[cfg(target_os = "linux")]
#[test]
fn a_terminal_starts_it() {
    use std::io::Write;

    let (mut keyboard, terminal) = terminal();
    keyboard.write_all(b";\nA B;\n.\n").unwrap();
    let desk = Desk::new();
    let output = desk.command("run abro.strl").stdin(terminal).output().unwrap();
    assert_eq!(output.stdout, b"ABRO> --- Output:\nABRO> --- Output: O\nABRO> ");
}
