//! The scratch space of one block, and one reaction of bare states in it.

use lockstep_kernel::{Event, Reaction, State};

use crate::Plane;
use crate::machine::{Compiled, Traffic};
use crate::workspace::Workspace;

pub(crate) struct BlockSpace {
    pub(super) work: Workspace<Plane>,
    /// One instant's ports, for callers whose own are not planes.
    pub(super) inputs: Vec<Plane>,
    pub(super) outputs: Vec<Plane>,
}

impl BlockSpace {
    pub fn new(compiled: &Compiled) -> BlockSpace {
        BlockSpace {
            work: Workspace::new(&compiled.plan),
            inputs: vec![Plane::NONE; compiled.inputs.len()],
            outputs: vec![Plane::NONE; compiled.outputs.len()],
        }
    }

    /// Runs one instant from `inputs` to `outputs`. Returns whether no live lane failed.
    pub(super) fn step(&mut self, compiled: &Compiled) -> bool {
        let ports =
            (bytemuck::cast_slice(&self.inputs), bytemuck::cast_slice_mut(&mut self.outputs));
        compiled.run(&mut self.work, ports, 1, Traffic::Cached) == 1
    }

    /// Reacts up to a block of states, one in each lane.
    pub fn react(
        &mut self,
        compiled: &Compiled,
        batch: &[(&State, &Event)],
    ) -> Vec<Option<Reaction>> {
        let bits = compiled.bit_planes(batch.iter().map(|&(state, _)| state));
        compiled.write_bit_planes(&mut self.work.registers, &bits, Plane::ALL);
        self.inputs.fill(Plane::NONE);
        self.work.data.uniform.forget(Plane::first(batch.len()));
        let columns = &mut self.work.data.columns;
        for (lane, (state, event)) in batch.iter().enumerate() {
            compiled.write_values(columns, lane, state);
            compiled.receive(event, columns, lane, |port| self.inputs[port].set(lane, true));
        }

        self.work.set_live(Plane::first(batch.len()));
        if !self.step(compiled) {
            // The other lanes' results are sound, and the failed ones are dropped.
            self.work.swap_banks();
        }
        let failed = self.work.failed();
        self.work.forget_failure();

        let states =
            compiled.read_states(&self.work.registers, &self.work.data.columns, batch.len());
        let reaction = |(lane, next)| {
            let is_present = |port: usize| self.outputs[port].get(lane);
            let outputs = || compiled.output_event(&self.work, lane, is_present);
            (!failed.get(lane)).then(|| Reaction { outputs: outputs(), next })
        };
        states.into_iter().enumerate().map(reaction).collect()
    }
}
