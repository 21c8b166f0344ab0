//! Reads `{"traces": [[INSTANT, …], …]}` one instant at a time, so that its size does not matter.

use std::cell::Cell;
use std::fmt;
use std::io::{self, BufReader, Read};

use compact_str::CompactString;
use lockstep_trace::{Batch, Batcher, Instant, Interface, Outcome, Ports, ReadOptions, json, text};
use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use utoipa::ToSchema;

use crate::Problem;
use crate::model::{JsonValue, JsonValues};

const MOST_INSTANT_BYTES: usize = 16 << 20;

/// One instant of a trace. A summary compares the results that it states.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct TraceInstant {
    #[serde(default)]
    #[schema(value_type = Vec<String>)]
    inputs: Vec<CompactString>,
    #[serde(default, deserialize_with = "crate::model::distinct")]
    #[schema(value_type = std::collections::BTreeMap<String, JsonValue>)]
    values: JsonValues,
    /// The outputs that are expected.
    #[schema(value_type = Option<Vec<String>>)]
    outputs: Option<Vec<CompactString>>,
    /// The values that they are expected to have.
    #[serde(default, deserialize_with = "crate::model::distinct_if_any")]
    #[schema(value_type = Option<std::collections::BTreeMap<String, JsonValue>>)]
    output_values: Option<JsonValues>,
    /// The code of the error that is expected.
    error: Option<String>,
}

impl TraceInstant {
    fn resolve(self, interface: &Interface, results: bool) -> Result<Instant, Problem> {
        let event = |ports: &Ports, names: &[CompactString], values: &JsonValues| {
            let values = values.iter().map(|(name, value)| (name.as_str(), value));
            json::event(ports, names.iter().map(CompactString::as_str), values)
        };
        let result = match (self.error, self.outputs, self.output_values) {
            _ if !results => None,
            (None, None, None) => None,
            (Some(code), ..) => Some(Outcome::Error(code)),
            (None, names, values) => {
                let (names, values) = (names.unwrap_or_default(), values.unwrap_or_default());
                Some(Outcome::Outputs(event(interface.outputs(), &names, &values)?))
            }
        };
        let inputs = event(interface.inputs(), &self.inputs, &self.values)?;
        Ok(Instant { inputs, result, ..Instant::default() })
    }
}

pub(super) fn read(
    input: impl Read,
    interface: &Interface,
    options: &ReadOptions,
    visit: &mut dyn FnMut(Batch) -> Result<(), Problem>,
) -> Result<Vec<String>, Problem> {
    let unparsed = &Cell::new(0);
    let decoder = text::Decoder::new(options.encoding);
    let mut text =
        Utf8 { input, decoder, text: String::new(), taken: 0, has_ended: false, unparsed };
    let batcher = Batcher::new(interface);
    let mut sink =
        Sink { interface, results: options.results, batcher, visit, unparsed, problem: None };
    let mut json = serde_json::Deserializer::from_reader(BufReader::new(&mut text));
    let parsed = json.deserialize_map(Document(&mut sink)).and_then(|()| json.end());
    match (parsed, sink.problem) {
        (_, Some(problem)) => return Err(problem),
        (Err(error), _) if error.is_io() => return Err(io::Error::from(error).into()),
        (Err(error), _) => return Err(Problem::malformed_json(&error)),
        (Ok(()), None) => {}
    }
    while let Some(batch) = sink.batcher.finish() {
        (sink.visit)(batch)?;
    }
    Ok(text.decoder.take_warning().iter().map(ToString::to_string).collect())
}

/// Text in any encoding, as UTF-8.
struct Utf8<'a, R> {
    input: R,
    decoder: text::Decoder,
    text: String,
    taken: usize,
    has_ended: bool,
    /// The bytes given out since an instant or a trace last ended.
    unparsed: &'a Cell<usize>,
}

impl<R: Read> Read for Utf8<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.unparsed.get() > MOST_INSTANT_BYTES {
            let detail = format!("an instant takes more than {} MiB", MOST_INSTANT_BYTES >> 20);
            return Err(io::Error::other(Problem::too_large(detail)));
        }
        while self.taken == self.text.len() && !self.has_ended {
            let length = self.input.read(buffer)?;
            (self.taken, self.has_ended) = (0, length == 0);
            self.text.clear();
            let decoded = self.decoder.push(&buffer[..length], self.has_ended, &mut self.text);
            decoded.map_err(|error| io::Error::other(Problem::from(error)))?;
        }
        let length = (&self.text.as_bytes()[self.taken..]).read(buffer)?;
        self.taken += length;
        self.unparsed.update(|bytes| bytes + length);
        Ok(length)
    }
}

struct Sink<'a> {
    interface: &'a Interface,
    results: bool,
    batcher: Batcher,
    visit: &'a mut dyn FnMut(Batch) -> Result<(), Problem>,
    unparsed: &'a Cell<usize>,
    /// Why parsing was stopped from here; serde's errors carry only text.
    problem: Option<Problem>,
}

impl Sink<'_> {
    fn stop<E: de::Error>(&mut self, problem: Problem) -> E {
        self.problem = Some(problem);
        E::custom("stopped")
    }

    fn pass_on<E: de::Error>(&mut self) -> Result<(), E> {
        self.unparsed.set(0);
        while let Some(batch) = self.batcher.pop() {
            (self.visit)(batch).map_err(|problem| self.stop(problem))?;
        }
        Ok(())
    }
}

struct Document<'s, 'a>(&'s mut Sink<'a>);

#[derive(Deserialize)]
#[serde(field_identifier, rename_all = "lowercase")]
enum Field {
    Traces,
}

impl<'de> Visitor<'de> for Document<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object with `traces`")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        map.next_key::<Field>()?.ok_or_else(|| de::Error::missing_field("traces"))?;
        map.next_value_seed(List { sink: self.0, trace: None })?;
        map.next_key::<Field>()?.map_or(Ok(()), |_| Err(de::Error::duplicate_field("traces")))
    }
}

/// The list of traces, or the list of instants of the trace with this number.
struct List<'s, 'a> {
    sink: &'s mut Sink<'a>,
    trace: Option<u64>,
}

impl<'de> DeserializeSeed<'de> for List<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for List<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            self.trace.map_or("a list of traces", |_| "a trace, which is a list of instants"),
        )
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let (sink, mut number) = (self.sink, 0);
        let Some(trace) = self.trace else {
            while items.next_element_seed(List { sink, trace: Some(number) })?.is_some() {
                number += 1;
            }
            return Ok(());
        };
        sink.batcher.start_trace(None);
        sink.pass_on()?;
        while let Some(instant) = items.next_element::<TraceInstant>()? {
            let instant = instant.resolve(sink.interface, sink.results).map_err(|problem| {
                sink.stop(problem.within(format!("trace {trace}, instant {number}")))
            })?;
            sink.batcher.push(&instant);
            sink.pass_on()?;
            number += 1;
        }
        Ok(())
    }
}
