//! Long, deep and exponential programs: an answer or a clear refusal, on an ordinary stack.

use lockstep_kernel::{Code, Codes, MAX_DEPTH, State};
use lockstep_semantics::{CodeSet, Semantics, explain, symbolic};
use lockstep_testkit::Rng;

use crate::support::{run, term};

const POLYNOMIAL: [Semantics; 3] = [Semantics::Cbs, Semantics::Css, Semantics::Micro];

#[test]
fn long_and_deep_programs_overflow_no_stack() {
    let depth = MAX_DEPTH - 10;
    for text in [
        format!("{}1 ; !O", "0 ; ".repeat(20_000)),
        format!("{}1 ; !O", "1 | ".repeat(20_000)),
        format!("{}1 ; {}{} ; !O", "{".repeat(depth), depth + 1, "}".repeat(depth)),
    ] {
        let kernel = term(&text);
        for semantics in Semantics::ALL {
            assert_eq!(run(semantics, &kernel, "; ;"), "; O", "{semantics}");
        }
        assert!(symbolic::print(&kernel).unwrap().ends_with("!O\n"));
        let explanation = explain(&kernel, &State::initial(&kernel), &vec![], Some("O")).unwrap();
        assert!(explanation.chains[0].causes[2].text.starts_with("control stops in `1`"));
    }
}

#[test]
fn sixty_nested_signals_are_beyond_only_the_exponential_semantics() {
    let chain: Vec<String> = (0..60).map(|n| format!("s{} ? !s{n}, 0", n + 1)).collect();
    let scopes: String = (0..=60).map(|n| format!(" \\ s{n}")).collect();
    let kernel = term(&format!("(s0 ? !O, 0 | {} | !s60){scopes}", chain.join(" | ")));
    for semantics in Semantics::ALL {
        let expected = if POLYNOMIAL.contains(&semantics) { "O" } else { "bound-exceeded" };
        assert_eq!(run(semantics, &kernel, ";"), expected, "{semantics}");
    }
}

#[test]
fn a_count_is_a_counter() {
    let kernel = term("abort 1000000 A (repeat 1000000 1) ; !O");
    for semantics in Semantics::ALL {
        assert_eq!(run(semantics, &kernel, "A; A; A;"), "; ; ");
        let event = vec![(kernel.inputs()[0], None)];
        let react = |state: &State| lockstep_semantics::react(semantics, &kernel, state, &event);
        let mut state = react(&State::initial(&kernel)).unwrap().next;
        state.set_counter(&kernel, lockstep_kernel::CounterId(0), 2);
        let last_but_one = react(&state).unwrap();
        assert_eq!(last_but_one.outputs, []);
        assert_eq!(react(&last_but_one.next).unwrap().outputs.len(), 1);
    }
}

#[test]
fn a_microstate_that_loops_make_too_large_is_refused() {
    let kernel = term(&format!("1{}", "*".repeat(1500)));
    assert_eq!(run(Semantics::Micro, &kernel, "; ;"), "; bound-exceeded");
    assert_eq!(run(Semantics::Css, &kernel, "; ;"), "; ");
}

#[test]
fn sets_of_codes_behave_alike_below_and_above_64() {
    let mut rng = Rng::with_seed(4);
    let mut codes = || -> Codes {
        let base = [0, 58, 200][rng.usize(..3)];
        (0..rng.u8(..4)).map(|_| Code(rng.u32(..8) + if rng.bool() { base } else { 0 })).collect()
    };
    let set = |codes: &Codes| codes.iter().collect::<CodeSet>();
    for (k, l) in (0..2000).map(|_| (codes(), codes())) {
        assert_eq!(set(&k).union(&set(&l)), set(&k.union(&l)));
        let maxima = k.iter().flat_map(|k| l.iter().map(move |l| k.max(l)));
        assert_eq!(set(&k).max(&set(&l)), maxima.collect());
        assert_eq!(set(&k).down(), k.iter().map(Code::down).collect());
        assert_eq!(set(&k).up(), k.iter().map(Code::up).collect());
        assert!(l.iter().all(|code| set(&k).without(code) == set(&k.without(code))));
    }
}
