//! What a session holds: one instance or many.
//!
//! Many instances are stored as a record's head, and then in postcard the last reaction (if it may
//! be asked for again), followed by the engine's snapshot.

use bytes::Bytes;
use lockstep_engine::unstable::{Instances, Population};
use lockstep_kernel::State;
use lockstep_store::Error;
use serde::{Deserialize, Serialize};

use super::record::{Head, Record, Shape};
use crate::model::ReactedMatrix;
use crate::{Problem, Program, stored};

#[derive(Clone, Debug)]
pub(super) enum Content {
    One(Record),
    Many(Box<Crowd>),
}

#[derive(Clone, Debug)]
pub(super) struct Crowd {
    pub population: Population,
    pub instant: u64,
    pub written: u32,
    pub is_terminated: bool,
    /// Kept only if the request carried its instant, as it can outweigh the state.
    pub last: Option<LastMatrix>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct LastMatrix {
    /// A hash of the inputs and their layout.
    pub request: [u8; 32],
    pub reply: ReactedMatrix,
}

impl Content {
    /// So many copies of a state.
    pub fn of(program: &Program, state: &State, instances: u32, at: (u64, u32)) -> Content {
        match instances {
            1 => Content::One(Record::new(program, state, at, None)),
            _ => Content::many(Population::of(&program.executable, state, instances as usize), at),
        }
    }

    pub fn initial(program: &Program, instances: u32, now: u32) -> Content {
        Content::of(program, &program.executable.initial_state(), instances, (0, now))
    }

    fn many(population: Population, (instant, written): (u64, u32)) -> Content {
        let is_terminated = population.terminated() == population.len();
        Content::Many(Box::new(Crowd { population, instant, written, is_terminated, last: None }))
    }

    pub fn from_snapshot(
        program: &Program,
        snapshot: &[u8],
        max_instances: usize,
        now: u32,
    ) -> Result<Content, Problem> {
        let snapshot = program.executable.restore(snapshot, max_instances)?;
        // Far from where counting would overflow, and exact in any JSON reader.
        if snapshot.instant >= 1 << 53 {
            return Err(Problem::too_large("the snapshot's instant is 2^53 or more"));
        }
        let at = (snapshot.instant, now);
        Ok(match snapshot.instances {
            Instances::One(state) => Content::of(program, &state, 1, at),
            Instances::Many(one) if one.len() == 1 => Content::of(program, &one.state(0), 1, at),
            Instances::Many(population) => Content::many(population, at),
        })
    }

    /// The same states and instant in a session of so many instances, with no past to repeat.
    pub fn copied(&self, program: &Program, instances: u32, now: u32) -> Result<Content, Problem> {
        let at = (self.instant(), now);
        match self {
            Content::One(record) => Ok(Content::of(program, &record.state(program), instances, at)),
            Content::Many(crowd) if self.instances() == instances => {
                Ok(Content::many(crowd.population.clone(), at))
            }
            Content::Many(_) => Err(Problem::wrong_shape(format!(
                "the snapshot has {} instances, and the session {instances}",
                self.instances()
            ))),
        }
    }

    pub fn snapshot(&self, program: &Program) -> Vec<u8> {
        match self {
            Content::One(record) => {
                program.executable.snapshot(&record.state(program), self.instant())
            }
            Content::Many(crowd) => crowd.population.snapshot(crowd.instant),
        }
    }

    fn head(&self) -> Head {
        match self {
            Content::One(record) => record.head(),
            Content::Many(crowd) => {
                Head { shape: Shape::Many, written: crowd.written, instant: crowd.instant }
            }
        }
    }

    pub fn instant(&self) -> u64 {
        self.head().instant
    }

    pub fn written(&self) -> u32 {
        self.head().written
    }

    pub fn instances(&self) -> u32 {
        match self {
            Content::One(_) => 1,
            Content::Many(crowd) => crowd.population.len() as u32,
        }
    }

    pub fn is_terminated(&self) -> bool {
        match self {
            Content::One(record) => record.head().shape == Shape::Terminated,
            Content::Many(crowd) => crowd.is_terminated,
        }
    }

    pub fn state(&self, program: &Program, instance: u64) -> Option<State> {
        (instance < self.instances().into()).then(|| match self {
            Content::One(record) => record.state(program),
            Content::Many(crowd) => crowd.population.state(instance as usize),
        })
    }

    pub fn to_stored(&self) -> Bytes {
        match self {
            Content::One(record) => Bytes::copy_from_slice(record.bytes()),
            Content::Many(crowd) => {
                let mut out = self.head().to_bytes().to_vec();
                stored::append(&mut out, &crowd.last);
                out.extend_from_slice(&crowd.population.snapshot(crowd.instant));
                out.into()
            }
        }
    }

    pub fn from_stored(program: &Program, bytes: &[u8]) -> Result<Content, Problem> {
        let (head, rest) = Head::read(bytes)?;
        if head.shape != Shape::Many {
            return Ok(Content::One(Record::read(program, bytes)?));
        }
        let (last, snapshot) = postcard::take_from_bytes(rest).map_err(|_| stored::damaged())?;
        let content = Content::from_snapshot(program, snapshot, u32::MAX as usize, head.written);
        match content.map_err(|problem| Error::Corrupt(problem.to_string()))? {
            Content::Many(crowd) => Ok(Content::Many(Box::new(Crowd { last, ..*crowd }))),
            Content::One(_) => Err(stored::damaged().into()),
        }
    }
}
