//! Every text parser takes any bytes, and reads the same however they are cut.

#![no_main]

use std::io::Read;

use lockstep_fuzz::{PROGRAM, write_back};
use lockstep_trace::{Format, Instant, Item, ReadOptions, Reader, read_all};

fn instants(input: impl Read, format: Format) -> Option<Vec<Instant>> {
    let options = ReadOptions { format: Some(format), results: true, encoding: None };
    let mut reader = Reader::new(input, PROGRAM.interface(), &options).ok()?;
    let mut instants = Vec::new();
    while let Some(item) = reader.read().ok()? {
        if let Item::Instant(instant) = item {
            instants.push(instant.clone());
        }
    }
    Some(instants)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (start, rest) = bytes.split_at(bytes.len() / 3);
    for format in [Format::Eso, Format::JsonLines, Format::Csv, Format::Tv] {
        assert_eq!(instants(bytes, format), instants(start.chain(rest), format));
    }
    if let Ok(traces) = read_all(bytes, PROGRAM.interface()) {
        write_back(PROGRAM.interface(), &traces);
    }
});
