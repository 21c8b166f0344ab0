//! Circuit = CBS = CSS on generated programs: outputs, values, termination, errors, and the state
//! after every instant.
//!
//! `LOCKSTEP_TEST_SEEDS=FIRST..END` runs other random programs, and `LOCKSTEP_TEST_SIZE` larger
//! exhaustive ones.

use std::ops::Range;

use lockstep_engine::unstable::{
    Checking, Executable, Instances, Passes, Population, ReactionError, Semantics, Tuning,
};
use lockstep_kernel::{Event, Failure, Kernel, Reaction, Row, State};
use lockstep_semantics::polynomial;
use lockstep_testkit::{
    Case, Coverage, Profile, Step, Verdict, all_events, listing, small_programs,
};
use lockstep_trace::Outcome;
use lockstep_trace::packed::Layout;

use crate::support::{circuits, compile, frame, instant, outcomes, replayer};

const INSTANTS: usize = 12;
const TRACES: u64 = 5;

fn seeds() -> Range<u64> {
    std::env::var("LOCKSTEP_TEST_SEEDS").map_or(0..300, |range| {
        let (first, end) = range.split_once("..").expect("FIRST..END");
        first.parse().unwrap()..end.parse().unwrap()
    })
}

/// A mismatch has no failure, and so no verdict.
fn verdict(result: Result<Reaction, ReactionError>) -> Result<Reaction, Option<Verdict>> {
    result.map_err(|error| error.failure().map(Verdict::of))
}

fn expected(result: &Result<Reaction, Failure>) -> Result<Reaction, Option<Verdict>> {
    result.clone().map_err(|failure| Some(Verdict::of(&failure)))
}

fn state_after(step: &Step) -> &State {
    step.expected.as_ref().map_or(&step.state, |reaction| &reaction.next)
}

/// Each reaction from the CBS's state, alone and in a batch.
fn check_lone(program: &Executable, steps: &[&Step], context: &str) {
    let kernel = program.kernel();
    let rows: Vec<Row> = steps.iter().map(|step| Row::of(kernel.inputs(), &step.event)).collect();
    let batch: Vec<(&State, &Row)> = steps.iter().map(|step| &step.state).zip(&rows).collect();
    for (step, in_batch) in steps.iter().zip(program.react_batch(&batch)) {
        assert_eq!(program.admit(&step.state), Ok(()), "{step:?} {context}");
        let alone = program.react(&step.state, &step.event);
        assert_eq!(verdict(alone), expected(&step.expected), "alone: {step:?} {context}");
        let in_batch = in_batch.map(|reaction| reaction.with_event(kernel));
        assert_eq!(verdict(in_batch), expected(&step.expected), "batch: {step:?} {context}");
    }
}

/// The circuit keeps its own registers from instant to instant, and goes on after a failure.
fn check_population(program: &Executable, traces: &[&[Step]], layout: Layout, context: &str) {
    let mut population = Population::new(program, traces.len());
    for at in 0..INSTANTS {
        let events: Vec<&Event> = traces.iter().map(|trace| &trace[at].event).collect();
        let reaction = population.react(&instant(program, &events, layout), Checking::Off).unwrap();
        let mut terminated = 0;
        for (lane, step) in traces.iter().map(|trace| &trace[at]).enumerate() {
            let outputs = reaction.outputs.event(program.interface().outputs(), lane, 0);
            let found = (reaction.failed.contains(&(lane as u32)), outputs, population.state(lane));
            let outputs = step.expected.as_ref().map_or(Vec::new(), |it| it.outputs.clone());
            let expected = (step.expected.is_err(), outputs, state_after(step).clone());
            assert_eq!(found, expected, "lane {lane}, instant {at}: {step:?} {context}");
            terminated += usize::from(program.is_terminated(state_after(step)));
        }
        assert_eq!(population.terminated(), terminated, "{context}");
        if at == INSTANTS / 2 {
            let restored = program.restore(&population.snapshot(0), usize::MAX).expect(context);
            let Instances::Many(restored) = restored.instances else { panic!("it had many") };
            population = restored;
        }
    }
}

/// Traces of unequal length, each ended by its first failure.
fn check_replay(program: &Executable, traces: &[&[Step]], layout: Layout, context: &str) {
    let traces: Vec<&[Step]> =
        (0..).zip(traces).map(|(lane, trace)| &trace[..INSTANTS - lane % 7]).collect();
    let inputs: Vec<Vec<Event>> =
        traces.iter().map(|trace| trace.iter().map(|step| step.event.clone()).collect()).collect();
    let mut replayer = replayer(program);
    let results = replayer.feed(&frame(program, &inputs, layout), Checking::Off).unwrap();
    for (lane, (trace, results)) in traces.iter().zip(outcomes(program, &results)).enumerate() {
        let run = trace.split_inclusive(|step| step.expected.is_err()).next().unwrap();
        let expected = run.iter().map(|step| match &step.expected {
            Ok(reaction) => Outcome::Outputs(reaction.outputs.clone()),
            Err(failure) => Outcome::Error(failure.code().to_owned()),
        });
        assert_eq!(results, expected.collect::<Vec<_>>(), "replay of lane {lane}: {context}");
        assert_eq!(replayer.state(lane).as_ref(), run.last().map(state_after), "{context}");
    }
}

fn check_random_programs(profile: Profile) {
    let mut coverage = Coverage::default();
    for seed in seeds() {
        let case = Case::new(seed, profile);
        let traces: Vec<Vec<Step>> = (0..TRACES).map(|lane| case.trace(lane, INSTANTS)).collect();
        coverage.record(&case.kernel, &traces[0]);
        let steps: Vec<&Step> = traces.iter().flatten().collect();
        let listing = case.to_string();
        // So the states that the circuits are held to are the CSS's too.
        check_lone(&under_css(&case.kernel), &steps, &format!("css, {listing}"));

        for (variant, (label, program)) in (seed..).zip(circuits(&case.kernel)) {
            let context = format!("{label}, {listing}");
            let layout = if variant % 2 == 0 { Layout::Rows } else { Layout::Planes };
            // Now and then, more than one block of lanes.
            let width = if variant % 101 == 0 { 531 } else { traces.len() };
            let lanes: Vec<&[Step]> =
                traces.iter().map(Vec::as_slice).cycle().take(width).collect();
            check_lone(&program, &steps[..2 * INSTANTS], &context);
            check_population(&program, &lanes, layout, &context);
            check_replay(&program, &lanes, layout, &context);
            check_replay(&program, &lanes[..1], layout, &context);
        }
    }
    coverage.assert_enough(profile);
}

fn under_css(kernel: &Kernel) -> Executable {
    let tuning = Tuning { semantics: Some(Semantics::Css), ..Tuning::default() };
    Executable::from_kernel(kernel.clone(), &tuning).unwrap()
}

#[test]
fn random_pure_programs() {
    check_random_programs(Profile::Pure);
}

#[test]
fn random_programs_with_data() {
    check_random_programs(Profile::Data);
}

/// Every reachable state with every event.
fn transitions(kernel: &Kernel) -> Vec<Step> {
    let (mut states, mut steps) = (vec![State::initial(kernel)], Vec::new());
    let mut explored = 0;
    while let Some(state) = states.get(explored).cloned() {
        for event in all_events(kernel) {
            let expected = polynomial::react(kernel, &state, &event);
            let step = Step { state: state.clone(), event, expected };
            if !states.contains(state_after(&step)) {
                states.push(state_after(&step).clone());
            }
            steps.push(step);
        }
        explored += 1;
    }
    steps
}

#[test]
fn every_small_program_in_every_reachable_state() {
    let size = std::env::var("LOCKSTEP_TEST_SIZE").map_or(4, |size| size.parse().unwrap());
    let (mut programs, mut stuck) = (0, 0);
    small_programs(size, |kernel| {
        let (steps, context) = (transitions(kernel), listing(kernel));
        let steps: Vec<&Step> = steps.iter().collect();
        for passes in [Passes::ALL, Passes::NONE] {
            let tuning = Tuning { passes, ..Tuning::default() };
            check_lone(
                &Executable::from_kernel(kernel.clone(), &tuning).unwrap(),
                &steps,
                &context,
            );
        }
        check_lone(&under_css(kernel), &steps, &context);
        programs += 1;
        stuck += usize::from(steps.iter().any(|step| step.expected.is_err()));
    });
    println!("{programs} programs, {stuck} stuck");
    assert!(programs > 5000 && stuck > 100, "{programs} programs, {stuck} stuck");
}

#[test]
fn termination_is_read_off_the_pauses_wherever_a_word_ends() {
    for pauses in [0, 1, 62, 63, 64, 127, 128] {
        // `pre` keeps a bit that follows those of the pauses.
        let body = "pause; ".repeat(pauses) + "present pre(A) then emit O end";
        let program = compile(&format!("module M: input A; output O; {body} end module"));
        let (mut state, event) =
            (program.initial_state(), vec![(program.kernel().inputs()[0], None)]);
        for instant in 0..=pauses {
            assert!(!program.is_terminated(&state), "{instant} of {pauses}");
            state = program.react(&state, &event).unwrap().next;
        }
        assert!(program.is_terminated(&state), "{pauses}");
        state.set_bit(program.kernel().layout().pre_bit(event[0].0).unwrap(), true);
        assert!(program.is_terminated(&state), "{pauses}");
    }
}
