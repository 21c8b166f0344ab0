//! A window on decoded text, from which parsers take one record at a time.

use std::io::{self, Read};

use crate::text::{Decoder, Encoding, line_ends};
use crate::{Error, Warning};

const CHUNK_BYTES: usize = 64 << 10;
/// The most text that one instant may take.
const MAX_RECORD_BYTES: usize = 16 << 20;

pub(crate) struct Source<R: ?Sized> {
    decoder: Decoder,
    chunk: Vec<u8>,
    text: String,
    /// How much of `text` has been taken.
    taken: usize,
    line: u64,
    has_ended: bool,
    input: R,
}

pub(crate) struct Record<'a> {
    pub text: &'a str,
    /// The text with the byte that ends it.
    pub whole: &'a str,
    /// Where the text starts.
    pub line: u64,
    /// False if the file ended first.
    pub is_closed: bool,
}

/// Reads what is there, waiting only if nothing is.
pub(crate) fn read_some(input: &mut (impl Read + ?Sized), buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match input.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

impl<R> Source<R> {
    pub fn new(input: R, encoding: Option<&'static Encoding>) -> Source<R> {
        Source {
            decoder: Decoder::new(encoding),
            chunk: vec![0; CHUNK_BYTES],
            text: String::new(),
            taken: 0,
            line: 1,
            has_ended: false,
            input,
        }
    }
}

impl Source<dyn Read + '_> {
    /// The text that has been read and not taken.
    pub fn ahead(&self) -> &str {
        &self.text[self.taken..]
    }

    /// Reads on. False once the file has ended.
    pub fn fill(&mut self) -> Result<bool, Error> {
        if self.has_ended {
            return Ok(false);
        }
        if self.ahead().len() > MAX_RECORD_BYTES {
            let message = format!("an instant takes more than {} MiB", MAX_RECORD_BYTES >> 20);
            return Err(Error::malformed(message).at(self.line));
        }
        self.text.drain(..std::mem::take(&mut self.taken));
        let length = read_some(&mut self.input, &mut self.chunk)?;
        self.has_ended = length == 0;
        self.decoder.push(&self.chunk[..length], self.has_ended, &mut self.text)?;
        Ok(true)
    }

    /// Takes the text up to the ASCII byte that `find_end` finds. `find_end`
    /// sees each byte once.
    pub fn record(
        &mut self,
        find_end: impl FnMut(&[u8]) -> Option<usize>,
    ) -> Result<Option<Record<'_>>, Error> {
        let end = self.look_for(0, find_end)?;
        let (length, is_closed) = (end.unwrap_or(self.ahead().len()), end.is_some());
        let (start, line) = (self.taken, self.line);
        self.taken += length + usize::from(is_closed);
        let whole = &self.text[start..self.taken];
        self.line += line_ends(whole);
        Ok((!whole.is_empty()).then_some(Record { text: &whole[..length], whole, line, is_closed }))
    }

    pub fn line(&mut self) -> Result<Option<Record<'_>>, Error> {
        self.record(|bytes| memchr::memchr(b'\n', bytes))
    }

    /// Where in [`Source::ahead`] the first line end at or after `start` is. Takes nothing.
    pub fn line_end_after(&mut self, start: usize) -> Result<Option<usize>, Error> {
        self.look_for(start, |bytes| memchr::memchr(b'\n', bytes))
    }

    fn look_for(
        &mut self,
        mut scanned: usize,
        mut find: impl FnMut(&[u8]) -> Option<usize>,
    ) -> Result<Option<usize>, Error> {
        loop {
            if let Some(found) = find(&self.ahead().as_bytes()[scanned..]) {
                return Ok(Some(scanned + found));
            }
            scanned = self.ahead().len();
            if !self.fill()? {
                return Ok(None);
            }
        }
    }

    pub fn take_warning(&mut self) -> Option<Warning> {
        self.decoder.take_warning()
    }
}
