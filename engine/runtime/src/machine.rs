//! A circuit made ready to run.

use std::sync::Arc;

use lockstep_circuit::{Circuit, SlotId};
use lockstep_kernel::{Kernel, Reaction, Row, SignalId, State};
use rayon::prelude::*;

use crate::data::Columns;
use crate::instance::Lone;
use crate::plan::Plan;
use crate::plane::Bits;
use crate::pool::Pool;
use crate::replay::BlockSpace;
use crate::vector::{Vector, Vectors, with_vector};
use crate::workspace::Workspace;
use crate::{Backend, Instance, LANES, Lanes, Unsupported};

/// Below this many reactions, a batch runs faster one by one than as lanes.
const SMALLEST_BLOCK: usize = 4;

/// A program's runnable code. Clones share it, and it is freed with the last of them.
#[derive(Clone)]
pub struct Machine(pub(crate) Arc<Compiled>);

pub(crate) struct Compiled {
    pub circuit: Circuit,
    pub plan: Plan,
    pub backend: Backend,
    pub vectors: Vectors,
    pub inputs: Vec<SignalId>,
    pub outputs: Vec<SignalId>,
    /// The output ports that have a value, and where that is.
    valued_outputs: Vec<(usize, SlotId)>,
    pub initial: State,
    /// The number of canonical bits.
    pub bit_count: usize,
    pub blocks: Pool<BlockSpace>,
    lones: Pool<Lone>,
    #[cfg(target_arch = "x86_64")]
    native: crate::native::Native,
}

/// How outputs are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Traffic {
    Cached,
    /// Past the cache, for more than it holds.
    Streamed,
}

impl Machine {
    /// On the fastest back end that runs here. `circuit` is the compiled `kernel`.
    pub fn new(kernel: &Kernel, circuit: Circuit) -> Machine {
        Machine::with_backend(kernel, circuit, Backend::best()).expect("the best one is available")
    }

    pub fn with_backend(
        kernel: &Kernel,
        circuit: Circuit,
        backend: Backend,
    ) -> Result<Machine, Unsupported> {
        let vectors = Vectors::of(backend).filter(|_| backend.is_available());
        let outputs = circuit.outputs.iter().enumerate();
        Ok(Machine(Arc::new(Compiled {
            valued_outputs: outputs.filter_map(|(port, it)| Some((port, it.value?))).collect(),
            vectors: vectors.ok_or(Unsupported(backend))?,
            plan: Plan::new(&circuit),
            circuit,
            backend,
            inputs: kernel.inputs().to_vec(),
            outputs: kernel.outputs().to_vec(),
            initial: State::initial(kernel),
            bit_count: kernel.layout().bit_count(),
            blocks: Pool::new(),
            lones: Pool::new(),
            #[cfg(target_arch = "x86_64")]
            native: Default::default(),
        })))
    }

    pub fn circuit(&self) -> &Circuit {
        &self.0.circuit
    }

    pub fn backend(&self) -> Backend {
        self.0.backend
    }

    /// Generates now the native code that is otherwise made on first use.
    pub fn prepare(&self) {
        #[cfg(target_arch = "x86_64")]
        crate::native::prepare(&self.0, &self.0.native);
    }

    /// Whether a state that passed [`State::check`] also has what the optimiser proved of every
    /// reachable one. No other state may be loaded.
    pub fn admits(&self, state: &State) -> bool {
        let bits = (0..self.0.bit_count).map(|bit| u64::from(state.bit(bit)));
        self.0.circuit.state_map.admits.evaluate(bits, &mut Vec::new()).all(|bits| bits & 1 == 1)
    }

    /// One instance in the initial state.
    pub fn instance(&self) -> Instance {
        Instance::new(self.clone())
    }

    /// `count` instances in the initial state.
    pub fn lanes(&self, count: usize) -> Lanes {
        Lanes::new(self.clone(), count)
    }

    /// The reaction of a bare state, or `None` if it fails.
    pub fn react(&self, state: &State, inputs: &Row) -> Option<Reaction<Row>> {
        let compiled = &*self.0;
        compiled.lones.with(|| Lone::new(compiled), |lone| lone.react_from(compiled, state, inputs))
    }

    /// The reactions of many bare states, run as lanes in the current rayon pool.
    pub fn react_batch(&self, batch: &[(&State, &Row)]) -> Vec<Option<Reaction<Row>>> {
        let compiled = &*self.0;
        let react = |batch: &[(&State, &Row)]| {
            if batch.len() < SMALLEST_BLOCK {
                return batch.iter().map(|(state, inputs)| self.react(state, inputs)).collect();
            }
            compiled.blocks.with(|| BlockSpace::new(compiled), |space| space.react(compiled, batch))
        };
        if batch.len() <= LANES {
            return react(batch);
        }
        let blocks: Vec<Vec<_>> = batch.par_chunks(LANES).map(react).collect();
        blocks.into_iter().flatten().collect()
    }
}

impl Compiled {
    /// Runs until `instants` are done or a live lane fails, and returns how many are done. After a
    /// failure the registers are those before the failing instant, but the values are not.
    #[inline]
    pub fn run<W: Bits>(
        &self,
        space: &mut Workspace<W>,
        (inputs, outputs): (&[u64], &mut [u64]),
        instants: usize,
        traffic: Traffic,
    ) -> usize {
        #[cfg(target_arch = "x86_64")]
        if let Some(code) = self.native.code::<W>(self, traffic, outputs) {
            return code.run(self, space, inputs, outputs, instants);
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = traffic;
        for instant in 0..instants {
            let inputs = &inputs[instant * self.plan.input_count * W::WORDS..];
            let outputs = &mut outputs[instant * self.plan.output_count * W::WORDS..];
            with_vector!(self.vectors, |vector| vector.tape(&self.plan, space, inputs, outputs));
            if !space.failed().is_empty() {
                return instant;
            }
            space.swap_banks();
        }
        instants
    }

    /// Puts a row's values in one lane.
    pub fn receive_values(&self, inputs: &Row, columns: &mut Columns, lane: usize) {
        assert_eq!(inputs.bits.len(), self.inputs.len().div_ceil(8), "a row of another program");
        for (port, value) in &inputs.values {
            let slot = self.circuit.inputs[*port].value.expect("a valued input");
            columns.set(self.place(slot), lane, value);
        }
    }

    /// Adds one lane's values to the outputs that are present there.
    #[inline]
    pub fn with_output_values(&self, mut row: Row, columns: &Columns, lane: usize) -> Row {
        for &(port, slot) in &self.valued_outputs {
            if row.contains(port) {
                row.values.push((port, columns.get(self.place(slot), lane)));
            }
        }
        row
    }
}
