//! Messages on standard error: in colour on a terminal, unless `NO_COLOR` is set.

use std::fmt::Display;
use std::io::Write;

use anstyle::{AnsiColor, Style};
use lockstep_engine::unstable::Diagnostic;

pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();

pub fn error(message: impl Display) {
    note(format_args!("{BAD}error{BAD:#}: {message}"));
}

pub fn warning(message: impl Display) {
    note(format_args!("{DOUBTFUL}warning{DOUBTFUL:#}: {message}"));
}

pub fn diagnostics(diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        let (word, style) =
            if diagnostic.is_warning() { ("warning", DOUBTFUL) } else { ("error", BAD) };
        let text = diagnostic.to_string();
        match text.strip_prefix(word) {
            Some(rest) => note(format_args!("{style}{word}{style:#}{rest}")),
            None => note(text),
        }
    }
}

pub fn note(message: impl Display) {
    // With standard error closed, there is no one left to tell.
    let _ = anstream::stderr().write_all(format!("{message}\n").as_bytes());
}

/// `1 trace`, `2 traces`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
