//! The theorems, and the agreement of all the semantics, on random and on all small programs.

use std::collections::BTreeSet;

use lockstep_kernel::{Event, Failure, Kernel, Reaction, State};
use lockstep_semantics::css::{Rules, Term};
use lockstep_semantics::{Error, Semantics, cbs, css, lbs, micro, polynomial, react};
use lockstep_testkit::{Case, Coverage, Profile, Rng, all_events, listing, small_programs};

use crate::theorems::{Subject, Tally};

/// Prints the case if an assertion fails while it is alive.
pub struct OnFailure<'a>(pub &'a Kernel, pub &'a State, pub &'a Event);

impl Drop for OnFailure<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}\n{:?}\n{:?}", listing(self.0), self.1, self.2);
        }
    }
}

/// Calls `check` on each instant in which a random program is running.
fn random_instants(
    profile: Profile,
    programs: u64,
    mut check: impl FnMut(&Kernel, &State, &Event),
) {
    let mut coverage = Coverage::default();
    for case in (0..programs).map(|seed| Case::new(seed, profile)) {
        let steps = case.trace(0, 12);
        for step in steps.iter().filter(|step| !step.state.is_terminated(&case.kernel)) {
            let _report = OnFailure(&case.kernel, &step.state, &step.event);
            check(&case.kernel, &step.state, &step.event);
        }
        coverage.record(&case.kernel, &steps);
    }
    coverage.assert_enough(profile);
}

/// Returns the common answer, and how many semantics gave up.
fn agree(kernel: &Kernel, state: &State, event: &Event) -> (Result<Reaction, Failure>, usize) {
    let expected = polynomial::react(kernel, state, event);
    let mut gave_up = 0;
    for semantics in Semantics::ALL {
        match (semantics, react(semantics, kernel, state, event), &expected) {
            (Semantics::Lbs | Semantics::LiteralCbs, Err(Error::Bound(_)), _) => gave_up += 1,
            (Semantics::Lbs, _, Err(Failure::NonConstructive { .. })) => {}
            (_, actual, _) => {
                assert_eq!(actual, expected.clone().map_err(Error::from), "{semantics}")
            }
        }
    }
    (expected, gave_up)
}

fn is_data_rule(rule: &str) -> bool {
    ["var", "assign", "if+", "if-"].contains(&&rule[2..])
}

#[test]
fn the_behavioural_and_state_theorems_hold_and_every_rule_fires() {
    let (mut rng, mut tally) = (Rng::with_seed(1), Tally::default());
    random_instants(Profile::Pure, 500, |kernel, state, event| {
        Subject::new(kernel, state, event, &mut rng).check_behavioural(&mut tally);
    });
    let pure_css = css::RULES.into_iter().filter(|rule| !is_data_rule(rule));
    let all = lbs::SHARED_RULES.into_iter().chain(lbs::RULES).chain(cbs::RULES).chain(pure_css);
    assert_eq!(tally.fired, all.collect());
    assert!(tally.stuck > 100 && tally.only_logical > 50, "{tally:?}");
    assert!(tally.beyond_bound * 100 < tally.transitions, "{tally:?}");
}

#[test]
fn the_microstep_theorems_hold_and_every_rule_fires() {
    let (mut rng, mut tally, mut checked) = (Rng::with_seed(2), Tally::default(), 0);
    random_instants(Profile::Pure, 300, |kernel, state, event| {
        // Each step is followed by a check of the whole microstate.
        if rng.usize(..kernel.statements().len().pow(2)) < 150 {
            let subject = Subject::new(kernel, state, event, &mut rng);
            subject.check_microsteps(&mut rng, &mut tally);
            subject.check_that_what_is_not_executed_returns_nothing();
            checked += 1;
        }
    });
    tally.fired.retain(|rule| !css::RULES.contains(rule));
    assert_eq!(tally.fired, micro::RULES.into());
    assert!(checked > 400 && tally.beyond_bound == 0, "{checked} instants, {tally:?}");
}

#[test]
fn all_semantics_agree_on_random_programs() {
    let (mut instants, mut gave_up) = (0, 0);
    random_instants(Profile::Pure, 800, |kernel, state, event| {
        instants += 1;
        gave_up += agree(kernel, state, event).1;
    });
    assert!(gave_up * 100 < instants, "{gave_up} of {instants}");
}

#[test]
fn the_css_agrees_with_the_cbs_on_data_and_every_rule_fires() {
    let mut fired = BTreeSet::new();
    random_instants(Profile::Data, 2000, |kernel, state, event| {
        let expected = react(Semantics::Cbs, kernel, state, event);
        assert_eq!(react(Semantics::Css, kernel, state, event), expected);
        if let Ok(reaction) = expected {
            assert_eq!(reaction.next.check(kernel), Ok(()));
            let mut rules = Rules::polynomial(kernel, state, event).unwrap();
            let term = Term::of(kernel, state);
            assert_eq!(rules.step(&term).unwrap().term.base(), term.base());
            fired.append(&mut rules.environment.fired);
        }
    });
    assert_eq!(fired, css::RULES.into());
}

/// `LOCKSTEP_TEST_EXHAUSTIVE_SIZE` raises the size.
#[test]
fn all_semantics_agree_on_every_small_program_state_and_input() {
    let size =
        std::env::var("LOCKSTEP_TEST_EXHAUSTIVE_SIZE").map_or(4, |size| size.parse().unwrap());
    let (mut rng, mut tally) = (Rng::with_seed(3), Tally::default());
    let (mut programs, mut instants, mut stuck) = (0, 0, 0);
    small_programs(size, |kernel| {
        programs += 1;
        let (mut states, mut next) = (vec![State::initial(kernel)], 0);
        while let Some(state) = states.get(next).cloned() {
            next += 1;
            for event in all_events(kernel) {
                let _report = OnFailure(kernel, &state, &event);
                let (expected, gave_up) = agree(kernel, &state, &event);
                assert_eq!(gave_up, 0);
                if !state.is_terminated(kernel) {
                    let subject = Subject::new(kernel, &state, &event, &mut rng);
                    subject.check_behavioural(&mut tally);
                    subject.check_microsteps(&mut rng, &mut tally);
                }
                instants += 1;
                stuck += usize::from(expected.is_err());
                states.extend(expected.ok().map(|r| r.next).filter(|s| !states.contains(s)));
            }
        }
    });
    println!("size {size}: {programs} programs, {instants} instants, {stuck} stuck");
    assert!(programs > 5000 && stuck > 100 && tally.beyond_bound == 0);
}
