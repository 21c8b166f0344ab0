//! Esterel v5.91 text → checked, linked modules → a kernel term with source spans.
//!
//! ```
//! use lockstep_kernel::SourceFile;
//! use lockstep_syntax::{Options, compile};
//!
//! let text = "module Echo: input I; output O; every I do emit O end end module";
//! let file = SourceFile { name: "echo.strl".into(), text: text.into() };
//! let kernel = compile(&[file], &Options::default()).unwrap().kernel;
//! assert_eq!((kernel.name(), kernel.pause_count()), ("Echo", 1));
//! ```

mod ast;
mod check;
pub mod code;
mod diagnostic;
mod lexer;
mod limits;
mod lower;
mod modules;
mod options;
mod parser;
mod report;

use lockstep_kernel::{Kernel, SourceFile};

pub use diagnostic::{Diagnostic, Diagnostics, Location, Severity};
pub use limits::{MAX_EXPRESSION_DEPTH, MAX_NAME_BYTES, MAX_NESTING, MAX_SOURCE_BYTES, MAX_TOKENS};
pub use options::{Constant, Options};

use lower::HostObjects;
use modules::Program;
use report::Report;

#[derive(Clone, Debug)]
pub struct Compiled {
    pub kernel: Kernel,
    pub warnings: Diagnostics,
}

/// Compiles the main module of `files`. Spans refer to [`Kernel::sources`], which holds the files
/// without a leading byte-order mark and with `\n` line ends.
pub fn compile(files: &[SourceFile], options: &Options) -> Result<Compiled, Diagnostics> {
    translate(files, options, HostObjects::Refuse)
}

/// Finds the errors that [`compile`] finds, except that host objects and constants without a value
/// may be used. Returns the warnings.
pub fn check(files: &[SourceFile], options: &Options) -> Result<Diagnostics, Diagnostics> {
    translate(files, options, HostObjects::StandIn).map(|compiled| compiled.warnings)
}

fn translate(
    files: &[SourceFile],
    options: &Options,
    host: HostObjects,
) -> Result<Compiled, Diagnostics> {
    let mut report = Report::default();
    if files.iter().map(|file| file.text.len()).sum::<usize>() > MAX_SOURCE_BYTES {
        let message = format!("the source is larger than {} MiB", MAX_SOURCE_BYTES >> 20);
        report.unplaced(code::TOO_LARGE, message);
        return Err(report.finish(&[]));
    }
    let files: Vec<SourceFile> = files.iter().map(lexer::normalise).collect();
    let kernel = passes(&files, options, host, &mut report);
    let diagnostics = report.finish(&files);
    match kernel {
        Some(kernel) => Ok(Compiled { kernel, warnings: diagnostics }),
        None => Err(diagnostics),
    }
}

/// The whole pipeline. Each pass reports all that it can, and the next one relies on it.
fn passes(
    files: &[SourceFile],
    options: &Options,
    host: HostObjects,
    report: &mut Report,
) -> Option<Kernel> {
    let parsed = parser::parse(files, report);
    report.clean()?;
    let program = Program::link(&parsed.modules, options.main.as_deref(), report)?;
    let resolved = check::check(&program, parsed.name_count, report);
    report.clean()?;
    let kernel = lower::lower(files, &program, &resolved, options, host, report);
    report.clean().and(kernel)
}
