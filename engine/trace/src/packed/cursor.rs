//! The little-endian numbers and counted strings of which the packed form is made.

use crate::Error;

pub(super) struct Cursor<'a>(pub &'a [u8]);

pub(super) fn damaged(what: impl std::fmt::Display) -> Error {
    Error::malformed(format!("the packed data is wrong: {what}"))
}

impl<'a> Cursor<'a> {
    pub fn take(&mut self, count: usize) -> Result<&'a [u8], Error> {
        self.0
            .split_off(..count)
            .ok_or_else(|| damaged("it has fewer bytes than its sizes call for"))
    }

    pub fn byte(&mut self) -> Result<u8, Error> {
        Ok(self.take(1)?[0])
    }

    pub fn number(&mut self) -> Result<u32, Error> {
        Ok(u32::from_le_bytes(self.take(4)?.as_chunks().0[0]))
    }

    pub fn numbers<T, const BYTES: usize>(
        &mut self,
        count: usize,
        convert: impl Fn([u8; BYTES]) -> T,
    ) -> Result<Vec<T>, Error> {
        let (numbers, _) = self.take(count.saturating_mul(BYTES))?.as_chunks();
        Ok(numbers.iter().map(|&bytes| convert(bytes)).collect())
    }

    pub fn text(&mut self) -> Result<&'a str, Error> {
        let length = self.number()? as usize;
        str::from_utf8(self.take(length)?).map_err(|_| damaged("a string is not UTF-8"))
    }

    pub fn finish(self) -> Result<(), Error> {
        match self.0.len() {
            0 => Ok(()),
            extra => Err(damaged(format!("it has {extra} bytes more than its sizes call for"))),
        }
    }
}

pub(super) fn put_number(out: &mut Vec<u8>, number: usize) {
    out.extend((number as u32).to_le_bytes());
}

pub(super) fn put_text(out: &mut Vec<u8>, text: &str) {
    put_number(out, text.len());
    out.extend(text.as_bytes());
}

/// Writes the size of what `body` writes, and then that.
pub(super) fn put_sized(out: &mut Vec<u8>, body: impl FnOnce(&mut Vec<u8>)) {
    put_number(out, 0);
    let start = out.len();
    body(out);
    let size = (out.len() - start) as u32;
    out[start - 4..start].copy_from_slice(&size.to_le_bytes());
}
