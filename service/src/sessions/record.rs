//! A session of one instance, which is held in memory in the very form that the store keeps.
//!
//! | bytes | content |
//! | --- | --- |
//! | 1 | the format version |
//! | 1 | the kind: 0 running, 1 terminated, 2 many instances (see `content`) |
//! | 4 | when it was written, in Unix seconds |
//! | 8 | the number of the next reaction |
//! | 8 for each | the words of the canonical state |
//! | | its values, in postcard |
//! | | the last reaction's inputs and outputs, if there was one since the state was set |
//!
//! Numbers are little-endian. An event is a bit for each port, and then its values in postcard.

use lockstep_kernel::{Row, State, Value};
use lockstep_store::Error;
use lockstep_trace::Ports;
use serde::de::DeserializeOwned;
use smallvec::SmallVec;

use crate::{Program, stored};

const VERSION: u8 = 1;
const HEAD_BYTES: usize = 14;
/// Enough for a pure program with 128 bits of state and 64 signals.
const INLINE_BYTES: usize = 38;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Running,
    Terminated,
    Many,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Head {
    pub shape: Shape,
    pub written: u32,
    pub instant: u64,
}

impl Head {
    pub fn to_bytes(self) -> [u8; HEAD_BYTES] {
        let mut bytes = [VERSION; HEAD_BYTES];
        bytes[1] = self.shape as u8;
        bytes[2..6].copy_from_slice(&self.written.to_le_bytes());
        bytes[6..].copy_from_slice(&self.instant.to_le_bytes());
        bytes
    }

    #[inline]
    fn of_bytes(bytes: &[u8]) -> Option<Head> {
        let [_, shape, a, b, c, d, instant @ ..] = *bytes.first_chunk::<HEAD_BYTES>()?;
        let shape = *[Shape::Running, Shape::Terminated, Shape::Many].get(usize::from(shape))?;
        let written = u32::from_le_bytes([a, b, c, d]);
        Some(Head { shape, written, instant: u64::from_le_bytes(instant) })
    }

    /// Also gives what follows.
    pub fn read(bytes: &[u8]) -> Result<(Head, &[u8]), Error> {
        stored::content(VERSION, bytes)?;
        Head::of_bytes(bytes).map(|head| (head, &bytes[HEAD_BYTES..])).ok_or_else(stored::damaged)
    }
}

/// Well formed for the program that it was made or read with.
#[derive(Clone, Debug)]
pub(super) enum Record {
    /// An allocation of its own would cost a small record as much again, and being replaced at
    /// each reaction, from any thread, would fragment the heap.
    Inline(u8, [u8; INLINE_BYTES]),
    Boxed(Box<[u8]>),
}

const WELL_FORMED: &str = "a record is checked when it is read";

impl Record {
    pub fn new(
        program: &Program,
        state: &State,
        (instant, written): (u64, u32),
        last: Option<(&Row, &Row)>,
    ) -> Record {
        let shape = if program.executable.is_terminated(state) {
            Shape::Terminated
        } else {
            Shape::Running
        };
        let mut out = SmallVec::<[u8; 128]>::new();
        out.extend_from_slice(&Head { shape, written, instant }.to_bytes());
        state.words.iter().for_each(|word| out.extend_from_slice(&word.to_le_bytes()));
        state.values.iter().for_each(|value| stored::append(&mut out, value));
        for row in last.into_iter().flat_map(<[&Row; 2]>::from) {
            out.extend_from_slice(&row.bits);
            row.values.iter().for_each(|(_, value)| stored::append(&mut out, value));
        }
        Record::of(&out)
    }

    pub fn read(program: &Program, bytes: &[u8]) -> Result<Record, Error> {
        let (_, mut rest) = Head::read(bytes)?;
        let state = read_state(&mut rest, program);
        let holders = program.kernel().layout().holders();
        let is_typed = |state: State| {
            let mut held = state.values.iter().zip(holders);
            held.all(|(value, holder)| value.as_ref().is_none_or(|value| value.ty() == holder.ty))
        };
        let is_whole = state.is_some_and(is_typed)
            && (rest.is_empty() || (read_events(&mut rest, program).is_some() && rest.is_empty()));
        is_whole.then(|| Record::of(bytes)).ok_or_else(stored::damaged)
    }

    fn of(bytes: &[u8]) -> Record {
        let mut inline = [0; INLINE_BYTES];
        let Some(room) = inline.get_mut(..bytes.len()) else { return Record::Boxed(bytes.into()) };
        room.copy_from_slice(bytes);
        Record::Inline(bytes.len() as u8, inline)
    }

    pub fn bytes(&self) -> &[u8] {
        match self {
            Record::Inline(length, bytes) => &bytes[..usize::from(*length)],
            Record::Boxed(bytes) => bytes,
        }
    }

    #[inline]
    pub fn head(&self) -> Head {
        Head::of_bytes(self.bytes()).expect(WELL_FORMED)
    }

    pub fn state(&self, program: &Program) -> State {
        read_state(&mut &self.bytes()[HEAD_BYTES..], program).expect(WELL_FORMED)
    }

    /// The inputs and outputs of the last reaction.
    pub fn last(&self, program: &Program) -> Option<(Row, Row)> {
        let mut rest = &self.bytes()[HEAD_BYTES..];
        read_state(&mut rest, program)?;
        read_events(&mut rest, program)
    }
}

fn take_value<T: DeserializeOwned>(bytes: &mut &[u8]) -> Option<T> {
    let (value, rest) = postcard::take_from_bytes(bytes).ok()?;
    *bytes = rest;
    Some(value)
}

fn read_state(bytes: &mut &[u8], program: &Program) -> Option<State> {
    let layout = program.kernel().layout();
    let (words, _) = bytes.split_off(..8 * layout.bit_count().div_ceil(64))?.as_chunks();
    let words = words.iter().copied().map(u64::from_le_bytes).collect();
    let mut values = Vec::with_capacity(layout.holders().len());
    for _ in layout.holders() {
        values.push(take_value(bytes)?);
    }
    Some(State { words, values })
}

fn read_events(bytes: &mut &[u8], program: &Program) -> Option<(Row, Row)> {
    let interface = program.interface();
    Some((read_row(bytes, interface.inputs())?, read_row(bytes, interface.outputs())?))
}

fn read_row(bytes: &mut &[u8], ports: &Ports) -> Option<Row> {
    let mut row = Row::of_bits(bytes.split_off(..ports.len().div_ceil(8))?);
    if row.ports().any(|place| place >= ports.len()) {
        return None;
    }
    for &place in ports.valued() {
        if row.contains(place) {
            let value = take_value(bytes).filter(|it: &Value| Some(it.ty()) == ports[place].ty)?;
            row.values.push((place, value));
        }
    }
    Some(row)
}
