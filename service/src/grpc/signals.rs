//! Signals and values, to and from their messages.

use std::collections::BTreeMap;

use bytes::Bytes;
use lockstep_kernel::{Event, MAX_STRING_BYTES, Type, Value};
use lockstep_proto::v1::value::Kind as Case;
use lockstep_proto::v1::{self, SignalForm, Signals};
use lockstep_trace::{Port, Ports, SignalError};

use crate::Problem;
use crate::model::Inputs;

impl Inputs for Signals {
    fn event(&self, ports: &Ports) -> Result<Event, Problem> {
        let ones: u32 = self.bits.iter().map(|byte| byte.count_ones()).sum();
        let named = self.names.len() + self.values.len();
        let mut event = Event::with_capacity(ports.len().min(ones as usize + named));
        let entry = |port: &Port| match (port.ty, self.values.get(&port.name)) {
            (None, None) => Ok((port.id, None)),
            (_, given) => valued(port, given).map(|value| (port.id, Some(value))),
        };
        for place in set_bits(&self.bits) {
            event.push(entry(ports.get(place).ok_or_else(|| no_input(place, ports))?)?);
        }
        if named > 0 {
            for name in self.names.iter().chain(self.values.keys()) {
                let port = ports.resolve(name)?;
                if let Err(place) = event.binary_search_by_key(&port.id, |(id, _)| *id) {
                    event.insert(place, entry(port)?);
                }
            }
        }
        Ok(event)
    }
}

fn set_bits(bytes: &[u8]) -> impl Iterator<Item = usize> {
    bytes.chunks(8).enumerate().flat_map(|(place, chunk)| {
        let mut word = chunk.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte));
        std::iter::from_fn(move || {
            let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
            word &= word - 1;
            Some(64 * place + bit)
        })
    })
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

pub fn write_signals(ports: &Ports, event: &Event, form: SignalForm) -> Signals {
    let name = |id| ports.port(id).name.clone();
    let mut values = BTreeMap::new();
    for (id, value) in event {
        values.extend(value.as_ref().map(|value| (name(*id), write_value(value))));
    }
    if form != SignalForm::Bits {
        return message!(Signals {
            names: event.iter().map(|(id, _)| name(*id)).collect(),
            values
        });
    }
    let mut bits = vec![0; ports.len().div_ceil(8)];
    for place in event.iter().map(|(id, _)| ports.index(*id)) {
        bits[place / 8] |= 1 << (place % 8);
    }
    message!(Signals { bits: Bytes::from(bits), values })
}
