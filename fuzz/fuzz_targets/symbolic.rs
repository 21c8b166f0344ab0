//! A term that is read prints as text that reads again, and circuit and reference agree on it.

#![no_main]

use lockstep_engine::unstable::{Executable, Tuning};
use lockstep_kernel::SourceFile;
use lockstep_semantics::symbolic::{parse, print};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let file = |text: &str| SourceFile { name: "fuzz.sym".to_owned(), text: text.to_owned() };
    let Ok(kernel) = parse(file(text)) else { return };
    let printed = print(&kernel).expect("the notation has no data");
    let again = parse(file(&printed)).expect("it was printed here");
    assert_eq!(print(&again).ok(), Some(printed));
    if let Ok(program) = Executable::from_kernel(kernel, &Tuning::default()) {
        lockstep_fuzz::exercise(&program, program.initial_state());
    }
});
