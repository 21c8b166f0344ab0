use fastrand::Rng;
use lockstep_trace::packed::{Decoder, Frame, LaneError, Layout, Matrix, header};
use lockstep_trace::{Error, Format, Interface, Outcome, Writer};

use crate::support::*;

/// Version 1, as it was first written. It must open for ever.
const FIXTURE: &[u8] = include_bytes!("../fixtures/version-1.packed");

pub fn stream(interface: &Interface, frames: &[Frame]) -> Vec<u8> {
    let mut bytes = header(interface);
    frames.iter().for_each(|frame| frame.write_to(&mut bytes));
    bytes
}

fn decode(interface: &Interface, mut bytes: &[u8]) -> Result<Vec<Frame>, Error> {
    let (mut decoder, mut frames) = (Decoder::new(interface), Vec::new());
    while let Some(frame) = decoder.next(&mut bytes)? {
        frames.push(frame);
    }
    decoder.finish().map(|()| frames)
}

/// The traces side by side, in frames of so many instants, with noise wherever it is allowed.
pub fn group(interface: &Interface, traces: &[Trace], layout: Layout, step: usize) -> Vec<Frame> {
    let (lanes, longest) = (traces.len(), traces.iter().map(Vec::len).max().unwrap());
    let sides = [interface.inputs(), interface.outputs()];
    let [mut inputs, mut outputs] = sides.map(|ports| Matrix::new(ports, layout, lanes, longest));
    inputs.words_mut().fill(!0);
    outputs.words_mut().fill(!0);
    for (lane, trace) in traces.iter().enumerate() {
        for (instant, (event, result)) in trace.iter().enumerate() {
            inputs.set_event(sides[0], lane, instant, event);
            if let Some(Outcome::Outputs(event)) = result {
                outputs.set_event(sides[1], lane, instant, event);
            }
        }
    }
    let frame = |start: usize| {
        let range = start..longest.min(start + step);
        let errors = traces.iter().zip(0..).filter_map(|(trace, lane)| match trace.last()? {
            (_, Some(Outcome::Error(code))) if range.contains(&(trace.len() - 1)) => {
                let instant = (trace.len() - 1 - start) as u32;
                Some(LaneError { lane, instant, code: code.clone(), message: "why".to_owned() })
            }
            _ => None,
        });
        let length = |trace: &Trace| (trace.len().clamp(start, range.end) - start) as u32;
        Frame {
            last: range.end == longest,
            lengths: Some(traces.iter().map(length).collect()),
            outputs: Some(outputs.slice(range.clone())),
            errors: errors.collect(),
            ..Frame::of_inputs(inputs.slice(range.clone()))
        }
    };
    (0..longest).step_by(step).map(frame).collect()
}

#[test]
fn the_fixture_of_version_1_opens() {
    let expected =
        "A Speed(3) > O Level(7); B Rate(1.5) Name(\"é\") > | ! non-constructive | B >; A > O";
    assert_eq!(try_brief(&car(), None, FIXTURE).unwrap().0, expected);
    assert_eq!(stream(&car(), &decode(&car(), FIXTURE).unwrap()), FIXTURE);
}

#[test]
fn bits_lie_where_the_documentation_says() {
    let ports = interface("a b c d e f g h i", "");
    let event = vec![(ports.inputs()[8].id, None)];
    let set_bytes = |layout| {
        let mut matrix = Matrix::new(ports.inputs(), layout, 600, 3);
        matrix.set_event(ports.inputs(), 523, 2, &event);
        assert_eq!(matrix.clone().words().as_ptr() as usize % 64, 0);
        let bytes = matrix.bytes().iter().copied().enumerate();
        (matrix.bytes().len(), bytes.filter(|&(_, byte)| byte != 0).collect::<Vec<_>>())
    };
    assert_eq!(set_bytes(Layout::Rows), (3 * 600 * 2, vec![((2 * 600 + 523) * 2 + 1, 1)]));
    assert_eq!(set_bytes(Layout::Planes), (2 * 3 * 9 * 64, vec![(((3 + 2) * 9 + 8) * 64 + 1, 8)]));
}

#[test]
fn groups_of_many_frames_come_out_trace_by_trace() {
    let (ports, mut rng) = (every_type(), Rng::with_seed(2));
    let traces: Vec<Trace> =
        (0..530).map(|lane| random_trace(&mut rng, &ports, lane % 8)).collect();
    for (layout, step) in [(Layout::Planes, 3), (Layout::Rows, 3), (Layout::Planes, 7)] {
        let mut frames = group(&ports, &traces, layout, step);
        frames.extend(group(&ports, &traces[7..8], layout, 2));
        frames.extend(group(&ports, &traces[..3], layout, 1));
        let expected = [&traces, &traces[7..8], &traces[..3]].concat();
        assert_eq!(read(&ports, Trickle(&stream(&ports, &frames), 1000)), expected);

        let mut writer = Writer::new(Vec::new(), &ports, Format::Eso);
        frames.iter().for_each(|frame| writer.frame(frame).unwrap());
        assert_eq!(writer.finish().unwrap(), write(&ports, Format::Eso, &expected).unwrap());
    }
}

#[test]
fn wrong_streams_are_refused() {
    let refusal =
        |interface: &Interface, bytes: &[u8]| decode(interface, bytes).unwrap_err().to_string();
    let mut newer = FIXTURE.to_vec();
    newer[4] = 2;
    assert!(refusal(&car(), &newer).contains("version 2"));
    assert!(refusal(&car(), b"A; B; A; B; A;").contains("does not start with"));
    assert!(refusal(&car(), &FIXTURE[..FIXTURE.len() - 1]).contains("cut short"));
    assert!(
        refusal(&interface("A C", ""), FIXTURE).contains("input 1 is `B` (pure) there, and `C`")
    );

    let ports = interface("", "O");
    let frame = |lanes, instants| {
        Frame::of_inputs(Matrix::new(ports.inputs(), Layout::Rows, lanes, instants))
    };
    let open = |lengths| Frame { last: false, lengths, ..frame(2, 1) };
    let error = LaneError { lane: 0, instant: 0, code: String::new(), message: String::new() };
    let cases = [
        (vec![frame(0, 1)], "lanes, not 0"),
        (vec![frame(1000, 4_000_000_000)], "send smaller frames"),
        (vec![open(None)], "cut short"),
        (vec![open(None), frame(3, 1)], "number of lanes changes"),
        (vec![open(Some(vec![1, 0])), frame(2, 1)], "lane 1 goes on after its end"),
        (vec![open(Some(vec![1, 2]))], "longer than its frame"),
        (vec![Frame { errors: vec![error], ..frame(1, 2) }], "last instant"),
    ];
    for (frames, cause) in cases {
        assert!(refusal(&ports, &stream(&ports, &frames)).contains(cause), "{cause}");
    }
}

#[test]
fn no_damage_to_a_byte_panics() {
    let damaged = (0..FIXTURE.len()).flat_map(|place| [1, 0x80, 0xff].map(|flip| (place, flip)));
    let refused = damaged.filter(|&(place, flip)| {
        let mut bytes = FIXTURE.to_vec();
        bytes[place] ^= flip;
        try_brief(&car(), Some(Format::Packed), &bytes[..]).is_err()
    });
    assert!(refused.count() > 3 * header(&car()).len());
}

#[test]
fn results_for_only_some_instants_are_not_made_up() {
    let traces = read(&car(), &b"A\n% Output: O\n;\nB;"[..]);
    assert!(write(&car(), Format::Packed, &traces).is_err());
}
