//! Traces of any format as frames, for running many at once.

use std::io::Read;

use crate::packed::{Frame, Notes, Packer};
use crate::reader::Input;
use crate::{Difference, Error, Instant, Interface, Item, Reader};

/// A frame of inputs, and of the results that are stated for them, with its place among the traces.
#[derive(Clone, Debug)]
pub struct Batch {
    pub frame: Frame,
    /// The number of the trace in lane 0.
    pub first_trace: u64,
    /// How many instants the group has had in earlier frames.
    pub first_instant: u64,
    /// Of each lane. Packed data has none.
    pub names: Vec<Option<String>>,
    pub(crate) notes: Vec<Notes>,
}

/// Something about one instant of one trace.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Located<T> {
    pub trace: u64,
    pub name: Option<String>,
    pub instant: u64,
    /// 0 in packed data.
    pub line: u64,
    pub what: T,
}

impl Batch {
    /// For a frame that did not come through a [`Batcher`].
    pub fn new(frame: Frame, first_trace: u64, first_instant: u64) -> Batch {
        Batch { frame, first_trace, first_instant, names: Vec::new(), notes: Vec::new() }
    }

    pub fn locate<T>(&self, lane: usize, instant: usize, what: T) -> Located<T> {
        Located {
            trace: self.first_trace + lane as u64,
            name: self.names.get(lane).cloned().flatten(),
            instant: self.first_instant + instant as u64,
            line: self.notes.get(lane).map_or(0, |notes| notes.instants[instant].0),
            what,
        }
    }

    /// How many of a lane's first so many instants state a result.
    pub(crate) fn stated(&self, lane: usize, instants: usize) -> usize {
        match self.notes.get(lane) {
            Some(notes) => notes.instants[..instants].iter().filter(|note| note.1).count(),
            None => instants,
        }
    }

    pub(crate) fn difference(
        &self,
        interface: &Interface,
        results: &Frame,
        (lane, instant): (usize, usize),
        tolerance: f64,
    ) -> Option<Difference> {
        let notes = self.notes.get(lane);
        let is_stated = notes.is_none_or(|notes| notes.instants[instant].1);
        let stated = Instant {
            result: is_stated.then(|| self.frame.result(interface, lane, instant))?,
            unstated: notes.and_then(|notes| notes.unstated.clone()),
            ..Instant::default()
        };
        stated.difference_within(interface, &results.result(interface, lane, instant)?, tolerance)
    }
}

/// Gathers the traces of one file after another. Packed frames pass through as they are.
pub struct Batcher {
    packer: Packer,
    traces: u64,
}

impl Batcher {
    pub fn new(interface: &Interface) -> Batcher {
        Batcher { packer: Packer::new(interface), traces: 0 }
    }

    /// `None` when the reader is spent. Go on with another, or with [`Batcher::finish`].
    pub fn next<R: Read>(&mut self, reader: &mut Reader<R>) -> Result<Option<Batch>, Error> {
        while self.packer.ready.is_empty() {
            if let Input::Packed(frames, _) = &mut reader.input {
                let Some(frame) = reader.context.admit(frames.next_frame()?)? else { break };
                self.traces += if frame.last { frame.lanes as u64 } else { 0 };
                self.packer.pass(frame);
                continue;
            }
            match reader.read()? {
                Some(Item::Trace(name)) => self.start_trace(name),
                Some(Item::Instant(instant)) => self.push(instant),
                None => break,
            }
        }
        Ok(self.pop())
    }

    pub fn start_trace(&mut self, name: Option<String>) {
        self.traces += 1;
        self.packer.trace(name);
    }

    /// Adds to the trace last started.
    pub fn push(&mut self, instant: &Instant) {
        self.packer.instant(instant);
    }

    /// A batch that is full. Ask after each trace or instant that is added.
    pub fn pop(&mut self) -> Option<Batch> {
        self.packer.ready.pop_front()
    }

    /// How many traces the spent readers had, which is the number of the next reader's first.
    pub fn traces(&self) -> u64 {
        self.traces
    }

    /// The traces that were waiting for more to run beside them.
    pub fn finish(&mut self) -> Option<Batch> {
        self.packer.finish();
        self.packer.ready.pop_front()
    }
}

impl<R: Read> Reader<R> {
    /// The next frame of this file alone. Do not mix it with [`Reader::read`].
    pub fn read_batch(&mut self) -> Result<Option<Batch>, Error> {
        let mut batcher =
            self.batcher.take().unwrap_or_else(|| Box::new(Batcher::new(&self.context.interface)));
        let batch = batcher.next(self)?.or_else(|| batcher.finish());
        self.batcher = Some(batcher);
        Ok(batch)
    }
}
