//! Writing the packed form.

use std::io;

use lockstep_kernel::Event;

use super::{Frame, Packer, header};
use crate::writer::{Place, Print, cannot_hold};
use crate::{Format, Interface, Outcome};

pub(crate) struct Printer(Packer);

impl Printer {
    pub fn new(interface: &Interface) -> Printer {
        Printer(Packer::new(interface))
    }

    fn write_ready(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        while let Some(batch) = self.0.ready.pop_front() {
            let mut notes = batch.notes.iter().flat_map(|notes| &notes.instants);
            if batch.frame.outputs.is_some() && notes.any(|&(_, is_stated)| !is_stated) {
                return Err(cannot_hold(Format::Packed, "results for only some instants"));
            }
            batch.frame.write_to(out);
        }
        Ok(())
    }
}

impl Print for Printer {
    fn begin(&mut self, out: &mut Vec<u8>, place: &Place) -> io::Result<()> {
        out.extend(header(&place.interface));
        Ok(())
    }

    fn trace(&mut self, out: &mut Vec<u8>, _: &Place) -> io::Result<()> {
        self.0.trace(None);
        self.write_ready(out)
    }

    fn instant(
        &mut self,
        out: &mut Vec<u8>,
        _: &Place,
        inputs: &Event,
        result: Option<&Outcome>,
    ) -> io::Result<()> {
        self.0.add(inputs, result, 0);
        self.write_ready(out)
    }

    fn frame(&mut self, out: &mut Vec<u8>, frame: &Frame) -> io::Result<()> {
        self.0.finish();
        self.write_ready(out)?;
        frame.write_to(out);
        Ok(())
    }

    fn end(&mut self, out: &mut Vec<u8>, _: &Place) -> io::Result<()> {
        self.0.finish();
        self.write_ready(out)
    }
}
