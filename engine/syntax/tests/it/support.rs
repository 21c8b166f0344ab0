//! Compiling text, and running it under the reference semantics.

use std::path::{Path, PathBuf};

use lockstep_kernel::{Kernel, SourceFile, State};
use lockstep_semantics::polynomial;
use lockstep_syntax::{Diagnostics, Options, compile};
use lockstep_trace::{Instant, Interface, Outcome, Spelled, read_all};

/// The interface that [`module`] gives a statement.
const INTERFACE: &str = "input A, B, C, N : integer; output O, P, Q, V : integer, W : boolean;";

pub fn module(body: &str) -> String {
    format!("module M: {INTERFACE}\n{body}\nend module\n")
}

pub fn file(text: &str) -> [SourceFile; 1] {
    [SourceFile { name: "test.strl".into(), text: text.into() }]
}

pub fn read(path: &Path) -> [SourceFile; 1] {
    let text = lockstep_trace::text::decode(&std::fs::read(path).unwrap()).unwrap().text;
    [SourceFile { name: path.file_name().unwrap().to_string_lossy().into(), text }]
}

/// The `.strl` files of a folder, which is given relative to this crate.
pub fn programs_in(folder: &str) -> Vec<PathBuf> {
    let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).read_dir().unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|it| it == "strl")).collect()
}

#[track_caller]
pub fn kernel_with(text: &str, options: &Options) -> Kernel {
    match compile(&file(text), options) {
        Ok(compiled) => compiled.kernel,
        Err(errors) => panic!("{errors}"),
    }
}

#[track_caller]
pub fn kernel(text: &str) -> Kernel {
    kernel_with(text, &Options::default())
}

#[track_caller]
pub fn errors(text: &str) -> Diagnostics {
    compile(&file(text), &Options::default()).map(drop).expect_err("the program compiled")
}

pub fn codes(diagnostics: &Diagnostics) -> Vec<&'static str> {
    diagnostics.iter().map(|diagnostic| diagnostic.code).collect()
}

/// The outcome of each instant, and whether the program has terminated after it.
fn outcomes(kernel: &Kernel, trace: &[Instant]) -> Vec<(Outcome, bool)> {
    let mut state = State::initial(kernel);
    let react = |instant: &Instant| match polynomial::react(kernel, &state, &instant.inputs) {
        Ok(reaction) => {
            state = reaction.next;
            (Outcome::Outputs(reaction.outputs), state.is_terminated(kernel))
        }
        Err(failure) => (Outcome::Error(failure.code().into()), false),
    };
    trace.iter().map(react).collect()
}

/// Runs instants such as `A; ; B N(3)` and spells their outputs likewise. `.` marks termination,
/// and `!code` a failure; either ends the run.
pub fn run(kernel: &Kernel, inputs: &str) -> String {
    let interface = Interface::of(kernel);
    let traces = read_all(format!("! reset;\n{inputs};").as_bytes(), &interface).unwrap();
    let mut instants = Vec::new();
    for (outcome, terminated) in outcomes(kernel, &traces[0]) {
        let (spelled, mark) = match &outcome {
            Outcome::Outputs(outputs) => (
                Spelled(interface.outputs(), outputs).to_string(),
                if terminated { "." } else { "" },
            ),
            Outcome::Error(code) => (format!("!{code}"), ""),
        };
        instants.push(spelled + mark);
        if terminated || matches!(outcome, Outcome::Error(_)) {
            break;
        }
    }
    instants.join("; ")
}

/// Each row is a statement, its inputs and its outputs, as [`run`] spells them.
#[track_caller]
pub fn behaves(rows: &[(&str, &str, &str)]) {
    for (body, inputs, outputs) in rows {
        assert_eq!(run(&kernel(&module(body)), inputs), *outputs, "`{body}` on `{inputs}`");
    }
}

/// Where a program first differs from the `.eso` file beside it.
pub fn difference_from_traces(program: &Path) -> Option<String> {
    let compiled = compile(&read(program), &Options::default());
    let kernel = compiled.unwrap_or_else(|errors| panic!("{errors}")).kernel;
    let interface = Interface::of(&kernel);
    let expected = std::fs::File::open(program.with_extension("eso")).unwrap();
    for trace in read_all(expected, &interface).unwrap() {
        for (instant, (outcome, _)) in trace.iter().zip(outcomes(&kernel, &trace)) {
            assert!(instant.result.is_some(), "{program:?} line {} states nothing", instant.line);
            if let Some(difference) = instant.difference(&interface, &outcome) {
                return Some(format!("line {}: {difference}", instant.line));
            }
        }
    }
    None
}
