//! Replay by one of the paper's semantics, a reaction at a time.

use lockstep_kernel::State;
use lockstep_runtime::Position;

use super::{Pass, ReplayError};
use crate::validation::{Checking, Sample};

pub(super) fn run(pass: &mut Pass, states: &mut [State]) -> Result<(), ReplayError> {
    let program = pass.program;
    let sampled = pass.sampled_positions();
    for (lane, state) in states.iter_mut().enumerate() {
        for instant in 0..pass.length(lane) {
            pass.heed_cancel()?;
            let at = Position { lane, instant };
            let event = pass.event(at);
            let result = program.react(state, &event);
            let is_sampled =
                sampled.binary_search_by_key(&(lane, instant), |at| (at.lane, at.instant));
            if pass.checking == Checking::All || is_sampled.is_ok() {
                pass.audit
                    .record(pass.checking, Sample::new(program, state.clone(), event, &result));
            }
            match result {
                Ok(reaction) => {
                    let ports = program.interface().outputs();
                    pass.outputs.set_event(ports, lane, instant, &reaction.outputs);
                    *state = reaction.next;
                }
                Err(error) => {
                    pass.fail(at, &error);
                    break;
                }
            }
        }
    }
    Ok(())
}
