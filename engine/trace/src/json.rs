//! The mapping between values and JSON.
//!
//! A float is the number with the fewest digits that reads back exactly. JSON has no numbers for
//! the rest, so they are the strings `"Infinity"`, `"-Infinity"` and `"NaN"`, as in protobuf's JSON.

use lockstep_kernel::{Event, Row, Type, Value};
use serde_json::{Map, Value as Json};

use crate::spelling::{not_of_type, parse_bare, string};
use crate::{Ports, SignalError};

pub fn to_json(value: &Value) -> Json {
    match value {
        Value::Boolean(boolean) => (*boolean).into(),
        Value::Integer(integer) => (*integer).into(),
        // Through its digits, so that 0.1 stays 0.1 and does not become 0.10000000149011612.
        Value::Float(float) => real(format!("{float:e}").parse().unwrap_or(f64::from(*float))),
        Value::Double(double) => real(*double),
        Value::String(text) => text.as_ref().into(),
    }
}

fn real(number: f64) -> Json {
    match number {
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        _ if number.is_nan() => "NaN".into(),
        _ => number.into(),
    }
}

pub fn from_json(json: &Json, ty: Type) -> Result<Value, SignalError> {
    let is_special = |text: &str| matches!(text, "Infinity" | "-Infinity" | "NaN" | "inf" | "-inf");
    match (json, ty) {
        (Json::Bool(boolean), Type::Boolean) => Ok(Value::Boolean(*boolean)),
        (Json::String(text), Type::String) => string(text),
        (Json::String(text), Type::Float | Type::Double) if is_special(text) => {
            parse_bare(text, ty)
        }
        (Json::Number(number), Type::Integer | Type::Float | Type::Double) => {
            match number.as_i64().and_then(|integer| i32::try_from(integer).ok()) {
                Some(integer) if ty == Type::Integer => Ok(Value::Integer(integer)),
                // Through its digits, as rounding to a double and then to a float can miss.
                _ => parse_bare(&number.to_string(), ty),
            }
        }
        _ => Err(not_of_type(&json.to_string(), ty)),
    }
}

/// The event in which the signals of `names` and of `values` are present.
pub fn event<'a>(
    ports: &Ports,
    names: impl IntoIterator<Item = &'a str>,
    values: impl IntoIterator<Item = (&'a str, &'a Json)>,
) -> Result<Event, SignalError> {
    event_by(from_json, ports, names, values)
}

/// As [`event`], for values that are each named once.
pub fn row<'a>(
    ports: &Ports,
    names: impl IntoIterator<Item = &'a [u8]>,
    values: &Map<String, Json>,
) -> Result<Row, SignalError> {
    let mut row = Row::absent(ports.len());
    for (name, json) in values {
        let place = ports.place_of(name.as_bytes())?;
        let (_, value) = ports[place].entry(Some(json), from_json)?;
        row.insert(place);
        row.values.extend(value.map(|value| (place, value)));
    }
    row.values.sort_unstable_by_key(|(place, _)| *place);
    for name in names {
        let place = ports.place_of(name)?;
        if !ports.valued().is_empty() && !row.contains(place) {
            ports[place].entry(None, from_json)?;
        }
        row.insert(place);
    }
    Ok(row)
}

pub(crate) fn event_by<'a>(
    convert: impl Fn(&Json, Type) -> Result<Value, SignalError>,
    ports: &Ports,
    names: impl IntoIterator<Item = &'a str>,
    values: impl IntoIterator<Item = (&'a str, &'a Json)>,
) -> Result<Event, SignalError> {
    let mut event = Event::new();
    for (name, json) in values {
        event.push(ports.resolve(name)?.entry(Some(json), &convert)?);
    }
    ports.settle(&mut event)?;
    let valued = event.len();
    for name in names {
        let port = ports.resolve(name)?;
        if event[..valued].binary_search_by_key(&port.id, |(id, _)| *id).is_err() {
            event.push(port.entry(None, &convert)?);
        }
    }
    ports.settle(&mut event)?;
    Ok(event)
}

/// The names of the signals that are present, and the values of those that have one.
pub fn names_and_values<'a>(ports: &'a Ports, event: &Event) -> (Vec<&'a str>, Map<String, Json>) {
    let name = |id| ports.port(id).name.as_str();
    let values = event
        .iter()
        .filter_map(|(id, value)| Some((value.as_ref()?, *id)))
        .map(|(value, id)| (name(id).to_owned(), to_json(value)));
    (event.iter().map(|(id, _)| name(*id)).collect(), values.collect())
}
