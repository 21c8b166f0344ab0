//! Writing any format, one instant or one frame at a time.

use std::io::{self, Write};

use lockstep_kernel::Event;

use crate::packed::{self, Frame, Unpacker};
use crate::{
    Batch, Format, Instant, Interface, Item, Outcome, diagram, esi, json_lines, table, vcd, vectors,
};

const BUFFER_BYTES: usize = 64 << 10;

/// Writes traces, through a buffer of its own. Call [`Writer::finish`] at the end.
pub struct Writer<W> {
    output: W,
    buffer: Vec<u8>,
    printer: Box<dyn Print + Send>,
    place: Place,
    /// Turns frames into instants for the formats that have no frames.
    unpacker: Option<Unpacker>,
    /// After a write has failed, every call fails, so that nothing is written twice or out of order.
    failure: Option<(io::ErrorKind, String)>,
}

/// The trace and the instant that are being written.
pub(crate) struct Place {
    pub interface: Interface,
    /// How many traces have started.
    pub traces: u64,
    /// The trace's name, or else its number, counted from 0.
    pub name: String,
    pub instant: u64,
}

pub(crate) trait Print {
    fn begin(&mut self, _out: &mut Vec<u8>, _place: &Place) -> io::Result<()> {
        Ok(())
    }

    fn trace(&mut self, _out: &mut Vec<u8>, _place: &Place) -> io::Result<()> {
        Ok(())
    }

    fn instant(
        &mut self,
        out: &mut Vec<u8>,
        place: &Place,
        inputs: &Event,
        result: Option<&Outcome>,
    ) -> io::Result<()>;

    /// Only the packed form takes frames as they are.
    fn frame(&mut self, _out: &mut Vec<u8>, _frame: &Frame) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn end(&mut self, _out: &mut Vec<u8>, _place: &Place) -> io::Result<()> {
        Ok(())
    }
}

impl<W: Write> Writer<W> {
    pub fn new(output: W, interface: &Interface, format: Format) -> Writer<W> {
        let printer: Box<dyn Print + Send> = match format {
            Format::Esi => Box::new(esi::Printer { results: false }),
            Format::Eso => Box::new(esi::Printer { results: true }),
            Format::JsonLines => Box::new(json_lines::Printer),
            Format::Csv => Box::new(table::Printer { separator: b',' }),
            Format::Tsv => Box::new(table::Printer { separator: b'\t' }),
            Format::Tv => Box::new(vectors::Printer),
            Format::Vcd => Box::new(vcd::Printer::default()),
            Format::Diagram => return Writer::diagram(output, interface, 80),
            Format::Packed => {
                let printer = Box::new(packed::Printer::new(interface));
                return Writer { unpacker: None, ..Writer::with(output, interface, printer) };
            }
        };
        Writer::with(output, interface, printer)
    }

    /// A timing diagram for a terminal of so many columns.
    pub fn diagram(output: W, interface: &Interface, columns: usize) -> Writer<W> {
        Writer::with(output, interface, Box::new(diagram::Printer::new(interface, columns)))
    }

    fn with(output: W, interface: &Interface, mut printer: Box<dyn Print + Send>) -> Writer<W> {
        let place =
            Place { interface: interface.clone(), traces: 0, name: String::new(), instant: 0 };
        let mut buffer = Vec::new();
        printer.begin(&mut buffer, &place).expect("a vector accepts every write");
        Writer {
            output,
            buffer,
            printer,
            place,
            unpacker: Some(Unpacker::new(interface)),
            failure: None,
        }
    }

    /// Starts a trace. Traces that follow each other need different names.
    pub fn trace(&mut self, name: Option<&str>) -> io::Result<()> {
        self.place.name = name.map_or_else(|| self.place.traces.to_string(), str::to_owned);
        self.place.traces += 1;
        self.place.instant = 0;
        self.printer.trace(&mut self.buffer, &self.place)?;
        self.drain(BUFFER_BYTES)
    }

    pub fn instant(&mut self, inputs: &Event, result: Option<&Outcome>) -> io::Result<()> {
        if self.place.traces == 0 {
            self.trace(None)?;
        }
        self.printer.instant(&mut self.buffer, &self.place, inputs, result)?;
        self.place.instant += 1;
        self.drain(BUFFER_BYTES)
    }

    /// Writes the lanes of a frame. A text format has one trace after another, so a group of
    /// several lanes and several frames waits in a temporary file until its last frame.
    pub fn frame(&mut self, frame: &Frame) -> io::Result<()> {
        self.named_frame(frame, &[])
    }

    /// Writes the inputs of a batch beside the results of running it, under its traces' names.
    pub fn batch(&mut self, batch: Batch, results: Frame) -> io::Result<()> {
        self.named_frame(&Frame { inputs: batch.frame.inputs, ..results }, &batch.names)
    }

    fn named_frame(&mut self, frame: &Frame, names: &[Option<String>]) -> io::Result<()> {
        let Some(mut unpacker) = self.unpacker.take() else {
            self.printer.frame(&mut self.buffer, frame)?;
            return self.drain(BUFFER_BYTES);
        };
        let written = self.unpack(&mut unpacker, frame, names);
        self.unpacker = Some(unpacker);
        written
    }

    fn unpack(
        &mut self,
        unpacker: &mut Unpacker,
        frame: &Frame,
        names: &[Option<String>],
    ) -> io::Result<()> {
        unpacker.push(frame.clone())?;
        let (mut instant, mut names) = (Instant::default(), names.iter());
        while let Some(item) = unpacker.read(&mut instant)? {
            match item {
                Item::Trace(_) => self.trace(names.next().and_then(Option::as_deref))?,
                Item::Instant(instant) => self.instant(&instant.inputs, instant.result.as_ref())?,
            }
        }
        Ok(())
    }

    /// Passes on all that is ready. A diagram's page and a packed frame wait until they are full.
    pub fn flush(&mut self) -> io::Result<()> {
        self.drain(0)?;
        self.output.flush()
    }

    pub fn get_mut(&mut self) -> &mut W {
        &mut self.output
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.printer.end(&mut self.buffer, &self.place)?;
        self.flush()?;
        Ok(self.output)
    }

    fn drain(&mut self, threshold: usize) -> io::Result<()> {
        if let Some((kind, message)) = &self.failure {
            return Err(io::Error::new(*kind, message.clone()));
        }
        if self.buffer.len() > threshold {
            let written = self.output.write_all(&self.buffer);
            written.inspect_err(|error| self.failure = Some((error.kind(), error.to_string())))?;
            self.buffer.clear();
        }
        Ok(())
    }
}

/// The outputs of a result. An error or a missing result has none.
pub(crate) fn outputs_of(result: Option<&Outcome>) -> &Event {
    static NONE: Event = Event::new();
    match result {
        Some(Outcome::Outputs(outputs)) => outputs,
        _ => &NONE,
    }
}

pub(crate) fn error_of(result: Option<&Outcome>) -> Option<&str> {
    match result {
        Some(Outcome::Error(code)) => Some(code),
        _ => None,
    }
}

pub(crate) fn cannot_hold(format: Format, what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("the {format} format cannot hold {what}"))
}
