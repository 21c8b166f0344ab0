//! Writing one object on each line.

use std::io::{self, Write};

use lockstep_kernel::Event;
use serde::Serialize;
use serde_json::{Map, Value as Json};

use crate::writer::{Place, Print, error_of, outputs_of};
use crate::{Outcome, json};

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
