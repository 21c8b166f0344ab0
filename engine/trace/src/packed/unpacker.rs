//! From frames to one trace after another.

use super::Frame;
use super::spool::Spool;
use crate::reader::Step;
use crate::{Error, Instant, Interface, Item};

/// A group of several lanes and several frames waits in a temporary file until its last frame.
pub struct Unpacker {
    interface: Interface,
    frame: Option<Frame>,
    lane: usize,
    instant: usize,
    /// The start of this lane's trace has been given out.
    is_in_trace: bool,
    filling: Option<Spool>,
    draining: Option<Spool>,
}

impl Unpacker {
    pub fn new(interface: &Interface) -> Unpacker {
        Unpacker {
            interface: interface.clone(),
            frame: None,
            lane: 0,
            instant: 0,
            is_in_trace: false,
            filling: None,
            draining: None,
        }
    }

    /// Takes the next frame, once [`Unpacker::read`] has nothing more to give.
    pub fn push(&mut self, frame: Frame) -> Result<(), Error> {
        let mut spool = match self.filling.take() {
            Some(spool) => spool,
            None if frame.last || frame.lanes == 1 => {
                self.frame = Some(frame);
                return Ok(());
            }
            None => Spool::new(frame.lanes)?,
        };
        spool.push(&frame)?;
        *(if frame.last { &mut self.draining } else { &mut self.filling }) = Some(spool);
        Ok(())
    }

    /// The start of a trace, or an instant, which is put in `instant`. `None` asks for a frame.
    pub fn read<'a>(&mut self, instant: &'a mut Instant) -> Result<Option<Item<'a>>, Error> {
        Ok(self.step(instant)?.map(|step| match step {
            Step::Instant => Item::Instant(instant),
            _ => Item::Trace(None),
        }))
    }

    pub(crate) fn step(&mut self, out: &mut Instant) -> Result<Option<Step>, Error> {
        loop {
            let Some(frame) = self.frame.as_ref().filter(|frame| self.lane < frame.lanes) else {
                let Some(mut spool) = self.draining.take() else {
                    (self.frame, self.lane) = (None, 0);
                    return Ok(None);
                };
                (self.frame, self.lane) = (spool.next(&self.interface)?, 0);
                self.draining = self.frame.is_some().then_some(spool);
                continue;
            };
            if !std::mem::replace(&mut self.is_in_trace, true) {
                return Ok(Some(Step::Trace));
            }
            if self.instant < frame.length(self.lane) {
                out.inputs.clear();
                if let Some(inputs) = &frame.inputs {
                    let ports = self.interface.inputs();
                    inputs.read_event(ports, self.lane, self.instant, &mut out.inputs);
                }
                out.result = frame.result(&self.interface, self.lane, self.instant);
                self.instant += 1;
                return Ok(Some(Step::Instant));
            }
            (self.lane, self.instant, self.is_in_trace) = (self.lane + 1, 0, !frame.last);
        }
    }
}
