//! [`State::check`](lockstep_kernel::State::check) for a whole block of instances at once, so that
//! restoring millions of them costs little more than reading them.

use lockstep_kernel::{Amount, CounterHome, Kernel, Layout, SignalId, Statement};
use lockstep_runtime::Plane;

const NONE: Plane = Plane([0; 8]);

/// The lanes whose canonical bits are not a state of the program, which has no values.
pub(super) fn invalid_lanes(kernel: &Kernel, bits: &[Plane]) -> Plane {
    let layout = kernel.layout();
    let mut invalid = NONE;
    let mut selected: Vec<Plane> = Vec::with_capacity(kernel.statements().len());
    for (_, statement) in kernel.statements() {
        let mut active = statement.pause().map_or(NONE, |pause| bits[Layout::pause_bit(pause)]);
        for child in statement.children() {
            if !matches!(statement, Statement::Parallel(_)) {
                invalid = invalid | active & selected[child.index()];
            }
            active = active | selected[child.index()];
        }
        if let Some(count) = statement.count()
            && let Amount::Constant(most) = count.amount
            && let CounterHome::Bits { first, width } = layout.counter(count.counter)
        {
            let counter = &bits[first..first + width];
            invalid = invalid | exceeds(counter, most) | (active ^ exceeds(counter, 0));
        }
        selected.push(active);
    }
    for signal in (0..kernel.signals().len() as u32).map(SignalId) {
        if let Some(bit) = layout.pre_bit(signal) {
            invalid = invalid | bits[bit] & !selected[layout.signal_scope(signal).index()];
        }
    }
    invalid | selected[kernel.root().index()] & !bits[Layout::STARTED]
}

/// The lanes in which a number, lowest bit first, is greater than `bound`.
fn exceeds(number: &[Plane], bound: u32) -> Plane {
    number.iter().enumerate().fold(NONE, |below, (place, &bit)| match bound >> place & 1 {
        1 => bit & below,
        _ => bit | below,
    })
}

#[cfg(test)]
mod tests {
    use lockstep_kernel::State;
    use lockstep_testkit::{Case, Profile, Rng};

    use super::*;

    #[test]
    fn agrees_with_the_check_of_one_state() {
        let (mut valid, mut invalid) = (0, 0);
        for seed in 0..300 {
            let (case, mut rng) = (Case::new(seed, Profile::Pure), Rng::with_seed(seed));
            let bit_count = case.kernel.layout().bit_count();
            let mut states: Vec<State> =
                case.trace(0, 32).into_iter().map(|step| step.state).collect();
            let mut bits = vec![NONE; bit_count];
            for (lane, state) in states.iter_mut().enumerate() {
                for _ in 0..rng.usize(..3) {
                    state.set_bit(rng.usize(..bit_count), rng.bool());
                }
                (0..bit_count).for_each(|bit| bits[bit].set(lane, state.bit(bit)));
            }
            let found = invalid_lanes(&case.kernel, &bits);
            for (lane, state) in states.iter().enumerate() {
                assert_eq!(found.get(lane), state.check(&case.kernel).is_err(), "{state:?} {case}");
                *if found.get(lane) { &mut invalid } else { &mut valid } += 1;
            }
        }
        assert!(valid > 1000 && invalid > 1000, "{valid} valid, {invalid} invalid");
    }
}
