//! Any frames that the decoder lets through can be run, summed up and written as text.

#![no_main]

use lockstep_engine::unstable::{Checking, ReplayOptions, Replayer};
use lockstep_fuzz::{PROGRAM, write_back};
use lockstep_trace::{Error, ReadOptions, Reader, Summary, packed, read_all};

fn replay(stream: &[u8]) -> Result<(), Error> {
    let interface = PROGRAM.interface();
    let options = ReadOptions { results: true, ..ReadOptions::default() };
    let mut reader = Reader::new(stream, interface, &options)?;
    let mut replayer = Replayer::new(&PROGRAM, ReplayOptions::default()).expect("it compiles");
    let mut summary = Summary::new(interface);
    while let Some(batch) = reader.read_batch()? {
        // Lanes with no instants take no bytes, and a million of them only slow the search.
        if batch.frame.lanes > 2048 {
            return Ok(());
        }
        summary.add(&batch, &replayer.feed(&batch.frame, Checking::All).expect("it was checked"));
        assert_eq!(replayer.take_audit().mismatch_count, 0);
    }
    write_back(interface, &read_all(stream, interface)?);
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let header = packed::header(PROGRAM.interface());
    // As the rest of a header, and as the frames after a right one.
    for start in [&header[..8], &header] {
        if let Err(error) = replay(&[start, bytes].concat()) {
            assert!(!error.to_string().is_empty());
        }
    }
});
