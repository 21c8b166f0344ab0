//! Each search alone, against a breadth-first search by the CBS.

use std::time::Duration;

use lockstep_kernel::{Failure, Kernel, Reaction, State};
use lockstep_semantics::polynomial::react;
use lockstep_testkit::{Case, Profile, all_events};
use rustc_hash::FxHashSet;

use super::*;

fn breaks(goal: &Goal, result: &Result<Reaction, Failure>) -> bool {
    match (goal, result) {
        (Goal::Constructive, Err(Failure::NonConstructive { .. })) => true,
        (Goal::NeverEmitted(signals), Ok(reaction)) => {
            reaction.outputs.iter().any(|(signal, _)| signals.contains(signal))
        }
        _ => false,
    }
}

/// The length of a shortest trace that breaks the goal.
fn shortest(kernel: &Kernel, goal: &Goal) -> Option<usize> {
    let events = all_events(kernel);
    let mut seen = FxHashSet::default();
    let (mut frontier, mut length) = (vec![State::initial(kernel)], 1);
    while !frontier.is_empty() {
        for state in std::mem::take(&mut frontier) {
            for result in events.iter().map(|event| react(kernel, &state, event)) {
                if breaks(goal, &result) {
                    return Some(length);
                }
                let next = result.ok().map(|reaction| reaction.next);
                frontier.extend(next.filter(|next| seen.insert(next.words.clone())));
            }
        }
        length += 1;
    }
    None
}

fn verdicts(kernel: &Kernel, goal: &Goal) -> Vec<Verdict> {
    let budget = Budget::new(Duration::MAX, usize::MAX);
    let Some(model) = Model::of(kernel, goal, &budget).unwrap() else {
        return vec![Verdict::Proved(Method::Structure)];
    };
    let searches: [Box<dyn Search>; 2] =
        [Box::new(Pdr::new(&model)), Box::new(Enumeration::new(&model).unwrap())];
    searches.into_iter().map(|search| race(kernel, &model, vec![search], &budget)).collect()
}

#[test]
fn both_searches_agree_with_the_cbs_on_the_verdict_and_the_shortest_length() {
    let (mut invariants, mut late_refutations) = (0, 0);
    for seed in 0..400 {
        let case = Case::new(seed, Profile::Pure);
        let kernel = &case.kernel;
        let outputs = kernel.outputs().iter().filter(|signal| !kernel.inputs().contains(signal));
        let never = outputs.map(|&signal| Goal::NeverEmitted(vec![signal]));
        for goal in never.chain([Goal::Constructive]) {
            let expected = shortest(kernel, &goal);
            for verdict in verdicts(kernel, &goal) {
                match verdict {
                    Verdict::Proved(method) => {
                        assert_eq!(expected, None, "{goal:?} {case}");
                        invariants +=
                            usize::from(matches!(method, Method::Invariant { clauses: 1.. }));
                    }
                    Verdict::Refuted(trace) => {
                        assert_eq!(expected, Some(trace.len()), "{goal:?} {case}");
                        let (last, earlier) = trace.split_last().unwrap();
                        let step = |state, event| react(kernel, &state, event).unwrap().next;
                        let state = earlier.iter().fold(State::initial(kernel), step);
                        assert!(breaks(&goal, &react(kernel, &state, last)), "{goal:?} {case}");
                        late_refutations += usize::from(trace.len() > 2);
                    }
                    Verdict::Unknown { .. } => panic!("there is no budget to run out"),
                }
            }
        }
    }
    assert!(invariants >= 30 && late_refutations >= 30, "{invariants}, {late_refutations}");
}

#[test]
fn a_program_with_data_that_gets_stuck_is_never_proved() {
    let (mut stuck, mut proved) = (0, 0);
    for seed in 0..400 {
        let case = Case::new(seed, Profile::Data);
        let budget = Budget::new(Duration::MAX, usize::MAX);
        let verdict = prove(&case.kernel, &Goal::Constructive, &budget);
        proved += usize::from(matches!(verdict, Verdict::Proved(_)));
        let steps = case.trace(0, 24);
        if let Some(instant) =
            steps.iter().position(|step| breaks(&Goal::Constructive, &step.expected))
        {
            stuck += 1;
            let is_no_later = matches!(&verdict, Verdict::Refuted(it) if it.len() <= instant + 1);
            assert!(is_no_later, "{verdict:?} {case}");
        }
    }
    assert!(stuck >= 20 && proved >= 20, "{stuck} stuck, {proved} proved");
}
