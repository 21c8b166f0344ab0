//! Each program of `tests/diagnostics` gives the messages in the `.txt` file beside it.
//! `UPDATE_EXPECT=1` rewrites those.

use expect_test::expect_file;
use lockstep_syntax::{Options, compile};

use crate::support::{programs_in, read};

#[test]
fn diagnostics_are_as_recorded() {
    let programs = programs_in("tests/diagnostics");
    assert!(!programs.is_empty());
    for program in programs {
        let errors = compile(&read(&program), &Options::default()).map(drop).unwrap_err();
        expect_file![program.with_extension("txt")].assert_eq(&format!("{errors}\n"));
    }
}
