use lockstep_testkit::{Case, Coverage, Profile, small_programs};

#[test]
fn random_programs_cover_every_kind_of_case_and_reach_valid_states() {
    for profile in [Profile::Pure, Profile::Data] {
        for first in (0..3000).step_by(300) {
            let mut coverage = Coverage::default();
            for case in (first..first + 300).map(|seed| Case::new(seed, profile)) {
                assert!(profile == Profile::Data || case.kernel.is_pure(), "{case}");
                let steps = case.trace(0, 12);
                for step in &steps {
                    assert_eq!(step.state.check(&case.kernel), Ok(()), "{case}");
                }
                coverage.record(&case.kernel, &steps);
            }
            println!("{profile:?}: {coverage:?}");
            coverage.assert_enough(profile);
        }
    }
}

#[test]
fn small_programs_are_counted_as_by_hand() {
    let count = |size| {
        let mut programs = 0;
        small_programs(size, |_| programs += 1);
        programs
    };
    // 0, 1, !O, awimm I, awimm O
    assert_eq!(count(1), 5);
    // Those five under two suspends, two aborts and a shift; six in a trap; seven in a declaration;
    // a pause in a loop and in a repeat.
    assert_eq!(count(2) - count(1), 5 * 5 + 6 + 7 + 2);
}
