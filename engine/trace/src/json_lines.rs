//! JSON Lines: one object for each instant, with the fields of the HTTP API.

use std::borrow::Cow;
use std::fmt;
use std::io::{self, Read, Write};

use lockstep_kernel::Event;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Map, Value as Json};

use crate::error::quoted;
use crate::numbering::Numbering;
use crate::reader::{Context, Parse, Step};
use crate::source::Source;
use crate::text::{is_blank, line_ends};
use crate::writer::{Place, Print, error_of, outputs_of};
use crate::{Error, Interface, Outcome, json};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Record<'a> {
    trace: Option<Json>,
    instant: Option<u64>,
    #[serde(borrow)]
    inputs: Option<Vec<Name<'a>>>,
    #[serde(borrow)]
    outputs: Option<Vec<Name<'a>>>,
    values: Option<Values>,
    /// For an inputoutput signal, which may have one value going in and another coming out.
    output_values: Option<Values>,
    error: Option<Json>,
    #[serde(rename = "status")]
    _status: Option<serde::de::IgnoredAny>,
}

#[derive(Deserialize)]
struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

/// The members of an object. A map would keep, in silence, the last of two with one name.
struct Values(Vec<(String, Json)>);

impl<'de> Deserialize<'de> for Values {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Values, D::Error> {
        deserializer.deserialize_map(Values(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Values {
    type Value = Values;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object with the value of each signal")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut members: A) -> Result<Values, A::Error> {
        while let Some(member) = members.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

#[derive(Default)]
pub(crate) struct Parser {
    numbering: Numbering,
    /// The objects may also be the items of one array.
    is_in_array: bool,
}

/// The search for the brace that closes an object.
#[derive(Default)]
struct Scan {
    depth: usize,
    is_in_string: bool,
    is_escaped: bool,
}

impl Scan {
    fn is_end(&mut self, byte: u8) -> bool {
        match byte {
            _ if self.is_escaped => self.is_escaped = false,
            b'\\' => self.is_escaped = self.is_in_string,
            b'\n' => self.is_in_string = false,
            b'"' => self.is_in_string = !self.is_in_string,
            _ if self.is_in_string => {}
            b'{' => self.depth += 1,
            b'}' if self.depth <= 1 => return true,
            b'}' => self.depth -= 1,
            _ => {}
        }
        false
    }
}

impl Parse for Parser {
    fn step(
        &mut self,
        source: &mut Source<dyn Read + '_>,
        context: &mut Context,
    ) -> Result<Step, Error> {
        let mut scan = Scan::default();
        let find_end = |bytes: &[u8]| bytes.iter().position(|&byte| scan.is_end(byte));
        let record = source.record(find_end)?;
        let (text, line) = record.map_or(("", context.instant.line), |r| (r.whole, r.line));
        let object = self.skip_punctuation(text);
        let line = line + line_ends(&text[..text.len() - object.len()]);
        if object.is_empty() {
            return match self.is_in_array {
                true => Err(Error::malformed("the file ends inside its array").at(line)),
                false => Ok(Step::End),
            };
        }
        context.instant.line = line;
        let fields = parse_object(object, line)?;
        self.interpret(&fields, context).map_err(|error| error.at(line))
    }
}

impl Parser {
    fn skip_punctuation<'a>(&mut self, text: &'a str) -> &'a str {
        text.trim_start_matches(|character| match (character, self.is_in_array) {
            ('[', false) | (']', true) => {
                self.is_in_array = !self.is_in_array;
                true
            }
            _ => character == ',' || is_blank(character),
        })
    }

    fn interpret(&mut self, record: &Record, context: &mut Context) -> Result<Step, Error> {
        let (interface, instant) = (&context.interface, &mut context.instant);
        let values =
            entries(&record.values).filter(|(name, _)| record.is_received(name, interface));
        instant.inputs = json::event(interface.inputs(), names(&record.inputs), values)?;
        instant.result = if context.results { record.result(interface)? } else { None };
        let name = record.trace.as_ref().map(|name| match name {
            Json::String(name) => Cow::from(name),
            other => other.to_string().into(),
        });
        self.numbering.place(name.as_deref(), record.instant)
    }
}

fn parse_object(text: &str, line: u64) -> Result<Record<'_>, Error> {
    if !text.starts_with('{') {
        let found = quoted(text.lines().next().unwrap_or_default());
        let message = format!("expected an object such as {{\"inputs\": [\"A\"]}}, found {found}");
        return Err(Error::malformed(message).at(line));
    }
    let parsed = serde_json::from_str(text).or_else(|error| match text.is_ascii() {
        true => Err(error),
        false => with_plain_spaces(text),
    });
    parsed.map_err(|error| {
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        let cause = cause.chars().take(300).filter(|c| !c.is_control()).collect::<String>();
        let within = if error.is_eof() { 0 } else { error.line().saturating_sub(1) as u64 };
        Error::malformed(format!("the JSON is wrong: {cause}")).at(line + within)
    })
}

/// Parses an object that has no-break spaces and the like between its tokens.
fn with_plain_spaces<'a>(text: &str) -> serde_json::Result<Record<'a>> {
    let mut scan = Scan::default();
    let plain = text.chars().map(|character| {
        scan.is_end(u8::try_from(character).unwrap_or(0));
        if !scan.is_in_string && !character.is_ascii() && is_blank(character) {
            ' '
        } else {
            character
        }
    });
    let plain = plain.collect::<String>();
    Record::deserialize(&mut serde_json::Deserializer::from_reader(plain.as_bytes()))
}

fn names<'a>(list: &'a Option<Vec<Name>>) -> impl Iterator<Item = &'a str> {
    list.iter().flatten().map(|name| name.0.as_ref())
}

fn entries(values: &Option<Values>) -> impl Iterator<Item = (&str, &Json)> {
    values.iter().flat_map(|values| &values.0).map(|(name, value)| (name.as_str(), value))
}

impl Record<'_> {
    /// Whether a name under `values` is given to the program. An unknown one is, to be refused.
    fn is_received(&self, name: &str, interface: &Interface) -> bool {
        let is_in = |list| names(list).any(|listed| listed == name);
        let is_only_output = || interface.inputs().find(name).is_none() || is_in(&self.outputs);
        let has_result = self.outputs.is_some() && interface.outputs().find(name).is_some();
        !(has_result && is_only_output()) || is_in(&self.inputs)
    }

    fn result(&self, interface: &Interface) -> Result<Option<Outcome>, Error> {
        if let Some(error) = &self.error {
            let code = error.as_str().or_else(|| error.get("code")?.as_str());
            let code = code.ok_or_else(|| Error::malformed("`error` must be an error's code"))?;
            return Ok(Some(Outcome::Error(code.to_owned())));
        }
        if self.outputs.is_none() && self.output_values.is_none() {
            return Ok(None);
        }
        let is_emitted = |name: &str| {
            let is_overridden = entries(&self.output_values).any(|(given, _)| given == name);
            let is_listed = || names(&self.outputs).any(|listed| listed == name);
            !is_overridden && (!self.is_received(name, interface) || is_listed())
        };
        let values = entries(&self.values).filter(|(name, _)| is_emitted(name));
        let values = values.chain(entries(&self.output_values));
        Ok(Some(Outcome::Outputs(json::event(interface.outputs(), names(&self.outputs), values)?)))
    }
}

pub(crate) struct Printer;

#[derive(Serialize)]
struct Line<'a> {
    trace: Json,
    instant: u64,
    inputs: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    outputs: Option<Vec<&'a str>>,
    #[serde(skip_serializing_if = "Map::is_empty")]
    values: Map<String, Json>,
    #[serde(skip_serializing_if = "Map::is_empty")]
    output_values: Map<String, Json>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<&'a str>,
}

impl Print for Printer {
    fn instant(
        &mut self,
        out: &mut Vec<u8>,
        place: &Place,
        inputs: &Event,
        result: Option<&Outcome>,
    ) -> io::Result<()> {
        let (inputs, mut values) = json::names_and_values(place.interface.inputs(), inputs);
        let (outputs, mut output_values) =
            json::names_and_values(place.interface.outputs(), outputs_of(result));
        // Compared as text, since 0.0 and -0.0 are equal as numbers.
        output_values.retain(|name, value| match values.get(name) {
            Some(received) => received.to_string().ne(&value.to_string()),
            None => values.insert(name.clone(), value.take()).is_some(),
        });
        let number = place.name.parse::<u64>().ok().filter(|n| n.to_string() == place.name);
        let line = Line {
            trace: number.map_or_else(|| place.name.as_str().into(), Json::from),
            instant: place.instant,
            inputs,
            outputs: matches!(result, Some(Outcome::Outputs(_))).then_some(outputs),
            values,
            output_values,
            error: error_of(result),
        };
        serde_json::to_writer(&mut *out, &line)?;
        out.write_all(b"\n")
    }
}
