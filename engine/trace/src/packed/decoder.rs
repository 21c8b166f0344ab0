//! Cutting a stream of bytes into checked frames.

use std::io::{BufRead, BufReader, ErrorKind, Read};

use super::cursor::{Cursor, damaged};
use super::{Frame, MAX_FRAME_BYTES, frame, preamble};
use crate::{Error, Interface};

/// Decodes a stream, however it is cut into chunks. Stop at an error.
pub struct Decoder {
    interface: Interface,
    /// The signals of the header, once it has come.
    listed: Option<Interface>,
    /// The start of a header or a frame.
    held: Vec<u8>,
    /// Which lanes have ended, in a group that has more frames to come.
    group: Option<Vec<bool>>,
}

impl Decoder {
    pub fn new(interface: &Interface) -> Decoder {
        Decoder { interface: interface.clone(), listed: None, held: Vec::new(), group: None }
    }

    /// Takes bytes until a frame is whole. `None` once it has taken them all.
    pub fn next(&mut self, bytes: &mut &[u8]) -> Result<Option<Frame>, Error> {
        while !bytes.is_empty() {
            let frame = if self.held.is_empty()
                && let Some(whole) = bytes.split_off(..self.needed(bytes)?)
            {
                self.decode(whole)?
            } else {
                let lacking = self.needed(&self.held)? - self.held.len();
                self.held.extend(bytes.split_off(..lacking.min(bytes.len())).unwrap_or_default());
                if self.held.len() < self.needed(&self.held)? {
                    continue;
                }
                let mut whole = std::mem::take(&mut self.held);
                let frame = self.decode(&whole)?;
                whole.clear();
                self.held = whole;
                frame
            };
            if frame.is_some() {
                return Ok(frame);
            }
        }
        Ok(None)
    }

    /// Checks that the stream may end here.
    pub fn finish(&self) -> Result<(), Error> {
        match self.listed.is_some() && self.held.is_empty() && self.group.is_none() {
            true => Ok(()),
            false => Err(damaged("it is cut short")),
        }
    }

    /// The size of the header or frame that starts so, as far as its start tells.
    fn needed(&self, start: &[u8]) -> Result<usize, Error> {
        let head = if self.listed.is_some() { frame::HEAD_BYTES } else { preamble::HEAD_BYTES };
        let Some(start) = start.get(..head) else { return Ok(head) };
        if self.listed.is_none() {
            preamble::check_head(start)?;
        }
        match Cursor(&start[head - 4..]).number()? as usize {
            body @ 0..=MAX_FRAME_BYTES => Ok(head + body),
            _ => Err(damaged(format!("a frame has more than {} MiB", MAX_FRAME_BYTES >> 20))),
        }
    }

    fn decode(&mut self, whole: &[u8]) -> Result<Option<Frame>, Error> {
        let (inputs, outputs) = (self.interface.inputs(), self.interface.outputs());
        let Some(listed) = &self.listed else {
            let listed = preamble::read(whole)?;
            preamble::check_same(listed.inputs(), inputs)?;
            self.listed = Some(listed);
            return Ok(None);
        };
        // A stream of inputs alone need not know the outputs.
        if frame::has_outputs(whole) {
            preamble::check_same(listed.outputs(), outputs)?;
        }
        let frame = Frame::read(whole, inputs, outputs)?;
        self.follow_group(&frame)?;
        Ok(Some(frame))
    }

    fn follow_group(&mut self, frame: &Frame) -> Result<(), Error> {
        let mut has_ended = match self.group.take() {
            None if frame.last => return Ok(()),
            None => vec![false; frame.lanes],
            Some(has_ended) if has_ended.len() == frame.lanes => has_ended,
            Some(_) => return Err(damaged("the number of lanes changes within a group")),
        };
        for (lane, has_ended) in has_ended.iter_mut().enumerate() {
            if *has_ended && frame.length(lane) > 0 {
                return Err(damaged(format!("lane {lane} goes on after its end")));
            }
            *has_ended |= frame.length(lane) < frame.instants;
        }
        frame.errors.iter().for_each(|error| has_ended[error.lane as usize] = true);
        self.group = (!frame.last).then_some(has_ended);
        Ok(())
    }
}

pub(crate) struct FrameReader<R> {
    input: BufReader<R>,
    decoder: Decoder,
}

impl<R: Read> FrameReader<R> {
    pub fn new(input: R, interface: &Interface) -> FrameReader<R> {
        let input = BufReader::with_capacity(256 << 10, input);
        FrameReader { input, decoder: Decoder::new(interface) }
    }

    pub fn next_frame(&mut self) -> Result<Option<Frame>, Error> {
        loop {
            let mut bytes = match self.input.fill_buf() {
                Ok([]) => return self.decoder.finish().map(|()| None),
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                bytes => bytes?,
            };
            let offered = bytes.len();
            let frame = self.decoder.next(&mut bytes)?;
            let taken = offered - bytes.len();
            self.input.consume(taken);
            if frame.is_some() {
                return Ok(frame);
            }
        }
    }
}
