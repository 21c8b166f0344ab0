//! Programs and events from text.

use lockstep_kernel::{Event, Kernel, SignalId, SourceFile, State};
use lockstep_semantics::{Error, Semantics, react, symbolic};
use lockstep_syntax::Options;
use lockstep_trace::{Interface, Spelled, read_all};

pub fn file(text: &str) -> SourceFile {
    SourceFile { name: "test".to_owned(), text: text.to_owned() }
}

pub fn term(text: &str) -> Kernel {
    symbolic::parse(file(text)).unwrap_or_else(|error| panic!("{text}: {error}"))
}

pub fn esterel(text: &str) -> Kernel {
    let compiled = lockstep_syntax::compile(&[file(text)], &Options::default());
    compiled.unwrap_or_else(|errors| panic!("{errors}")).kernel
}

/// The instants of one `.esi` trace.
pub fn events(kernel: &Kernel, trace: &str) -> Vec<Event> {
    let traces = read_all(trace.as_bytes(), &Interface::of(kernel)).unwrap();
    traces.into_iter().flatten().map(|instant| instant.inputs).collect()
}

pub fn names<'a>(kernel: &Kernel, signals: impl IntoIterator<Item = &'a SignalId>) -> String {
    let names: Vec<&str> = signals.into_iter().map(|&id| &*kernel.signal(id).name).collect();
    names.join(" ")
}

/// The outputs or the error code of each instant, joined by `; `.
pub fn run(semantics: Semantics, kernel: &Kernel, trace: &str) -> String {
    let (interface, mut state) = (Interface::of(kernel), State::initial(kernel));
    let step = |event: Event| -> Result<String, Error> {
        let reaction = react(semantics, kernel, &state, &event)?;
        state = reaction.next;
        Ok(Spelled(interface.outputs(), &reaction.outputs).to_string())
    };
    let results = events(kernel, trace).into_iter().map(step);
    results.map(|result| result.unwrap_or_else(|e| e.code().into())).collect::<Vec<_>>().join("; ")
}
