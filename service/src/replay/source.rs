//! Traces in any format, as batches of lanes.

use std::io::{Cursor, Read};

use lockstep_trace::text::Encoding;
use lockstep_trace::{Batch, Interface, ReadOptions, Reader};

use super::document;
use crate::model::{ReplayOptions, TraceFormat};
use crate::problem::quoted;
use crate::{Kind, Problem};

pub(super) struct Source {
    format: Option<TraceFormat>,
    encoding: Option<&'static Encoding>,
    /// Whether to read the results that the traces state.
    results: bool,
}

fn unsupported(detail: String) -> Problem {
    Problem::new(Kind::Unsupported, "unsupported-format", detail)
}

pub(crate) fn encoding(charset: &str) -> Result<&'static Encoding, Problem> {
    let encoding = Encoding::for_label_no_replacement(charset.as_bytes());
    encoding.ok_or_else(|| unsupported(format!("the charset {} is not known", quoted(charset))))
}

impl Source {
    pub fn new(options: &ReplayOptions, results: bool) -> Result<Source, Problem> {
        if let Some(TraceFormat::Trace(format)) = options.input
            && !format.is_readable()
        {
            return Err(unsupported(format!("the {format} format is written, not read")));
        }
        let encoding = options.charset.as_deref().map(encoding);
        Ok(Source { format: options.input, encoding: encoding.transpose()?, results })
    }

    /// Shows every batch to `visit`, and gives the warnings.
    pub fn read(
        self,
        mut input: impl Read,
        interface: &Interface,
        mut visit: impl FnMut(Batch) -> Result<(), Problem>,
    ) -> Result<Vec<String>, Problem> {
        let Source { format, encoding, results } = self;
        let mut start = Vec::new();
        let format = match format {
            Some(TraceFormat::Trace(format)) => Ok(Some(format)),
            None if !starts_a_document(&mut input, &mut start)? => Ok(None),
            _ => Err(TraceFormat::Json),
        };
        let input = Cursor::new(start).chain(input);
        let options = ReadOptions { format: format.unwrap_or(None), results, encoding };
        if format.is_err() {
            return document::read(input, interface, &options, &mut visit);
        }
        let mut reader = Reader::new(input, interface, &options)?;
        while let Some(batch) = reader.read_batch()? {
            visit(batch)?;
        }
        Ok(reader.take_warnings().iter().map(ToString::to_string).collect())
    }
}

/// Reads into `start` for as long as it could be `{"traces"`, in UTF-8 or UTF-16.
fn starts_a_document(input: &mut impl Read, start: &mut Vec<u8>) -> Result<bool, Problem> {
    const MOST_BYTES: usize = 4096;
    let (mut expected, mut byte) = (&b"{\"traces\""[..], [0]);
    while let [next, rest @ ..] = expected {
        if start.len() == MOST_BYTES || input.read(&mut byte)? == 0 {
            return Ok(false);
        }
        start.extend(byte);
        match byte[0] {
            found if found == *next => expected = rest,
            0 | b' ' | b'\t' | b'\r' | b'\n' | 0xef | 0xbb | 0xbf | 0xfe | 0xff => {}
            _ => return Ok(false),
        }
    }
    Ok(true)
}
