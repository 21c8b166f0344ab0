//! From one trace after another to frames.
//!
//! Short traces are gathered side by side. One that outgrows a frame becomes a group of its own.

use std::collections::VecDeque;
use std::sync::Arc;

use lockstep_kernel::{Event, MAX_STRING_BYTES, SignalId, Type};

use super::frame::unless_all;
use super::{Frame, LaneError, Layout, Matrix};
use crate::writer::{error_of, outputs_of};
use crate::{Batch, Instant, Interface, Outcome};

const FRAME_BYTES: usize = 8 << 20;
const FRAME_CELLS: usize = 1 << 17;
const FRAME_LANES: usize = 4096;

/// What a text says of a lane that a frame has no place for.
#[derive(Clone, Debug, Default)]
pub(crate) struct Notes {
    /// For each instant, its line and whether it states a result.
    pub instants: Vec<(u64, bool)>,
    pub unstated: Option<Arc<[SignalId]>>,
}

#[derive(Default)]
struct Lane {
    name: Option<String>,
    notes: Notes,
    error: Option<String>,
}

pub(crate) struct Packer {
    interface: Interface,
    /// The inputs and the outputs of the lanes, end to end in one lane.
    staged: [Matrix; 2],
    used: usize,
    lanes: Vec<Lane>,
    longest: usize,
    first_trace: u64,
    first_instant: u64,
    pub ready: VecDeque<Batch>,
}

impl Packer {
    pub fn new(interface: &Interface) -> Packer {
        let sides = [interface.inputs(), interface.outputs()];
        let bytes = sides.map(|ports| {
            let strings = ports.iter().filter(|port| port.ty == Some(Type::String)).count();
            Matrix::size(ports, Layout::Rows, 1, 1) + strings * MAX_STRING_BYTES
        });
        let cells = (FRAME_BYTES / (1 + bytes[0] + bytes[1])).clamp(1, FRAME_CELLS);
        Packer {
            interface: interface.clone(),
            staged: sides.map(|ports| Matrix::new(ports, Layout::Rows, 1, cells)),
            used: 0,
            lanes: Vec::new(),
            longest: 0,
            first_trace: 0,
            first_instant: 0,
            ready: VecDeque::new(),
        }
    }

    fn fits(&self, lanes: usize, instants: usize) -> bool {
        lanes <= FRAME_LANES && lanes * instants <= self.staged[0].instants()
    }

    pub fn trace(&mut self, name: Option<String>) {
        if self.first_instant > 0 || !self.fits(self.lanes.len() + 1, self.longest) {
            self.finish();
        }
        self.lanes.push(Lane { name, ..Lane::default() });
    }

    pub fn instant(&mut self, instant: &Instant) {
        self.add(&instant.inputs, instant.result.as_ref(), instant.line);
        if let Some(lane) = self.lanes.last_mut().filter(|lane| lane.notes.unstated.is_none()) {
            lane.notes.unstated.clone_from(&instant.unstated);
        }
    }

    /// Adds to the last trace, unless an error has ended it.
    pub fn add(&mut self, inputs: &Event, result: Option<&Outcome>, line: u64) {
        let Some(lane) = self.lanes.last().filter(|lane| lane.error.is_none()) else { return };
        let length = lane.notes.instants.len() + 1;
        if !self.fits(self.lanes.len(), length) {
            self.make_room();
        }
        self.staged[0].set_event(self.interface.inputs(), 0, self.used, inputs);
        self.staged[1].set_event(self.interface.outputs(), 0, self.used, outputs_of(result));
        self.used += 1;
        if let Some(lane) = self.lanes.last_mut() {
            lane.notes.instants.push((line, result.is_some()));
            lane.error = error_of(result).map(str::to_owned);
            self.longest = self.longest.max(lane.notes.instants.len());
        }
    }

    /// Ends the group.
    pub fn finish(&mut self) {
        if !self.lanes.is_empty() {
            self.emit(true);
        }
    }

    /// Queues a frame that is packed already.
    pub fn pass(&mut self, frame: Frame) {
        self.finish();
        self.queue(frame, Vec::new(), Vec::new());
    }

    fn make_room(&mut self) {
        if let [lane] = &self.lanes[..] {
            let name = lane.name.clone();
            self.emit(false);
            self.lanes.push(Lane { name, ..Lane::default() });
        } else if let Some(lane) = self.lanes.pop() {
            let length = lane.notes.instants.len();
            let kept = self.staged.each_ref().map(|all| all.slice(self.used - length..self.used));
            self.emit(true);
            for (staged, kept) in self.staged.iter_mut().zip(&kept) {
                (0..length).for_each(|instant| staged.copy_cell((0, instant), kept, (0, instant)));
            }
            (self.used, self.longest) = (length, length);
            self.lanes.push(lane);
        }
    }

    fn emit(&mut self, last: bool) {
        let lanes = std::mem::take(&mut self.lanes);
        let lengths: Vec<u32> = lanes.iter().map(|lane| lane.notes.instants.len() as u32).collect();
        let instants = lengths.iter().max().map_or(0, |&most| most as usize);
        let side_by_side = |staged: &Matrix| {
            let mut matrix = staged.alike(lengths.len(), instants);
            let cells = lengths.iter().enumerate().flat_map(|(lane, &length)| {
                (0..length as usize).map(move |instant| (lane, instant))
            });
            cells.enumerate().for_each(|(from, to)| matrix.copy_cell(to, staged, (0, from)));
            matrix
        };
        let is_stated = lanes.iter().flat_map(|lane| &lane.notes.instants).any(|note| note.1);
        let errors = lanes.iter().zip(&lengths).zip(0..).filter_map(|((trace, length), lane)| {
            let code = trace.error.clone()?;
            Some(LaneError { lane, instant: length - 1, code, message: String::new() })
        });
        let frame = Frame {
            lanes: lanes.len(),
            instants,
            last,
            inputs: Some(side_by_side(&self.staged[0])),
            outputs: is_stated.then(|| side_by_side(&self.staged[1])),
            errors: errors.collect(),
            lengths: unless_all(lengths, instants),
        };
        (self.used, self.longest) = (0, 0);
        let (names, notes) = lanes.into_iter().map(|lane| (lane.name, lane.notes)).unzip();
        self.queue(frame, names, notes);
    }

    fn queue(&mut self, frame: Frame, names: Vec<Option<String>>, notes: Vec<Notes>) {
        let (first_trace, first_instant) = (self.first_trace, self.first_instant);
        (self.first_trace, self.first_instant) = match frame.last {
            true => (first_trace + frame.lanes as u64, 0),
            false => (first_trace, first_instant + frame.instants as u64),
        };
        self.ready.push_back(Batch { frame, first_trace, first_instant, names, notes });
    }
}
