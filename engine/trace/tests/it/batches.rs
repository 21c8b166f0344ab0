use fastrand::Rng;
use lockstep_trace::packed::Layout;
use lockstep_trace::{Batch, Format, Interface, Outcome, ReadOptions, Reader, Summary, Writer};

use crate::packed::{group, stream};
use crate::support::*;

fn batches(interface: &Interface, bytes: &[u8]) -> Vec<Batch> {
    let options = ReadOptions { results: true, ..ReadOptions::default() };
    let mut reader = Reader::new(bytes, interface, &options).unwrap();
    std::iter::from_fn(|| reader.read_batch().unwrap()).collect()
}

#[test]
fn short_traces_share_a_frame_and_long_ones_span_several() {
    // With strings in and out, a frame has about a thousand cells.
    let (ports, mut rng) = (every_type(), Rng::with_seed(3));
    let lengths = [3, 0, 5, 600, 2500, 4, 4, 400, 400, 400, 1];
    let traces = lengths.map(|length| random_trace(&mut rng, &ports, length));
    let batches = batches(&ports, &write(&ports, Format::Eso, &traces).unwrap());
    assert!(batches.iter().any(|batch| batch.frame.lanes >= 3));
    assert!(batches.iter().any(|batch| batch.first_trace == 4 && batch.first_instant > 2000));
    let frames: Vec<_> = batches.into_iter().map(|batch| batch.frame).collect();
    assert_eq!(read(&ports, &stream(&ports, &frames)[..]), traces);
}

#[test]
fn a_stored_batch_keeps_names_lines_and_what_is_unstated() {
    let batch = batches(&car(), b"trace,A,O\nup,1,1\nup,0,0\ndown,1,0\n").remove(0);
    let mut bytes = Vec::new();
    batch.write_to(&mut bytes);
    assert_eq!(bytes, include_bytes!("../fixtures/version-1.batch"));
    let stored = Batch::read_from(&car(), &mut &bytes[..]).unwrap();
    let results = b"% Output: O Level(1)\n;\n% Output:\n;\n! reset;\n% Output: O\n;";
    let results = batches(&car(), results).remove(0).frame;
    let mut summary = Summary::new(&car());
    summary.add(&stored, &results);
    let found = summary.first_difference.unwrap();
    assert_eq!((summary.differing, found.name.as_deref(), found.line), (1, Some("down"), 4));

    let mut writer = Writer::new(Vec::new(), &car(), Format::Csv);
    writer.batch(stored, results).unwrap();
    assert!(writer.finish().unwrap().ends_with(b"\nup,1,0,0,,,,0,,\ndown,0,1,0,,,,1,,\n"));
    bytes[0] = 2;
    assert!(Batch::read_from(&car(), &mut &bytes[..]).unwrap_err().message().contains("version 2"));
}

#[test]
fn a_summary_agrees_with_counting_instant_by_instant() {
    use Layout::*;
    for ports in [interface("A", "a b c d e f g h i"), every_type()] {
        let mut rng = Rng::with_seed(4);
        let stated: Vec<Trace> =
            (0..600).map(|lane| random_trace(&mut rng, &ports, lane % 9)).collect();
        let mut actual = stated.clone();
        let error = Some(Outcome::Error("division-by-zero".to_owned()));
        for (trace, instant) in [(530, 0), (530, 5), (35, 6)] {
            actual[trace][instant].1 = Some(Outcome::Outputs(Vec::new()));
            assert_ne!(actual[trace], stated[trace]);
        }
        actual[44][7].1 = error;
        let results = || actual.iter().flatten().filter_map(|(_, result)| result.as_ref());
        let count = |id| {
            let has = |result: &&Outcome| matches!(result, Outcome::Outputs(all) if all.iter().any(|entry| entry.0 == id));
            results().filter(has).count() as u64
        };
        for layouts in [[Planes, Planes], [Rows, Rows], [Rows, Planes]] {
            let mut summary = Summary::new(&ports);
            let frames = group(&ports, &stated, layouts[0], 3);
            for (batch, results) in batches(&ports, &stream(&ports, &frames))
                .iter()
                .zip(group(&ports, &actual, layouts[1], 3))
            {
                summary.add(batch, &results);
            }
            assert_eq!(
                summary.counts,
                Vec::from_iter(ports.outputs().iter().map(|port| count(port.id)))
            );
            assert_eq!((summary.traces, summary.reactions), (600, results().count() as u64));
            assert_eq!(
                summary.failed,
                results().filter(|r| matches!(r, Outcome::Error(_))).count() as u64
            );
            assert_eq!(
                (summary.compared, summary.differing, summary.unexpected),
                (summary.reactions, 3, 1)
            );
            assert_eq!(summary.first_difference.map(|at| (at.trace, at.instant)), Some((35, 6)));
            assert_eq!(summary.first_unexpected.map(|at| (at.trace, at.instant)), Some((44, 7)));
        }
    }
}
