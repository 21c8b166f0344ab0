//! A run of instants of every lane of a group.

use lockstep_kernel::Event;

use super::cursor::{Cursor, damaged, put_number, put_sized, put_text};
use super::{Layout, MAX_FRAME_BYTES, MAX_LANES, Matrix};
use crate::{Error, Interface, Outcome, Ports};

/// The bytes before a frame's body. The last four give its size.
pub(super) const HEAD_BYTES: usize = 16;
const LAST: u8 = 1;
const HAS_LENGTHS: u8 = 2;

#[derive(Clone, Debug)]
pub struct Frame {
    pub lanes: usize,
    pub instants: usize,
    /// It ends its group, so the next frame starts new traces.
    pub last: bool,
    /// How many of the instants each lane has, unless all have all. A lane that falls short has
    /// ended, and its cells beyond may hold anything.
    pub lengths: Option<Vec<u32>>,
    pub inputs: Option<Matrix>,
    pub outputs: Option<Matrix>,
    /// By rising lane.
    pub errors: Vec<LaneError>,
}

/// A reaction that failed. It is the last of its lane.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LaneError {
    pub lane: u32,
    /// Counted from the start of the frame.
    pub instant: u32,
    pub code: String,
    pub message: String,
}

impl Frame {
    /// A whole group, whose traces have one length.
    pub fn of_inputs(inputs: Matrix) -> Frame {
        Frame {
            lanes: inputs.lanes(),
            instants: inputs.instants(),
            last: true,
            lengths: None,
            inputs: Some(inputs),
            outputs: None,
            errors: Vec::new(),
        }
    }

    /// A whole group, in rows, each as long as the longest trace.
    pub fn of_traces(interface: &Interface, traces: &[impl AsRef<[Event]>]) -> Frame {
        let lengths: Vec<u32> = traces.iter().map(|trace| trace.as_ref().len() as u32).collect();
        let instants = lengths.iter().max().map_or(0, |&most| most as usize);
        let mut inputs = Matrix::new(interface.inputs(), Layout::Rows, traces.len(), instants);
        for (lane, trace) in traces.iter().enumerate() {
            for (instant, event) in trace.as_ref().iter().enumerate() {
                inputs.set_event(interface.inputs(), lane, instant, event);
            }
        }
        Frame { lengths: unless_all(lengths, instants), ..Frame::of_inputs(inputs) }
    }

    pub fn length(&self, lane: usize) -> usize {
        self.lengths.as_ref().map_or(self.instants, |lengths| lengths[lane] as usize)
    }

    /// How many instants the lanes have together, failed ones included.
    pub fn reactions(&self) -> u64 {
        match &self.lengths {
            Some(lengths) => lengths.iter().copied().map(u64::from).sum(),
            None => self.lanes as u64 * self.instants as u64,
        }
    }

    pub fn error(&self, lane: usize) -> Option<&LaneError> {
        let place = self.errors.binary_search_by_key(&lane, |error| error.lane as usize);
        place.ok().map(|place| &self.errors[place])
    }

    /// `None` if the frame has no results, or the lane has ended.
    pub fn result(&self, interface: &Interface, lane: usize, instant: usize) -> Option<Outcome> {
        match self.error(lane).filter(|error| error.instant as usize == instant) {
            Some(error) => Some(Outcome::Error(error.code.clone())),
            None => {
                let outputs = self.outputs.as_ref().filter(|_| instant < self.length(lane))?;
                Some(Outcome::Outputs(outputs.event(interface.outputs(), lane, instant)))
            }
        }
    }

    /// One lane, as a frame of its own.
    pub(super) fn lane(&self, lane: usize) -> Frame {
        let instants = self.length(lane);
        let narrow = |matrix: &Matrix| {
            let mut narrow = matrix.alike(1, instants);
            (0..instants)
                .for_each(|instant| narrow.copy_cell((0, instant), matrix, (lane, instant)));
            narrow
        };
        Frame {
            lanes: 1,
            instants,
            last: self.last,
            lengths: None,
            inputs: self.inputs.as_ref().map(narrow),
            outputs: self.outputs.as_ref().map(narrow),
            errors: Vec::from_iter(self.error(lane).map(|e| LaneError { lane: 0, ..e.clone() })),
        }
    }

    pub fn write_to(&self, out: &mut Vec<u8>) {
        let kind = |matrix: &Option<Matrix>| match matrix.as_ref().map(Matrix::layout) {
            None => 0,
            Some(Layout::Planes) => 1,
            Some(Layout::Rows) => 2,
        };
        let flags = (u8::from(self.last) * LAST) | (u8::from(self.lengths.is_some()) * HAS_LENGTHS);
        put_number(out, self.lanes);
        put_number(out, self.instants);
        out.extend([kind(&self.inputs), kind(&self.outputs), flags, 0]);
        put_sized(out, |out| {
            self.lengths.iter().flatten().for_each(|&length| put_number(out, length as usize));
            self.inputs.iter().chain(&self.outputs).for_each(|matrix| matrix.write_to(out));
            for error in &self.errors {
                put_number(out, error.lane as usize);
                put_number(out, error.instant as usize);
                put_text(out, &error.code);
                put_text(out, &error.message);
            }
        });
    }

    /// Reads one whole frame.
    pub(super) fn read(bytes: &[u8], inputs: &Ports, outputs: &Ports) -> Result<Frame, Error> {
        let cursor = &mut Cursor(bytes);
        let (lanes, instants) = (cursor.number()? as usize, cursor.number()? as usize);
        let layouts = [read_layout(cursor)?, read_layout(cursor)?];
        let (flags, reserved, _size) = (cursor.byte()?, cursor.byte()?, cursor.number()?);
        if flags & !(LAST | HAS_LENGTHS) != 0 || reserved != 0 {
            return Err(damaged("a frame has unknown flags"));
        }
        check_size([inputs, outputs], layouts[0].or(layouts[1]), lanes, instants)?;
        let lengths = (flags & HAS_LENGTHS != 0).then(|| cursor.numbers(lanes, u32::from_le_bytes));
        let lengths = lengths.transpose()?;
        let mut matrix = |ports, layout: Option<Layout>| {
            layout.map(|layout| Matrix::read(cursor, ports, layout, lanes, instants)).transpose()
        };
        let (inputs, outputs) = (matrix(inputs, layouts[0])?, matrix(outputs, layouts[1])?);
        let mut errors = Vec::new();
        while !cursor.0.is_empty() {
            let (lane, instant) = (cursor.number()?, cursor.number()?);
            let (code, message) = (cursor.text()?.to_owned(), cursor.text()?.to_owned());
            errors.push(LaneError { lane, instant, code, message });
        }
        let last = flags & LAST != 0;
        let frame = Frame { lanes, instants, last, lengths, inputs, outputs, errors };
        frame.check().map(|()| frame)
    }

    fn check(&self) -> Result<(), Error> {
        if self.lengths.iter().flatten().any(|&length| length as usize > self.instants) {
            return Err(damaged("a lane is longer than its frame"));
        }
        let ends_its_lane = |error: &LaneError| {
            let lane = error.lane as usize;
            lane < self.lanes && error.instant as usize + 1 == self.length(lane)
        };
        let are_in_order = self.errors.is_sorted_by(|a, b| a.lane < b.lane);
        match are_in_order && self.errors.iter().all(ends_its_lane) {
            true => Ok(()),
            false => {
                Err(damaged("errors must come by rising lane, each in its lane's last instant"))
            }
        }
    }
}

/// The lengths of a frame's lanes, if they need stating.
pub(super) fn unless_all(lengths: Vec<u32>, instants: usize) -> Option<Vec<u32>> {
    lengths.iter().any(|&length| length as usize != instants).then_some(lengths)
}

fn read_layout(cursor: &mut Cursor) -> Result<Option<Layout>, Error> {
    match cursor.byte()? {
        0 => Ok(None),
        1 => Ok(Some(Layout::Planes)),
        2 => Ok(Some(Layout::Rows)),
        other => Err(damaged(format!("layout {other} is not known"))),
    }
}

/// A few bytes of inputs must not ask for outputs, or for work, without bound.
fn check_size(
    sides: [&Ports; 2],
    layout: Option<Layout>,
    lanes: usize,
    instants: usize,
) -> Result<(), Error> {
    let Some(layout) = layout else { return Err(damaged("a frame has no inputs and no outputs")) };
    if !(1..=MAX_LANES).contains(&lanes) {
        return Err(damaged(format!("a frame has 1 to {MAX_LANES} lanes, not {lanes}")));
    }
    let sizes = sides.map(|ports| Matrix::size(ports, layout, lanes, instants));
    if sizes[0].max(sizes[1]).max(layout.bytes(1, lanes, instants)) > MAX_FRAME_BYTES {
        return Err(damaged(format!(
            "the inputs or outputs of {lanes} lanes and {instants} instants take more than {} MiB; \
             send smaller frames",
            MAX_FRAME_BYTES >> 20
        )));
    }
    Ok(())
}

/// Whether a frame's head says that it has outputs.
pub(super) fn has_outputs(head: &[u8]) -> bool {
    head[9] != 0
}
