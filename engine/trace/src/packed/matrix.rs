//! The inputs or the outputs of many lanes over many instants.

use std::ops::Range;

use lockstep_kernel::{Event, Type};

use super::cursor::Cursor;
use super::words::Words;
use super::{BLOCK_LANES, Column};
use crate::{Error, Ports};

const PLANE_BYTES: usize = BLOCK_LANES / 8;

/// The order of a matrix's bits. Within a byte, the lowest bit comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// `[block][instant][signal][512 lanes]`, the last block padded.
    Planes,
    /// `[instant][lane][signal]`, each row padded to whole bytes.
    Rows,
}

/// A bit for each lane, instant and signal, and a [`Column`] for each valued signal. Signals go by
/// their place among the ports. Padding may hold anything.
#[derive(Clone, Debug)]
pub struct Matrix {
    layout: Layout,
    lanes: usize,
    instants: usize,
    signals: usize,
    words: Words,
    columns: Vec<Column>,
}

impl Layout {
    /// How many bytes the bits of a matrix take. It saturates.
    pub fn bytes(self, signals: usize, lanes: usize, instants: usize) -> usize {
        let each_instant = match self {
            Layout::Planes => lanes.div_ceil(BLOCK_LANES).saturating_mul(signals * PLANE_BYTES),
            Layout::Rows => lanes.saturating_mul(signals.div_ceil(8)),
        };
        each_instant.saturating_mul(instants)
    }
}

fn types(ports: &Ports) -> impl Iterator<Item = Type> {
    ports.iter().filter_map(|port| port.ty)
}

impl Matrix {
    /// A matrix in which nothing is present.
    pub fn new(ports: &Ports, layout: Layout, lanes: usize, instants: usize) -> Matrix {
        Matrix::empty(ports.len(), types(ports), layout, lanes, instants)
    }

    fn empty(
        signals: usize,
        types: impl Iterator<Item = Type>,
        layout: Layout,
        lanes: usize,
        instants: usize,
    ) -> Matrix {
        let words = Words::zeroed(layout.bytes(signals, lanes, instants).div_ceil(8));
        let columns = types.map(|ty| Column::new(ty, lanes * instants)).collect();
        Matrix { layout, lanes, instants, signals, words, columns }
    }

    /// An empty matrix of rows, for the same signals.
    pub(super) fn alike(&self, lanes: usize, instants: usize) -> Matrix {
        let types = self.columns.iter().map(Column::ty);
        Matrix::empty(self.signals, types, Layout::Rows, lanes, instants)
    }

    /// The memory that such a matrix takes, apart from the text of strings. It saturates.
    pub fn size(ports: &Ports, layout: Layout, lanes: usize, instants: usize) -> usize {
        let values: usize = types(ports).map(Column::cell_bytes).sum();
        let values = values.saturating_mul(lanes).saturating_mul(instants);
        layout.bytes(ports.len(), lanes, instants).saturating_add(values)
    }

    pub fn layout(&self) -> Layout {
        self.layout
    }

    pub fn lanes(&self) -> usize {
        self.lanes
    }

    pub fn instants(&self) -> usize {
        self.instants
    }

    pub fn signals(&self) -> usize {
        self.signals
    }

    /// They start at a 64-byte boundary.
    pub fn words(&self) -> &[u64] {
        &self.words
    }

    pub fn words_mut(&mut self) -> &mut [u64] {
        &mut self.words
    }

    pub fn bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[..self.byte_count()]
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        let count = self.byte_count();
        &mut bytemuck::cast_slice_mut(&mut self.words)[..count]
    }

    /// One for each valued signal, in their order.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    pub fn columns_mut(&mut self) -> &mut [Column] {
        &mut self.columns
    }

    pub fn parts_mut(&mut self) -> (&mut [u64], &mut [Column]) {
        (&mut self.words, &mut self.columns)
    }

    fn byte_count(&self) -> usize {
        self.layout.bytes(self.signals, self.lanes, self.instants)
    }

    /// The bit of the first signal in a cell, and the distance from one signal's to the next.
    #[inline]
    fn bits_of(&self, lane: usize, instant: usize) -> (usize, usize) {
        assert!(lane < self.lanes && instant < self.instants, "the cell is outside the matrix");
        match self.layout {
            Layout::Planes => {
                let plane = (lane / BLOCK_LANES * self.instants + instant) * self.signals;
                (plane * BLOCK_LANES + lane % BLOCK_LANES, BLOCK_LANES)
            }
            Layout::Rows => ((instant * self.lanes + lane) * self.signals.next_multiple_of(8), 1),
        }
    }

    #[inline]
    fn bit(&self, bit: usize) -> bool {
        u64::from_le(self.words[bit / 64]) >> (bit % 64) & 1 == 1
    }

    #[inline]
    fn set_bit(&mut self, bit: usize, value: bool) {
        let word = &mut self.words[bit / 64];
        let cleared = u64::from_le(*word) & !(1 << (bit % 64));
        *word = (cleared | u64::from(value) << (bit % 64)).to_le();
    }

    /// The bytes of a cell's row, if the matrix has rows.
    #[inline]
    fn row(&self, lane: usize, instant: usize) -> Option<Range<usize>> {
        let start = self.bits_of(lane, instant).0 / 8;
        (self.layout == Layout::Rows).then_some(start..start + self.signals.div_ceil(8))
    }

    #[inline]
    pub fn is_present(&self, lane: usize, instant: usize, signal: usize) -> bool {
        let (first, stride) = self.bits_of(lane, instant);
        self.bit(first + signal * stride)
    }

    pub fn event(&self, ports: &Ports, lane: usize, instant: usize) -> Event {
        let mut event = Event::new();
        self.read_event(ports, lane, instant, &mut event);
        event
    }

    /// As [`Matrix::event`], into a vector that is used again.
    pub fn read_event(&self, ports: &Ports, lane: usize, instant: usize, event: &mut Event) {
        event.clear();
        if let Some(row) = self.row(lane, instant).filter(|_| self.columns.is_empty()) {
            // Going from one set bit to the next spares a branch that cannot be predicted.
            for (&byte, ports) in self.bytes()[row].iter().zip(ports.chunks(8)) {
                let mut bits = byte;
                while let Some(port) = ports.get(bits.trailing_zeros() as usize) {
                    event.push((port.id, None));
                    bits &= bits - 1;
                }
            }
            return;
        }
        let (first, stride) = self.bits_of(lane, instant);
        let mut columns = self.columns.iter();
        for (signal, port) in ports.iter().enumerate() {
            let column = port.ty.and_then(|_| columns.next());
            if self.bit(first + signal * stride) {
                event.push((port.id, column.map(|column| column.get(instant * self.lanes + lane))));
            }
        }
    }

    /// Replaces a cell.
    ///
    /// # Panics
    /// If the event is not one of these ports.
    pub fn set_event(&mut self, ports: &Ports, lane: usize, instant: usize, event: &Event) {
        let (first, stride) = self.bits_of(lane, instant);
        match self.row(lane, instant) {
            Some(row) => self.bytes_mut()[row].fill(0),
            None => {
                (0..self.signals).for_each(|signal| self.set_bit(first + signal * stride, false))
            }
        }
        for (id, _) in event {
            self.set_bit(first + ports.index(*id) * stride, true);
        }
        let valued = ports.statuses(event).filter(|(port, _)| port.ty.is_some());
        for (column, (_, status)) in self.columns.iter_mut().zip(valued) {
            let cell = instant * self.lanes + lane;
            match status {
                Some(Some(value)) => column.set(cell, value),
                _ => column.set(cell, &column.ty().zero()),
            }
        }
    }

    /// Copies a cell, given as lane and instant, from a matrix of the same signals.
    pub(super) fn copy_cell(&mut self, to: (usize, usize), source: &Matrix, from: (usize, usize)) {
        if let Some((row, source_row)) = self.row(to.0, to.1).zip(source.row(from.0, from.1)) {
            self.bytes_mut()[row].copy_from_slice(&source.bytes()[source_row]);
        } else {
            let (first, stride) = self.bits_of(to.0, to.1);
            for signal in 0..self.signals {
                self.set_bit(first + signal * stride, source.is_present(from.0, from.1, signal));
            }
        }
        for (column, values) in self.columns.iter_mut().zip(&source.columns) {
            column.set(to.1 * self.lanes + to.0, &values.get(from.1 * source.lanes + from.0));
        }
    }

    /// Some of the instants, of every lane.
    pub fn slice(&self, range: Range<usize>) -> Matrix {
        let (layout, lanes, signals) = (self.layout, self.lanes, self.signals);
        let mut part = Matrix::empty(signals, [].into_iter(), layout, lanes, range.len());
        let cells = range.start * lanes..range.end * lanes;
        part.columns = self.columns.iter().map(|column| column.slice(cells.clone())).collect();
        let step = layout.bytes(signals, if layout == Layout::Planes { 1 } else { lanes }, 1);
        if !part.words.is_empty() {
            let blocks = self.bytes().chunks(step * self.instants);
            for (to, from) in part.bytes_mut().chunks_mut(step * range.len()).zip(blocks) {
                to.copy_from_slice(&from[step * range.start..step * range.end]);
            }
        }
        part
    }

    /// The same cells in a layout. This goes bit by bit: the runtime has the fast transposition.
    pub fn to_layout(&self, layout: Layout) -> Matrix {
        let types = self.columns.iter().map(Column::ty);
        let mut other = Matrix::empty(self.signals, types, layout, self.lanes, self.instants);
        for instant in 0..self.instants {
            (0..self.lanes)
                .for_each(|lane| other.copy_cell((lane, instant), self, (lane, instant)));
        }
        other
    }

    /// Appends the bits, and then each column.
    pub fn write_to(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(self.bytes());
        self.columns.iter().for_each(|column| column.write_to(out));
    }

    /// Reads what [`Matrix::write_to`] wrote.
    pub fn from_bytes(
        ports: &Ports,
        layout: Layout,
        lanes: usize,
        instants: usize,
        bytes: &[u8],
    ) -> Result<Matrix, Error> {
        let mut cursor = Cursor(bytes);
        let matrix = Matrix::read(&mut cursor, ports, layout, lanes, instants)?;
        cursor.finish().map(|()| matrix)
    }

    pub(super) fn read(
        cursor: &mut Cursor,
        ports: &Ports,
        layout: Layout,
        lanes: usize,
        instants: usize,
    ) -> Result<Matrix, Error> {
        let words = Words::from_bytes(cursor.take(layout.bytes(ports.len(), lanes, instants))?);
        let columns =
            types(ports).map(|ty| Column::read(cursor, ty, lanes.saturating_mul(instants)));
        let columns = columns.collect::<Result<_, _>>()?;
        Ok(Matrix { layout, lanes, instants, signals: ports.len(), words, columns })
    }
}
