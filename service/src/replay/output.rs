//! The results of a replay, in the format that was asked for.

use std::collections::HashMap;

use lockstep_trace::packed::{self, Frame, Unpacker};
use lockstep_trace::{Batch, Format, Instant, Interface, Item, Outcome, Writer, json};
use serde::Serialize;
use utoipa::ToSchema;

use super::pipe::Outlet;
use crate::Problem;
use crate::model::{JsonValue, JsonValues, TraceFormat};

const FLUSH_BYTES: usize = 64 << 10;

/// Nothing is sent before the first results, so that an early error can still set the status.
pub(super) enum Printer {
    /// With the header, until that is sent.
    Packed(Outlet, Vec<u8>),
    Text(Box<Writer<Outlet>>),
    Json(Box<Document>),
}

impl Printer {
    pub fn new(outlet: Outlet, interface: &Interface, format: TraceFormat) -> Printer {
        match format {
            TraceFormat::Trace(Format::Packed) => {
                Printer::Packed(outlet, packed::header(interface))
            }
            TraceFormat::Trace(format) => {
                Printer::Text(Writer::new(outlet, interface, format).into())
            }
            TraceFormat::Json => Printer::Json(Document::new(outlet, interface).into()),
        }
    }

    /// Gives the results back if their memory can be used again.
    pub fn print(&mut self, batch: Batch, results: Frame) -> Result<Option<Frame>, Problem> {
        match self {
            Printer::Packed(outlet, header) => {
                let mut bytes = std::mem::take(header);
                bytes.reserve(
                    64 + results.outputs.as_ref().map_or(0, |matrix| matrix.bytes().len()),
                );
                results.write_to(&mut bytes);
                return outlet.send(bytes).map(|()| Some(results));
            }
            Printer::Text(writer) => writer.batch(batch, results).and_then(|()| writer.flush())?,
            Printer::Json(document) => document.print(&batch, results)?,
        }
        Ok(None)
    }

    pub fn finish(self) -> Result<(), Problem> {
        match self {
            Printer::Packed(mut outlet, header) => outlet.send(header),
            Printer::Text(writer) => Ok(writer.finish().map(drop)?),
            Printer::Json(document) => document.finish(),
        }
    }
}

#[derive(Serialize, ToSchema)]
pub(crate) struct TraceReaction<'a> {
    outputs: Vec<&'a str>,
    #[serde(skip_serializing_if = "JsonValues::is_empty", default)]
    #[schema(value_type = std::collections::BTreeMap<String, JsonValue>)]
    values: JsonValues,
}

/// The reaction that ended a trace.
#[derive(Serialize, ToSchema)]
pub(crate) struct TraceError {
    code: String,
    detail: String,
    /// Counted from the start of the trace.
    instant: u64,
}

/// Writes `{"traces": [{"reactions": […], "error": …}, …]}`.
pub(super) struct Document {
    outlet: Outlet,
    interface: Interface,
    unpacker: Unpacker,
    text: Vec<u8>,
    /// How many traces have started.
    traces: u64,
    has_reactions: bool,
    /// By the number of their trace, until it ends.
    errors: HashMap<u64, TraceError>,
}

impl Document {
    fn new(outlet: Outlet, interface: &Interface) -> Document {
        Document {
            outlet,
            interface: interface.clone(),
            unpacker: Unpacker::new(interface),
            text: b"{\"traces\":[".to_vec(),
            traces: 0,
            has_reactions: false,
            errors: HashMap::new(),
        }
    }

    fn print(&mut self, batch: &Batch, results: Frame) -> Result<(), Problem> {
        self.errors.extend(results.errors.iter().map(|error| {
            let instant = batch.first_instant + u64::from(error.instant);
            let (code, detail) = (error.code.clone(), error.message.clone());
            (batch.first_trace + u64::from(error.lane), TraceError { code, detail, instant })
        }));
        self.unpacker.push(results)?;
        let mut instant = Instant::default();
        while let Some(item) = self.unpacker.read(&mut instant)? {
            match item {
                Item::Trace(_) => {
                    self.end_trace(b",")?;
                    self.text.extend(b"{\"reactions\":[");
                    (self.traces, self.has_reactions) = (self.traces + 1, false);
                }
                Item::Instant(Instant { result: Some(Outcome::Outputs(event)), .. }) => {
                    self.text
                        .extend(std::mem::replace(&mut self.has_reactions, true).then_some(b','));
                    let (outputs, values) = json::names_and_values(self.interface.outputs(), event);
                    write(&mut self.text, &TraceReaction { outputs, values })?;
                }
                Item::Instant(_) => {}
            }
            if self.text.len() >= FLUSH_BYTES {
                self.outlet.send(std::mem::take(&mut self.text))?;
            }
        }
        Ok(())
    }

    fn end_trace(&mut self, separator: &[u8]) -> Result<(), Problem> {
        let Some(trace) = self.traces.checked_sub(1) else { return Ok(()) };
        self.text.push(b']');
        if let Some(error) = self.errors.remove(&trace) {
            self.text.extend(b",\"error\":");
            write(&mut self.text, &error)?;
        }
        self.text.push(b'}');
        self.text.extend(separator);
        Ok(())
    }

    fn finish(mut self) -> Result<(), Problem> {
        self.end_trace(b"")?;
        self.text.extend(b"]}\n");
        self.outlet.send(self.text)
    }
}

fn write(text: &mut Vec<u8>, value: &impl Serialize) -> Result<(), Problem> {
    serde_json::to_writer(text, value).map_err(Problem::internal)
}
