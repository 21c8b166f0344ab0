//! What the fuzz targets share.

use std::sync::LazyLock;

use lockstep_engine::unstable::{Executable, Sample, Sources, Tuning};
use lockstep_kernel::{Event, State};
use lockstep_trace::{Format, Instant, Interface, Outcome, Writer, read_all};

/// It has every type of signal, and every kind of state.
pub static PROGRAM: LazyLock<Executable> = LazyLock::new(|| {
    let mut sources = Sources::default();
    sources.add_text("everything.strl", include_str!("../seeds/source/everything.strl"));
    Executable::compile(&sources, &Tuning::default()).expect("the seed is a program")
});

/// Runs a few instants, each of which the circuit and the reference must agree on.
pub fn exercise(program: &Executable, mut state: State) {
    let inputs = program.interface().inputs();
    for pattern in [0_u32, !0, 0x5555_5555, 0, 0x3333_3333, !0x5555_5555] {
        let present = inputs.iter().zip(0..).filter(|(_, place)| pattern >> (place % 32) & 1 == 1);
        let event: Event =
            present.map(|(port, _)| (port.id, port.ty.map(|ty| ty.zero()))).collect();
        let result = program.react(&state, &event);
        if let Err(mismatch) = Sample::new(program, state.clone(), event, &result).check() {
            panic!("{mismatch}");
        }
        state = result.map_or(state, |reaction| reaction.next);
    }
}

/// Whatever was read can be written in every format, and JSON Lines gives it back exactly.
pub fn write_back(interface: &Interface, traces: &[Vec<Instant>]) {
    for format in Format::ALL {
        let mut writer = Writer::new(Vec::new(), interface, format);
        let written = traces.iter().try_for_each(|trace| {
            writer.trace(None)?;
            trace.iter().try_for_each(|one| writer.instant(&one.inputs, one.result.as_ref()))
        });
        let bytes = written.and_then(|()| writer.finish());
        if format == Format::JsonLines {
            let again = read_all(&bytes.expect("it holds anything")[..], interface);
            assert_eq!(meaning(&again.expect("it was written here")), meaning(traces));
        }
    }
}

/// The traces that are not empty, without their lines.
pub fn meaning(traces: &[Vec<Instant>]) -> Vec<Vec<(&Event, &Option<Outcome>)>> {
    let traces = traces.iter().filter(|trace| !trace.is_empty());
    traces.map(|trace| trace.iter().map(|one| (&one.inputs, &one.result)).collect()).collect()
}
