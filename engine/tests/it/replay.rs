//! Streams of frames, and the benchmark's workload.

use std::time::Duration;

use lockstep_engine::unstable::{
    BenchOptions, Cancel, Checking, Executable, Place, ReplayError, ReplayOptions, Replayer,
    Semantics, Tuning, bench,
};
use lockstep_kernel::Event;
use lockstep_trace::Outcome;
use lockstep_trace::packed::{Frame, Layout};

use crate::support::{COUNTER, METER, compile, events, frame, outcomes, replay, replayer, sources};

fn under_cbs(text: &str) -> Executable {
    let tuning = Tuning { semantics: Some(Semantics::Cbs), ..Tuning::default() };
    Executable::compile(&sources(text), &tuning).unwrap()
}

/// Of up to 40 instants. Some fail and some terminate.
pub fn random_traces(program: &Executable, lanes: usize) -> Vec<Vec<Event>> {
    let common = events(program, "Add(3) Tick; Add(8); Tick; Share(2); ;");
    let rare = events(program, "Jam; Share(0); Stop; Add(1) Share(1);");
    let mut rng = fastrand::Rng::with_seed(lanes as u64);
    let mut trace = |lane: usize| {
        let mut event = |_| {
            let pool = if rng.u8(..40) == 0 { &rare } else { &common };
            pool[rng.usize(..pool.len())].clone()
        };
        (0..40 - lane % 41).map(&mut event).collect()
    };
    (0..lanes).map(&mut trace).collect()
}

#[test]
fn cutting_traces_into_frames_changes_nothing() {
    let reference = under_cbs(METER);
    for program in [compile(METER), reference.clone()] {
        let mut replayer = replayer(&program);
        // The same replayer takes one group after another.
        for (lanes, layout) in [(1, Layout::Rows), (600, Layout::Planes), (600, Layout::Rows)] {
            let traces = random_traces(&program, lanes);
            let mut found: Vec<Vec<Outcome>> = vec![Vec::new(); lanes];
            for first in (0..40).step_by(7) {
                let part = |trace: &Vec<Event>| trace.iter().skip(first).take(7).cloned().collect();
                let parts: Vec<Vec<Event>> = traces.iter().map(part).collect();
                let inputs = Frame { last: first + 7 >= 40, ..frame(&program, &parts, layout) };
                let results = replayer.feed(&inputs, Checking::Off).unwrap();
                for (all, more) in found.iter_mut().zip(outcomes(&program, &results)) {
                    all.extend(more);
                }
            }
            assert_eq!(found, replay(&reference, &frame(&reference, &traces, Layout::Rows)));
        }
    }
}

#[test]
fn recycled_results_leave_nothing_behind() {
    let program = compile(COUNTER);
    for (lanes, layout) in [(1, Layout::Rows), (3, Layout::Rows), (3, Layout::Planes)] {
        let [busy, idle] = ["Tick; Tick; Tick; Tick;", "; ; ; ;"]
            .map(|esi| frame(&program, &vec![events(&program, esi); lanes], layout));
        let mut replayer = replayer(&program);
        let results = replayer.feed(&busy, Checking::Off).unwrap();
        assert!(results.outputs.as_ref().unwrap().is_present(0, 3, 0));
        replayer.recycle(results);
        let results = replayer.feed(&idle, Checking::Off).unwrap();
        assert!(results.outputs.unwrap().bytes().iter().all(|&byte| byte == 0));
    }
}

#[test]
fn every_trace_starts_from_the_given_state() {
    for program in [compile(METER), under_cbs(METER)] {
        let [first, second] = &events(&program, "Add(40); Add(2);")[..] else { unreachable!() };
        let start = program.react(&program.initial_state(), first).unwrap().next;
        let expected = Outcome::Outputs(program.react(&start, second).unwrap().outputs);
        let options = ReplayOptions { start: Some(start), ..ReplayOptions::default() };
        let mut replayer = Replayer::new(&program, options).unwrap();
        for lanes in [1, 1, 3, 3] {
            let inputs = frame(&program, &vec![[second.clone()]; lanes], Layout::Rows);
            let results = replayer.feed(&inputs, Checking::Off).unwrap();
            assert_eq!(outcomes(&program, &results), vec![[expected.clone()]; lanes]);
        }
    }
}

#[test]
fn coverage_names_what_no_trace_reached() {
    let program = compile(METER);
    let lines = |places: &[Place]| places.iter().map(|it| it.location.line).collect::<Vec<_>>();
    let coverage_of = |traces: &[&str]| {
        let options = ReplayOptions { coverage: true, ..ReplayOptions::default() };
        let mut replayer = Replayer::new(&program, options).unwrap();
        let traces: Vec<Vec<Event>> = traces.iter().map(|esi| events(&program, esi)).collect();
        replayer.feed(&frame(&program, &traces, Layout::Rows), Checking::Off).unwrap();
        replayer.coverage().unwrap()
    };
    // The instant with `Jam` fails, and so reaches nothing.
    let mut coverage = coverage_of(&["Tick; Tick Jam;", ";"]);
    let report = coverage.report(&program);
    assert_eq!((report.pauses, report.emits), (5, 5));
    assert_eq!(lines(&report.unreached_pauses), [16]);
    assert_eq!(lines(&report.unreached_emits), [14, 15, 16, 16]);
    assert_eq!(coverage_of(&["Tick; Tick Jam;"]), coverage);

    coverage.merge(&coverage_of(&["; Tick; Tick; Tick;"]));
    assert_eq!(lines(&coverage.report(&program).unreached_emits), [16, 16]);
}

#[test]
fn a_cancelled_replay_stops() {
    let (program, cancel) = (compile(METER), Cancel::default());
    let options = ReplayOptions { cancel: cancel.clone(), ..ReplayOptions::default() };
    let mut replayer = Replayer::new(&program, options).unwrap();
    let inputs = frame(&program, &random_traces(&program, 2), Layout::Rows);
    replayer.feed(&inputs, Checking::Off).unwrap();
    cancel.cancel();
    assert_eq!(replayer.feed(&inputs, Checking::Off).unwrap_err(), ReplayError::Cancelled);
}

#[test]
fn a_frame_that_does_not_fit_is_refused_and_the_group_goes_on() {
    let (program, other) = (compile(COUNTER), compile(METER));
    let options = ReplayOptions { max_lanes: Some(3), ..ReplayOptions::default() };
    let mut replayer = Replayer::new(&program, options).unwrap();
    let ticks =
        |lanes| frame(&program, &vec![events(&program, "Tick; Tick;"); lanes], Layout::Rows);
    replayer.feed(&Frame { last: false, ..ticks(2) }, Checking::Off).unwrap();
    let misfits = [
        (ticks(4), "too-large"),
        (ticks(3), "bad-shape"),
        (Frame { inputs: None, ..ticks(2) }, "bad-shape"),
        (Frame { instants: 3, ..ticks(2) }, "bad-shape"),
        (Frame { lengths: Some(vec![1, 3]), ..ticks(2) }, "bad-shape"),
        (frame(&other, &random_traces(&other, 2), Layout::Rows), "bad-shape"),
    ];
    for (misfit, code) in misfits {
        assert_eq!(replayer.feed(&misfit, Checking::Off).unwrap_err().code(), code);
    }
    let results = replayer.feed(&ticks(2), Checking::Off).unwrap();
    assert!(results.outputs.unwrap().is_present(1, 1, 0));
}

#[test]
fn past_ten_thousand_failures_in_a_frame_the_code_is_still_right() {
    let program = compile(
        "module M: input A, B; output O; relation A # B; present O else emit O end end module",
    );
    let [allowed, broken] = &events(&program, "A; A B;")[..] else { unreachable!() };
    let traces: Vec<[Event; 1]> =
        [[allowed.clone()], [broken.clone()]].into_iter().cycle().take(10_002).collect();
    let results = replayer(&program).feed(&frame(&program, &traces, Layout::Rows), Checking::Off);
    let errors = results.unwrap().errors;
    let codes = errors.iter().map(|error| error.code.as_str());
    assert!(codes.eq(["non-constructive", "broken-relation"].into_iter().cycle().take(10_002)));
    assert!(errors[0].message.contains("test.strl:1:"));
}

#[test]
fn the_benchmark_counts_the_reactions_that_ran() {
    let options = BenchOptions {
        instances: 700,
        instants: 10,
        threads: 2,
        duration: Duration::ZERO,
        ..BenchOptions::default()
    };
    let report = bench(&compile(COUNTER), &options).unwrap();
    assert_eq!((report.reactions, report.failed, report.threads), (7000, 0, 2));
    let report = bench(&compile(METER), &options).unwrap();
    assert!(report.failed > 0 && report.reactions < 7000);

    for instances in [0, usize::MAX] {
        assert!(bench(&compile(COUNTER), &BenchOptions { instances, ..options.clone() }).is_err());
    }
}
