use lockstep_kernel::*;

use crate::sample;

fn refusal(change: impl FnOnce(&Kernel, &mut State)) -> &'static str {
    let kernel = sample::kernel();
    let mut state = sample::state(&kernel);
    assert_eq!(state.check(&kernel), Ok(()));
    change(&kernel, &mut state);
    state.check(&kernel).unwrap_err().0
}

#[test]
fn a_state_outside_the_grammar_is_refused() {
    assert_eq!(refusal(|_, state| state.words.push(0)), "it has another size");
    assert_eq!(refusal(|_, state| state.set_bit(63, true)), "it has another size");
    assert_eq!(refusal(|_, state| state.set_bit(Layout::STARTED, false)), "it is active unstarted");
    assert_eq!(
        refusal(|kernel, state| {
            state.set_bit(Layout::pause_bit(PauseId(1)), true);
            state.set_counter(kernel, CounterId(1), 1);
        }),
        "two pauses that exclude each other are active"
    );
}

#[test]
fn counters_and_values_are_checked() {
    for count in [0, 6] {
        let found = refusal(|kernel, state| state.set_counter(kernel, CounterId(0), count));
        assert_eq!(found, "a counter is out of range");
    }
    assert_eq!(
        refusal(|kernel, state| state.set_counter(kernel, CounterId(1), 1)),
        "an inactive statement holds a value"
    );
    for name in [Value::Integer(1), Value::String("x".repeat(MAX_STRING_BYTES + 1).into())] {
        let found = refusal(|kernel, state| {
            state.values[kernel.layout().signal_value(SignalId(3)).unwrap()] = Some(name);
        });
        assert_eq!(found, "a value has another type, or is too long");
    }
}

#[test]
fn a_terminated_program_keeps_nothing() {
    let kernel = sample::kernel();
    let mut state = sample::state(&kernel);
    (0..3).for_each(|pause| state.set_bit(Layout::pause_bit(PauseId(pause)), false));
    state.normalise(&kernel);
    assert!(state.is_terminated(&kernel));
    state.set_bit(Layout::STARTED, false);
    assert_eq!(state, State::initial(&kernel));
}
