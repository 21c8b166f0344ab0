//! Signals and values, to and from their messages.

use std::collections::BTreeMap;

use lockstep_kernel::{MAX_STRING_BYTES, Row, Type, Value, set_bits};
use lockstep_proto::v1::value::Kind as Case;
use lockstep_proto::v1::{self, Signals};
use lockstep_trace::{Port, Ports, SignalError};
use smallvec::SmallVec;

use crate::Problem;
use crate::model::{Inputs, Names};

/// A `Signals` of a request.
#[derive(Debug, Default)]
pub struct GivenSignals {
    pub names: Names,
    pub values: BTreeMap<String, v1::Value>,
    pub bits: SmallVec<[u8; 16]>,
}

impl From<Signals> for GivenSignals {
    fn from(signals: Signals) -> GivenSignals {
        let mut names = Names::default();
        signals.names.iter().for_each(|name| names.push(name));
        GivenSignals { names, values: signals.values, bits: signals.bits[..].into() }
    }
}

impl Inputs for GivenSignals {
    fn row(&self, ports: &Ports) -> Result<Row, Problem> {
        let mut row = Row::absent(ports.len());
        // With no values to look for, only a bit beyond the last input needs a look of its own.
        let is_pure = ports.valued().is_empty() && self.values.is_empty();
        let plain_bytes = if is_pure { self.bits.len().min(ports.len() / 8) } else { 0 };
        let (plain, rest) = self.bits.split_at(plain_bytes);
        row.bits[..plain_bytes].copy_from_slice(plain);
        let mut add = |place: usize| {
            let port = ports.get(place).ok_or_else(|| no_input(place, ports))?;
            if !is_pure && !row.contains(place) {
                match (port.ty, self.values.get(&port.name)) {
                    (None, None) => {}
                    (_, given) => row.values.push((place, valued(port, given)?)),
                }
            }
            row.insert(place);
            Ok::<(), SignalError>(())
        };
        set_bits(rest).try_for_each(|place| add(8 * plain_bytes + place))?;
        let mut names = self.names.iter().chain(self.values.keys().map(String::as_bytes));
        names.try_for_each(|name| add(ports.place_of(name)?))?;
        row.values.sort_unstable_by_key(|(place, _)| *place);
        Ok(row)
    }
}

#[cold]
fn no_input(place: usize, ports: &Ports) -> SignalError {
    SignalError::Unknown(format!("bit {place} is set, and the program has {} inputs", ports.len()))
}

fn valued(port: &Port, given: Option<&v1::Value>) -> Result<Value, SignalError> {
    let refuse = |cause: &str| SignalError::BadValue(format!("{} {cause}", port.name));
    let ty = port.ty.ok_or_else(|| refuse("is a pure signal and takes no value"))?;
    match given.and_then(read_value).and_then(|value| converted(value, ty)) {
        Some(Value::String(text)) if text.len() > MAX_STRING_BYTES => {
            Err(refuse(&format!("takes a string of at most {MAX_STRING_BYTES} bytes")))
        }
        Some(value) => Ok(value),
        None => Err(refuse(&format!("needs a value of type {ty}"))),
    }
}

/// Languages with one type of number, or with doubles alone, need not mind the declaration.
fn converted(value: Value, ty: Type) -> Option<Value> {
    let number = match value {
        _ if value.ty() == ty => return Some(value),
        Value::Integer(integer) => f64::from(integer),
        Value::Float(float) => f64::from(float),
        Value::Double(double) => double,
        Value::Boolean(_) | Value::String(_) => return None,
    };
    let (integer, float) = (number as i32, number as f32);
    match ty {
        Type::Integer if f64::from(integer) == number => Some(Value::Integer(integer)),
        Type::Float if float.is_finite() == number.is_finite() => Some(Value::Float(float)),
        Type::Double => Some(Value::Double(number)),
        _ => None,
    }
}

pub fn read_value(value: &v1::Value) -> Option<Value> {
    Some(match value.kind.as_ref()? {
        Case::BooleanValue(boolean) => Value::Boolean(*boolean),
        Case::IntegerValue(integer) => Value::Integer(*integer),
        Case::FloatValue(float) => Value::Float(*float),
        Case::DoubleValue(double) => Value::Double(*double),
        Case::StringValue(text) => Value::String(text.as_str().into()),
        _ => return None,
    })
}

pub fn write_value(value: &Value) -> v1::Value {
    match value {
        Value::Boolean(boolean) => (*boolean).into(),
        Value::Integer(integer) => (*integer).into(),
        Value::Float(float) => (*float).into(),
        Value::Double(double) => (*double).into(),
        Value::String(text) => (&**text).into(),
    }
}

pub fn write_values(ports: &Ports, row: &Row) -> BTreeMap<String, v1::Value> {
    let entry = |(place, value): &(usize, Value)| (ports[*place].name.clone(), write_value(value));
    row.values.iter().map(entry).collect()
}

pub fn named_signals(ports: &Ports, row: &Row) -> Signals {
    let names = row.ports().map(|place| ports[place].name.clone()).collect();
    message!(Signals { names, values: write_values(ports, row) })
}
