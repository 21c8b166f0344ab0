//! A batch as bytes, for a queue of work: a frame, and what its text said besides.

use lockstep_kernel::SignalId;

use super::cursor::{Cursor, damaged, put_number, put_sized, put_text};
use super::{Frame, Notes};
use crate::{Batch, Error, Interface};

const VERSION: u8 = 1;

impl Batch {
    pub fn write_to(&self, out: &mut Vec<u8>) {
        out.push(VERSION);
        out.extend([self.first_trace, self.first_instant].map(u64::to_le_bytes).as_flattened());
        put_sized(out, |out| self.frame.write_to(out));
        put_number(out, self.names.len());
        for name in &self.names {
            out.push(name.is_some().into());
            name.iter().for_each(|name| put_text(out, name));
        }
        put_number(out, self.notes.len());
        for notes in &self.notes {
            let marked = notes.instants.iter().map(|&(line, stated)| line << 1 | u64::from(stated));
            out.extend(marked.flat_map(u64::to_le_bytes));
            let unstated = notes.unstated.as_deref().unwrap_or_default();
            put_number(out, unstated.len());
            unstated.iter().for_each(|id| put_number(out, id.index()));
        }
    }

    /// Takes from `bytes` one batch that [`Batch::write_to`] wrote for the same program.
    pub fn read_from(interface: &Interface, bytes: &mut &[u8]) -> Result<Batch, Error> {
        let cursor = &mut Cursor(bytes);
        let version = cursor.byte()?;
        if version != VERSION {
            return Err(damaged(format!("a batch has version {version}, not {VERSION}")));
        }
        let (firsts, size) = (cursor.numbers(2, u64::from_le_bytes)?, cursor.number()? as usize);
        let frame = Frame::read(cursor.take(size)?, interface.inputs(), interface.outputs())?;
        let mut batch = Batch::new(frame, firsts[0], firsts[1]);
        let lanes = |cursor: &mut Cursor| match cursor.number()? as usize {
            count if count == 0 || count == batch.frame.lanes => Ok(0..count),
            _ => Err(damaged("a batch describes only some of its lanes")),
        };
        for _ in lanes(cursor)? {
            let name = (cursor.byte()? != 0).then(|| cursor.text().map(str::to_owned));
            batch.names.push(name.transpose()?);
        }
        for lane in lanes(cursor)? {
            let unmark = |bytes: [u8; 8]| (u64::from_le_bytes(bytes) >> 1, bytes[0] & 1 == 1);
            let instants = cursor.numbers(batch.frame.length(lane), unmark)?;
            let count = cursor.number()? as usize;
            let unstated = cursor.numbers(count, |bytes| SignalId(u32::from_le_bytes(bytes)))?;
            batch.notes.push(Notes { instants, unstated: (count > 0).then(|| unstated.into()) });
        }
        *bytes = cursor.0;
        Ok(batch)
    }
}
