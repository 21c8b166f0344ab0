//! Running: one instance, its state, and the replay of many traces.

use std::fmt;

use lockstep_kernel::Event;
use lockstep_trace::packed::{BLOCK_LANES, Frame};
use rayon::prelude::*;

use super::{Error, Inputs, Outputs, Program};
use crate::executable::Executable;
use crate::replay::{ReplayOptions, Replayer};
use crate::snapshot::Instances;
use crate::validation::Checking;

/// One running copy of a program. A clone goes its own way.
#[derive(Clone)]
pub struct Instance {
    program: Executable,
    circuit: lockstep_runtime::Instance,
    instant: u64,
}

/// An instance at rest, in the canonical form that the semantics defines.
#[derive(Clone, Debug)]
pub struct State {
    program: Executable,
    canonical: lockstep_kernel::State,
    instant: u64,
}

/// What came of one trace.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Replayed {
    /// The outputs of each instant, up to the one that failed.
    pub reactions: Vec<Outputs>,
    /// Why the next instant failed, if one did.
    pub error: Option<Error>,
}

impl Instance {
    /// Computes one reaction. If it fails, the instance is as it was.
    pub fn react(&mut self, inputs: &Inputs) -> Result<Outputs, Error> {
        let interface = self.program.interface();
        let inputs = inputs.event(interface.inputs()).map_err(Error::of_signal)?;
        let Some(event) = self.circuit.react(&inputs) else {
            return Err(Error::of_reaction(self.program.diagnose(&self.circuit.state(), &inputs)));
        };
        self.instant = self.instant.saturating_add(1);
        Ok(Outputs { interface: interface.clone(), event })
    }

    /// The number of the next reaction, counted from 0.
    pub fn instant(&self) -> u64 {
        self.instant
    }

    /// Whether the program has ended. Later reactions succeed and emit nothing.
    pub fn is_terminated(&self) -> bool {
        self.circuit.is_terminated()
    }

    /// A copy of the present state.
    pub fn state(&self) -> State {
        let (program, canonical) = (self.program.clone(), self.circuit.state());
        State { program, canonical, instant: self.instant }
    }
}

impl State {
    pub(super) fn initial(program: &Program) -> State {
        State { program: program.0.clone(), canonical: program.0.initial_state(), instant: 0 }
    }

    /// A snapshot. It is the service's format, and later releases will read it.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.program.snapshot(&self.canonical, self.instant)
    }

    /// Reads a snapshot of one instance. One that is damaged, or of another program, is refused.
    pub fn from_bytes(program: &Program, bytes: &[u8]) -> Result<State, Error> {
        let snapshot = program.0.restore(bytes, 1).map_err(Error::of_format)?;
        let canonical = match snapshot.instances {
            Instances::One(state) => state,
            Instances::Many(one) if one.len() == 1 => one.state(0),
            Instances::Many(_) => return Err(Error::new("damaged", "the snapshot is empty")),
        };
        Ok(State { program: program.0.clone(), canonical, instant: snapshot.instant })
    }

    /// An instance that goes on from this state.
    pub fn resume(&self) -> Instance {
        let mut circuit = self.program.machine().expect("a program is a circuit").instance();
        circuit.set_state(&self.canonical);
        Instance { program: self.program.clone(), circuit, instant: self.instant }
    }

    /// Runs each trace from this state, side by side on vector lanes and on the current rayon pool.
    /// The results are in the order of the traces. A reaction that fails ends its own trace alone;
    /// an input that the program does not have fails the whole call.
    pub fn replay(&self, traces: &[impl AsRef<[Inputs]>]) -> Result<Vec<Replayed>, Error> {
        let traces: Vec<&[Inputs]> = traces.iter().map(AsRef::as_ref).collect();
        let blocks = traces.par_chunks(BLOCK_LANES).map(|block| self.replay_block(block));
        let blocks = blocks.collect::<Vec<_>>().into_iter().collect::<Result<Vec<_>, Error>>()?;
        Ok(blocks.into_iter().flatten().collect())
    }

    fn replay_block(&self, traces: &[&[Inputs]]) -> Result<Vec<Replayed>, Error> {
        /// A frame is as long as its longest lane, so this bounds what short traces waste.
        const INSTANTS_AT_ONCE: usize = 256;
        let (program, interface) = (&self.program, self.program.interface());
        let options = ReplayOptions { start: Some(self.canonical.clone()), ..Default::default() };
        let mut replayer = Replayer::new(program, options).expect("the state is admitted");
        let mut results = vec![Replayed { reactions: Vec::new(), error: None }; traces.len()];
        let longest = traces.iter().map(|trace| trace.len()).max().unwrap_or(0);
        for first in (0..longest).step_by(INSTANTS_AT_ONCE) {
            let resolve = |trace: &&[Inputs]| {
                let part = trace.iter().skip(first).take(INSTANTS_AT_ONCE);
                part.map(|inputs| inputs.event(interface.inputs())).collect()
            };
            let events: Vec<Vec<Event>> =
                traces.iter().map(resolve).collect::<Result<_, _>>().map_err(Error::of_signal)?;
            let inputs = Frame { last: false, ..Frame::of_traces(interface, &events) };
            let frame = replayer.feed(&inputs, Checking::Off).expect("the frame is the program's");
            let outputs = frame.outputs.as_ref().expect("results have outputs");
            for (lane, result) in results.iter_mut().enumerate() {
                let failed = frame.error(lane).map(|error| error.instant as usize);
                result.reactions.extend((0..failed.unwrap_or(frame.length(lane))).map(|instant| {
                    let event = outputs.event(interface.outputs(), lane, instant);
                    Outputs { interface: interface.clone(), event }
                }));
                if let Some(instant) = failed {
                    let state = replayer.state(lane).expect("the lane was fed");
                    let error = program.diagnose(&state, &events[lane][instant]);
                    result.error = Some(Error::of_reaction(error));
                }
            }
        }
        Ok(results)
    }
}

impl fmt::Debug for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Instance of {:?} at instant {}", self.program, self.instant)
    }
}
