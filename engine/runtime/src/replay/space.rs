//! The scratch space of one block, and one reaction of bare states in it.

use lockstep_kernel::{Reaction, Row, State};

use crate::machine::{Compiled, Traffic};
use crate::workspace::Workspace;
use crate::{Plane, transpose};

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
        batch: &[(&State, &Row)],
    ) -> Vec<Option<Reaction<Row>>> {
        let bits = compiled.bit_planes(batch.iter().map(|&(state, _)| state));
        compiled.write_bit_planes(&mut self.work.registers, &bits, Plane::ALL);
        self.work.data.uniform.forget(Plane::first(batch.len()));
        let columns = &mut self.work.data.columns;
        let width = self.inputs.len().div_ceil(8);
        let mut rows = Vec::with_capacity(batch.len() * width);
        for (lane, (state, inputs)) in batch.iter().enumerate() {
            compiled.write_values(columns, lane, state);
            compiled.receive_values(inputs, columns, lane);
            rows.extend_from_slice(&inputs.bits);
        }
        transpose::to_planes(compiled.vectors, &rows, width, &mut self.inputs);

        self.work.set_live(Plane::first(batch.len()));
        if !self.step(compiled) {
            // The other lanes' results are sound, and the failed ones are dropped.
            self.work.swap_banks();
        }
        let failed = self.work.failed();
        self.work.forget_failure();

        let (columns, width) = (&self.work.data.columns, self.outputs.len().div_ceil(8));
        let states = compiled.read_states(&self.work.registers, columns, batch.len());
        rows.resize(batch.len() * width, 0);
        transpose::to_rows(compiled.vectors, &self.outputs, width, &mut rows);
        let reaction = |(lane, next)| {
            let present = Row::of_bits(&rows[lane * width..][..width]);
            let outputs = || compiled.with_output_values(present, columns, lane);
            (!failed.get(lane)).then(|| Reaction { outputs: outputs(), next })
        };
        states.into_iter().enumerate().map(reaction).collect()
    }
}
