//! What only large runs reach, and the smaller promises of the interface.

use lockstep_circuit::Options;
use lockstep_kernel::{Event, Row, State, Value};
use lockstep_runtime::{
    Backend, Inputs, LANES, Outputs, Plane, Position, Presence, PresenceMut, Run,
};
use lockstep_trace::packed::{Column, Layout};

use crate::matrices::{Chunk, kernel, machines};

const ABRO: &str = "module M: input A, B, R; output O; relation A # R;
    loop [await A || await B]; emit O each R.";

const TOTAL: &str = "module M: input D: integer; output T: integer, Name: string;
    var total := 0: integer in
      every immediate D do total := total + 1; total := total + 60 / ?D; emit T(total); emit Name(\"t\") end
    end.";

fn two_threads() -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap()
}

#[test]
fn streamed_planes_on_two_threads_equal_one_instance() {
    let (blocks, instants, rng) = (9, 8000, &mut fastrand::Rng::with_seed(1));
    let mut inputs: Vec<Plane> =
        (0..blocks * instants * 3).map(|_| Plane([(); 8].map(|()| rng.u64(..)))).collect();
    inputs.chunks_mut(3).for_each(|ports| ports[0] = ports[0] & !ports[2]);
    let broken = Position { lane: 3 * LANES + 5, instant: instants - 100 };
    inputs[(3 * instants + broken.instant) * 3..][..3]
        .iter_mut()
        .for_each(|port| port.set(5, true));

    for machine in machines(&kernel(ABRO), &Options::default()) {
        let mut outputs = vec![Plane::ALL; blocks * instants];
        let report = two_threads().install(|| {
            let presence = Presence::Planes(bytemuck::cast_slice(&inputs));
            let inputs = Inputs { instants, presence, values: Vec::new() };
            let presence = PresenceMut::Planes(bytemuck::cast_slice_mut(&mut outputs));
            let outputs = Outputs { presence, values: Vec::new() };
            machine.lanes(blocks * LANES).replay(&inputs, outputs, &Run::default())
        });
        assert_eq!(report.failures, [broken]);
        assert_eq!(report.reactions as usize, blocks * LANES * instants - 100);
        for lane in [0, 3 * LANES + 6, 4 * LANES + 300, blocks * LANES - 1] {
            let mut instance = machine.instance();
            for step in lane / LANES * instants..(lane / LANES + 1) * instants {
                let bit = |port: usize| u8::from(inputs[3 * step + port].get(lane % LANES)) << port;
                let mut row = [0xff];
                assert!(instance.react_row(&[bit(0) | bit(1) | bit(2)], &mut row));
                assert_eq!(
                    row,
                    [u8::from(outputs[step].get(lane % LANES))],
                    "{}",
                    machine.backend()
                );
            }
        }
    }
}

#[test]
fn a_division_by_zero_stops_its_lane_alone_and_restores_its_values() {
    let kernel = kernel(TOTAL);
    let events: Vec<Event> =
        (0..5).map(|divisor| vec![(kernel.inputs()[0], Some(Value::Integer(divisor)))]).collect();
    let (count, instants) = (6 * LANES + 1, 1200);
    let fails_at = |lane: usize| lane.is_multiple_of(97).then_some(lane % instants);
    let divisor = |lane, instant| if fails_at(lane) == Some(instant) { 0 } else { 1 + lane % 4 };
    let mut chunk =
        Chunk::new(&kernel, Layout::Rows, (count, instants), |l, i| &events[divisor(l, i)]);
    let machine = machines(&kernel, &Options::default()).pop().unwrap();
    let mut lanes = machine.lanes(count);
    let report = two_threads().install(|| chunk.replay(&mut lanes, &Run::default()));

    let failures = (0..count).filter_map(|lane| Some(Position { lane, instant: fails_at(lane)? }));
    assert_eq!(report.failures, failures.collect::<Vec<_>>());
    let Column::Integer(totals) = &chunk.outputs.columns()[0] else { panic!("T is an integer") };
    let total = kernel.layout().variable_value(lockstep_kernel::VariableId(0));
    for lane in 0..count {
        let (done, gain) = (fails_at(lane).unwrap_or(instants), 1 + 60 / (1 + lane % 4));
        assert_eq!(lanes.state(lane).values[total], Some(Value::Integer((done * gain) as i32)));
        for instant in (0..instants).step_by(119) {
            let expected = if instant < done { (instant + 1) * gain } else { 0 };
            assert_eq!(totals[instant * count + lane], expected as i32);
        }
    }
}

#[test]
fn probes_count_only_the_reactions_that_succeed() {
    let kernel = kernel(ABRO);
    let event = |ports: &[usize]| ports.iter().map(|&port| (kernel.inputs()[port], None)).collect();
    for machine in machines(&kernel, &Options { probes: true, ..Options::default() }) {
        let emit = |(node, _): &(_, _)| kernel.emitters(kernel.outputs()[0]).contains(node);
        let emit = machine.circuit().probes.iter().position(emit).unwrap();
        // The last lane emits in its second instant: within its length, past it, or while failing.
        for (last, length, reached) in
            [(&[0, 1][..], 3, true), (&[0, 1], 1, false), (&[0, 1, 2], 3, false)]
        {
            let (silence, last): (Event, Event) = (Vec::new(), event(last));
            let pick = |lane, instant| if (lane, instant) == (69, 1) { &last } else { &silence };
            let mut chunk = Chunk::new(&kernel, Layout::Planes, (70, 3), pick);
            let run = Run { lengths: Some(&[length; 70]), ..Run::default() };
            assert_eq!(chunk.replay(&mut machine.lanes(70), &run).reached[emit], reached);

            let mut instance = machine.instance();
            (0..length as usize).for_each(|instant| drop(instance.react(pick(69, instant))));
            assert_eq!(instance.reached()[emit], reached);
        }
    }
}

#[test]
fn states_move_between_lanes_whole_or_as_planes() {
    let kernel = kernel(ABRO);
    let machine = machines(&kernel, &Options::default()).pop().unwrap();
    let initial = State::initial(&kernel);
    let started =
        machine.react(&initial, &Row::absent(machine.circuit().inputs.len())).unwrap().next;
    let mut lanes = machine.lanes(600);
    lanes.fill(&started);
    lanes.set_state(599, &initial);

    let mut copy = machine.lanes(600);
    assert!(copy.set_bit_planes(1, &lanes.bit_planes(1)));
    assert_eq!(
        [511, 512, 598, 599].map(|lane| copy.state(lane)),
        [&initial, &started, &started, &initial].map(State::clone)
    );
    lanes.reset();
    assert_eq!(lanes.state(0), initial);
    assert!(machine.lanes(1 << 20).heap_bytes() * 8 <= kernel.layout().bit_count() << 20);
}

#[test]
fn a_lone_instance_takes_values_beside_its_row() {
    for machine in machines(&kernel(TOTAL), &Options::default()) {
        let (mut instance, mut row) = (machine.instance(), [0]);
        for (divisor, total) in [(6, Some(11)), (0, None), (60, Some(13))] {
            instance.set_input_value(0, &Value::Integer(divisor));
            assert_eq!(instance.react_row(&[1], &mut row), total.is_some());
            assert_eq!(row, [if total.is_some() { 0b11 } else { 0 }]);
            assert!(total.is_none() || instance.output_value(0) == total.map(Value::Integer));
        }
    }
}

#[test]
fn back_ends_are_named_and_the_portable_one_is_always_there() {
    assert_eq!(Backend::available()[0], Backend::Portable);
    assert_eq!(Backend::available().pop(), Some(Backend::best()));
    assert!(Backend::ALL.iter().all(|backend| backend.to_string().parse() == Ok(*backend)));
    assert!("sse".parse::<Backend>().unwrap_err().to_string().contains("portable, avx2"));
}
