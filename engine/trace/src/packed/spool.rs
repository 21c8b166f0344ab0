//! A group of many frames, kept in a temporary file to be read again lane by lane.
//!
//! Each frame becomes a table of offsets and then a one-lane frame for each lane. The table's last
//! offset is that of the next table.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use super::Frame;
use crate::{Error, Interface};

pub(super) struct Spool {
    file: File,
    lanes: usize,
    size: u64,
    /// The lane that is being read, and the offset of the next table to read it from.
    lane: usize,
    table: u64,
}

impl Spool {
    pub fn new(lanes: usize) -> io::Result<Spool> {
        Ok(Spool { file: tempfile::tempfile()?, lanes, size: 0, lane: 0, table: 0 })
    }

    pub fn push(&mut self, frame: &Frame) -> io::Result<()> {
        let start = self.size + 8 * (self.lanes as u64 + 1);
        let (mut table, mut body) = (start.to_le_bytes().to_vec(), Vec::new());
        for lane in 0..self.lanes {
            frame.lane(lane).write_to(&mut body);
            table.extend((start + body.len() as u64).to_le_bytes());
        }
        self.size = start + body.len() as u64;
        self.file.write_all(&table)?;
        self.file.write_all(&body)
    }

    /// The frames of the first lane, then those of the second, and so on.
    pub fn next(&mut self, interface: &Interface) -> Result<Option<Frame>, Error> {
        if self.lane == self.lanes {
            return Ok(None);
        }
        let (start, end) = (self.offset(self.lane)?, self.offset(self.lane + 1)?);
        let mut bytes = vec![0; (end - start) as usize];
        self.read_at(start, &mut bytes)?;
        self.table = self.offset(self.lanes)?;
        if self.table == self.size {
            (self.lane, self.table) = (self.lane + 1, 0);
        }
        Frame::read(&bytes, interface.inputs(), interface.outputs()).map(Some)
    }

    fn offset(&mut self, entry: usize) -> io::Result<u64> {
        let mut bytes = [0; 8];
        self.read_at(self.table + 8 * entry as u64, &mut bytes)?;
        Ok(u64::from_le_bytes(bytes))
    }

    fn read_at(&mut self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(offset))?;
        self.file.read_exact(bytes)
    }
}
