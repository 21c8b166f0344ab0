//! Reading any format, one instant at a time.

use std::io::{Chain, Cursor, Read};

use crate::packed::{self, Frame, FrameReader, Unpacker};
use crate::source::{Source, read_some};
use crate::text::Encoding;
use crate::{
    Batcher, Error, Format, Instant, Interface, Warning, detect, esi, json_lines, table, vectors,
};

#[derive(Clone, Copy, Debug, Default)]
pub struct ReadOptions {
    /// `None` leaves it to the content. Packed data is known by its content in any case.
    pub format: Option<Format>,
    /// Whether to read the results that a trace states, or pass over them.
    pub results: bool,
    /// The encoding of text with no byte-order mark, if it is known.
    pub encoding: Option<&'static Encoding>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Item<'a> {
    /// A trace starts, from the initial state. Tables and JSON Lines may give it a name.
    Trace(Option<String>),
    Instant(&'a Instant),
}

/// The traces of one file. Its memory does not grow with their length.
pub struct Reader<R> {
    pub(crate) input: Input<R>,
    pub(crate) context: Context,
    pub(crate) batcher: Option<Box<Batcher>>,
    format: Format,
    has_started: bool,
    /// The instant in `context` is yet to be given out.
    is_pending: bool,
}

/// The bytes that were read to look for the packed form's mark, and then the rest.
type Rewound<R> = Chain<Cursor<Vec<u8>>, R>;

pub(crate) enum Input<R> {
    Text(Box<Source<Rewound<R>>>, Box<dyn Parse + Send>),
    Packed(Box<FrameReader<Rewound<R>>>, Box<Unpacker>),
}

/// What every parser reads and fills in.
pub(crate) struct Context {
    pub interface: Interface,
    pub results: bool,
    pub instant: Instant,
    pub warnings: Vec<Warning>,
}

/// What a parser found. An instant is left in the [`Context`].
pub(crate) enum Step {
    Trace,
    Instant,
    /// An instant that starts a trace of this name.
    FirstInstant(String),
    End,
}

pub(crate) trait Parse {
    fn step(
        &mut self,
        source: &mut Source<dyn Read + '_>,
        context: &mut Context,
    ) -> Result<Step, Error>;
}

impl<R: Read> Reader<R> {
    pub fn new(mut input: R, interface: &Interface, options: &ReadOptions) -> Result<Self, Error> {
        let start = read_mark(&mut input)?;
        let is_packed = start == packed::MARK || options.format == Some(Format::Packed);
        let input = Cursor::new(start).chain(input);
        let (format, input) = if is_packed {
            let frames = Box::new(FrameReader::new(input, interface));
            (Format::Packed, Input::Packed(frames, Box::new(Unpacker::new(interface))))
        } else {
            let mut source = Box::new(Source::new(input, options.encoding));
            let format =
                options.format.map_or_else(|| detect::detect(&mut *source, interface), Ok)?;
            (format, Input::Text(source, parser(format)?))
        };
        let context = Context {
            interface: interface.clone(),
            results: options.results,
            instant: Instant::default(),
            warnings: Vec::new(),
        };
        Ok(Reader { input, context, batcher: None, format, has_started: false, is_pending: false })
    }

    pub fn format(&self) -> Format {
        self.format
    }

    /// The next item, or `None` at the end. The first is an [`Item::Trace`]. Stop at an error.
    pub fn read(&mut self) -> Result<Option<Item<'_>>, Error> {
        if std::mem::take(&mut self.is_pending) {
            return Ok(Some(Item::Instant(&self.context.instant)));
        }
        let step = self.step()?;
        let has_started = std::mem::replace(&mut self.has_started, true);
        let name = match step {
            Step::End if has_started => return Ok(None),
            Step::End => {
                let message = "the file has no trace".to_owned();
                self.context.warnings.push(Warning { line: 1, message });
                return Ok(None);
            }
            Step::Trace => return Ok(Some(Item::Trace(None))),
            Step::Instant if has_started => return Ok(Some(Item::Instant(&self.context.instant))),
            Step::Instant => None,
            Step::FirstInstant(name) => Some(name),
        };
        self.is_pending = true;
        Ok(Some(Item::Trace(name)))
    }

    /// The warnings since the last call. A file gives only a few, however long it is.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        if let Input::Text(source, _) = &mut self.input {
            let source: &mut Source<dyn Read> = &mut **source;
            self.context.warnings.extend(source.take_warning());
        }
        std::mem::take(&mut self.context.warnings)
    }

    fn step(&mut self) -> Result<Step, Error> {
        let context = &mut self.context;
        match &mut self.input {
            Input::Text(source, parser) => parser.step(&mut **source, context),
            Input::Packed(frames, unpacker) => loop {
                if let Some(step) = unpacker.step(&mut context.instant)? {
                    return Ok(step);
                }
                match context.admit(frames.next_frame()?)? {
                    Some(frame) => unpacker.push(frame)?,
                    None => return Ok(Step::End),
                }
            },
        }
    }
}

impl Context {
    /// A frame as it is given out: with inputs, and with results only if they are wanted.
    pub fn admit(&self, frame: Option<Frame>) -> Result<Option<Frame>, Error> {
        match frame {
            Some(frame) if frame.inputs.is_none() => {
                Err(Error::malformed("the packed data holds results alone, and no inputs"))
            }
            Some(frame) if !self.results => {
                Ok(Some(Frame { outputs: None, errors: Vec::new(), ..frame }))
            }
            frame => Ok(frame),
        }
    }
}

/// Every trace of a file that fits in memory, with its stated results.
pub fn read_all(input: impl Read, interface: &Interface) -> Result<Vec<Vec<Instant>>, Error> {
    let options = ReadOptions { results: true, ..ReadOptions::default() };
    let mut reader = Reader::new(input, interface, &options)?;
    let mut traces: Vec<Vec<Instant>> = Vec::new();
    while let Some(item) = reader.read()? {
        match (item, traces.last_mut()) {
            (Item::Instant(instant), Some(trace)) => trace.push(instant.clone()),
            _ => traces.push(Vec::new()),
        }
    }
    Ok(traces)
}

/// Reads for as long as the bytes could be the packed form's mark.
fn read_mark(input: &mut impl Read) -> Result<Vec<u8>, Error> {
    let (mut start, mut byte) = (Vec::new(), [0]);
    while start.len() < packed::MARK.len()
        && packed::MARK.starts_with(&start)
        && read_some(input, &mut byte)? == 1
    {
        start.extend(byte);
    }
    Ok(start)
}

fn parser(format: Format) -> Result<Box<dyn Parse + Send>, Error> {
    Ok(match format {
        Format::Esi | Format::Eso => Box::new(esi::Parser::default()),
        Format::JsonLines => Box::new(json_lines::Parser::default()),
        Format::Csv | Format::Tsv => Box::new(table::Parser::default()),
        Format::Tv => Box::new(vectors::Parser),
        Format::Packed | Format::Vcd | Format::Diagram => {
            return Err(Error::malformed(format!("the {format} format is written, not read")));
        }
    })
}
