//! Any bytes are refused with a message, or are a program on which circuit and reference agree.

#![no_main]

use lockstep_engine::unstable::{Executable, Sources, Tuning};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut sources = Sources::default();
    let added = sources.add("fuzz.strl", bytes);
    match added.and_then(|()| Executable::compile(&sources, &Tuning::default())) {
        Ok(program) => lockstep_fuzz::exercise(&program, program.initial_state()),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
