//! The canonical state of one instance or many, as bytes.
//!
//! The body is a [`Header`]. One instance follows as [`State::to_bytes`] writes it. Many follow in
//! blocks of 512: for each canonical bit, one bit for each instance of the block in little-endian
//! words; and then, if the program has values, those of each instance. Nothing in it depends on the
//! optimiser or the back end.

mod planes;

use lockstep_kernel::{State, Value};
use lockstep_runtime::{LANES, Plane};
use serde::{Deserialize, Serialize};

use crate::CompileError;
use crate::envelope::{Envelope, FormatError, encode, take};
use crate::executable::{Executable, UNREACHABLE, UNSUPPORTED};
use crate::population::Population;

const SNAPSHOT: Envelope = Envelope { name: "snapshot", magic: *b"LSSN", version: 1 };

/// The format fixes the size of a block, and is read block by block into the runtime's.
const _: () = assert!(LANES == 512);

#[derive(Debug)]
pub struct Snapshot {
    /// The number of the next reaction.
    pub instant: u64,
    pub instances: Instances,
}

#[derive(Debug)]
pub enum Instances {
    One(State),
    Many(Population),
}

#[derive(Serialize, Deserialize)]
struct Header {
    fingerprint: [u8; 16],
    instant: u64,
    /// `None` for a lone instance.
    instances: Option<u64>,
}

impl Executable {
    pub fn snapshot(&self, state: &State, instant: u64) -> Vec<u8> {
        let mut bytes = self.begin_snapshot(instant, None);
        bytes.extend(state.to_bytes());
        SNAPSHOT.seal(bytes)
    }

    /// Reads a snapshot of this program, and checks every state in it.
    pub fn restore(&self, bytes: &[u8], max_instances: usize) -> Result<Snapshot, FormatError> {
        let mut body = SNAPSHOT.open(bytes)?;
        let Header { fingerprint, instant, instances } = take(&mut body)?;
        if fingerprint != self.kernel().fingerprint() {
            return Err(FormatError::OtherProgram);
        }
        let instances = match instances {
            None => Instances::One(self.state_from_bytes(body)?),
            Some(instances) if instances > max_instances as u64 => {
                return Err(FormatError::TooManyInstances { instances, limit: max_instances });
            }
            Some(instances) => Instances::Many(Population::read(self, instances as usize, body)?),
        };
        Ok(Snapshot { instant, instances })
    }

    fn begin_snapshot(&self, instant: u64, instances: Option<u64>) -> Vec<u8> {
        let header = Header { fingerprint: self.kernel().fingerprint(), instant, instances };
        encode(&header, SNAPSHOT.begin())
    }
}

impl Population {
    pub fn snapshot(&self, instant: u64) -> Vec<u8> {
        let program = self.program();
        let layout = program.kernel().layout();
        let mut bytes = program.begin_snapshot(instant, Some(self.len() as u64));
        bytes.reserve(layout.bit_count() * self.len().div_ceil(64) * 8 + 8);
        for (block, width) in blocks(self.len()) {
            for plane in self.lanes.bit_planes(block) {
                for word in &plane.0[..width.div_ceil(64)] {
                    bytes.extend_from_slice(&word.to_le_bytes());
                }
            }
            if !layout.holders().is_empty() {
                for state in self.lanes.states(block) {
                    bytes = encode(&state.values, bytes);
                }
            }
        }
        SNAPSHOT.seal(bytes)
    }

    fn read(program: &Executable, len: usize, mut body: &[u8]) -> Result<Population, FormatError> {
        if program.machine().is_none() {
            let message = "only the circuit runs a snapshot of many instances";
            return Err(CompileError::new(UNSUPPORTED, message).into());
        }
        let (kernel, layout) = (program.kernel(), program.kernel().layout());
        // The header alone must not decide how much is allocated.
        let least_bits = len.checked_mul(layout.bit_count() + 8 * layout.holders().len());
        if least_bits.is_none_or(|bits| bits / 8 > body.len()) {
            return Err(FormatError::Damaged);
        }
        let mut population = Population::new(program, len);
        for (block, width) in blocks(len) {
            let bits = (0..layout.bit_count()).map(|_| read_plane(&mut body, width));
            let bits = bits.collect::<Result<Vec<Plane>, FormatError>>()?;
            if layout.holders().is_empty() {
                if let Some(lane) = planes::invalid_lanes(kernel, &bits).ones().next() {
                    state_of(&bits, lane, Vec::new()).check(kernel)?;
                }
                if !population.lanes.set_bit_planes(block, &bits) {
                    return Err(UNREACHABLE.into());
                }
            } else {
                let read_state = |lane| {
                    let state = state_of(&bits, lane, take(&mut body)?);
                    program.admit(&state).map(|()| state)
                };
                let states = (0..width).map(read_state).collect::<Result<Vec<State>, _>>()?;
                population.lanes.set_states(block, &states.iter().collect::<Vec<_>>());
            }
        }
        if body.is_empty() { Ok(population) } else { Err(FormatError::Damaged) }
    }
}

/// Each block's number, and how many instances it has.
fn blocks(len: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..len.div_ceil(LANES)).map(move |block| (block, LANES.min(len - block * LANES)))
}

fn read_plane(body: &mut &[u8], width: usize) -> Result<Plane, FormatError> {
    let bytes = body.split_off(..width.div_ceil(64) * 8).ok_or(FormatError::Damaged)?;
    let mut plane = Plane([0; 8]);
    for (word, bytes) in plane.0.iter_mut().zip(bytes.as_chunks().0) {
        *word = u64::from_le_bytes(*bytes);
    }
    if (plane & !Plane::first(width)).any() { Err(FormatError::Damaged) } else { Ok(plane) }
}

fn state_of(bits: &[Plane], lane: usize, values: Vec<Option<Value>>) -> State {
    let mut state = State { words: vec![0; bits.len().div_ceil(64)].into(), values };
    for (bit, plane) in bits.iter().enumerate() {
        state.set_bit(bit, plane.get(lane));
    }
    state
}
