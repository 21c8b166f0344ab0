//! Reading the requests of reactions straight from the wire.
//!
//! The generated messages take several allocations for each step, which cost more than its reaction.
//! These readers accept exactly what those do, as the tests check.

use bytes::Bytes;
use lockstep_proto::v1::SignalForm;
use prost::encoding::{
    DecodeContext, WireType, btree_map, check_wire_type, decode_key, decode_varint, message,
    skip_field, string,
};

use super::exchange::{Request, malformed};
use super::signals::GivenSignals;
use super::{known, required};
use crate::Problem;
use crate::model::Step;

/// A `ReactRequest`, or with a list of steps a `ReactBatchRequest`.
#[derive(Debug)]
pub struct Asked<S> {
    pub steps: S,
    pub form: SignalForm,
    pub validate: bool,
}

pub type OneStep = Step<GivenSignals>;

/// A message's name, and those of its fields from number 1 up.
type Schema = (&'static str, [&'static str; 3]);

const REQUEST: Schema = ("ReactRequest", ["step", "output_form", "validate"]);
const BATCH: Schema = ("ReactBatchRequest", ["steps", "output_form", "validate"]);
const STEP: Schema = ("Step", ["session", "inputs", "instant"]);
const SIGNALS: Schema = ("Signals", ["names", "values", "bits"]);

impl Request for Asked<OneStep> {
    fn read(message: Bytes) -> Result<Self, Problem> {
        let mut step = None;
        let (form, validate) = read_request(&REQUEST, &message, |bytes| {
            merge_step(step.get_or_insert_default(), bytes)
        })?;
        Ok(Asked { steps: required(step, "step")?, form, validate })
    }
}

impl Request for Asked<Vec<OneStep>> {
    fn read(message: Bytes) -> Result<Self, Problem> {
        /// With a generated id and a few bytes of inputs.
        const USUAL_STEP_BYTES: usize = 32;
        const MOST_RESERVED: usize = 1 << 16;
        let mut steps = Vec::with_capacity((message.len() / USUAL_STEP_BYTES).min(MOST_RESERVED));
        let (form, validate) = read_request(&BATCH, &message, |bytes| {
            merge_step(steps.push_mut(Step::default()), bytes)
        })?;
        Ok(Asked { steps, form, validate })
    }
}

/// The two requests have the same fields. Gives those that are not steps.
fn read_request(
    schema: &Schema,
    message: &[u8],
    mut step: impl FnMut(&[u8]) -> Result<(), Problem>,
) -> Result<(SignalForm, bool), Problem> {
    let (mut form, mut validate) = (0, false);
    each_field(schema, message, |field| {
        match field.number {
            1 => step(field.bytes()?)?,
            2 => form = field.varint()? as i32,
            3 => validate = field.varint()? != 0,
            _ => field.skip()?,
        }
        Ok(())
    })?;
    Ok((known(form, "output_form")?, validate))
}

fn merge_step(step: &mut OneStep, message: &[u8]) -> Result<(), Problem> {
    each_field(&STEP, message, |field| {
        match field.number {
            1 => step.session = field.text()?.into(),
            2 => merge_signals(&mut step.inputs, field.bytes()?)?,
            3 => step.instant = Some(field.varint()?),
            _ => field.skip()?,
        }
        Ok(())
    })
}

fn merge_signals(signals: &mut GivenSignals, message: &[u8]) -> Result<(), Problem> {
    each_field(&SIGNALS, message, |field| {
        match field.number {
            1 => signals.names.push(field.text()?),
            2 => {
                check_wire_type(WireType::LengthDelimited, field.wire_type).map_err(malformed)?;
                let (values, context) = (&mut signals.values, DecodeContext::default());
                btree_map::merge(string::merge, message::merge, values, field.rest, context)
                    .map_err(malformed)?;
            }
            3 => signals.bits = field.bytes()?.into(),
            _ => field.skip()?,
        }
        Ok(())
    })
}

/// A field whose key has been read. It must be read or skipped.
struct Field<'a, 'b> {
    number: u32,
    wire_type: WireType,
    rest: &'a mut &'b [u8],
}

#[inline]
fn each_field<'b>(
    schema: &Schema,
    mut message: &'b [u8],
    mut read: impl FnMut(Field<'_, 'b>) -> Result<(), Problem>,
) -> Result<(), Problem> {
    while !message.is_empty() {
        let (number, wire_type) = decode_key(&mut message).map_err(malformed)?;
        read(Field { number, wire_type, rest: &mut message })
            .map_err(|problem| in_field(problem, schema, number))?;
    }
    Ok(())
}

#[cold]
fn in_field(problem: Problem, (message, fields): &Schema, number: u32) -> Problem {
    match fields.get(number as usize - 1) {
        Some(field) => problem.within(format_args!("{message}.{field}")),
        None => problem.within(message),
    }
}

impl<'b> Field<'_, 'b> {
    #[inline]
    fn varint(self) -> Result<u64, Problem> {
        check_wire_type(WireType::Varint, self.wire_type).map_err(malformed)?;
        decode_varint(self.rest).map_err(malformed)
    }

    #[inline]
    fn bytes(self) -> Result<&'b [u8], Problem> {
        check_wire_type(WireType::LengthDelimited, self.wire_type).map_err(malformed)?;
        let length = super::size(decode_varint(self.rest).map_err(malformed)?);
        self.rest.split_off(..length).ok_or_else(|| malformed("it is cut short"))
    }

    #[inline]
    fn text(self) -> Result<&'b str, Problem> {
        str::from_utf8(self.bytes()?).map_err(|_| malformed("it is not UTF-8"))
    }

    fn skip(self) -> Result<(), Problem> {
        skip_field(self.wire_type, self.number, self.rest, DecodeContext::default())
            .map_err(malformed)
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use lockstep_proto::v1;
    use prost::Message;

    use super::*;

    fn random_step(rng: &mut Rng) -> v1::Step {
        let name =
            |rng: &mut Rng| ["", "A", "Speed", "é", &"n".repeat(130)][rng.usize(..5)].to_owned();
        let mut inputs =
            v1::Signals::from_names(Vec::from_iter((0..rng.u8(..3)).map(|_| name(rng))));
        inputs.bits = (0..rng.u8(..20)).map(|_| rng.u8(..)).collect();
        for _ in 0..rng.u8(..3) {
            let value: v1::Value = if rng.bool() { rng.i32(..).into() } else { name(rng).into() };
            inputs.values.insert(name(rng), value);
        }
        message!(v1::Step {
            session: name(rng),
            inputs: (rng.u8(..4) > 0).then_some(inputs),
            instant: rng.bool().then(|| rng.u64(..) >> rng.u8(..64)),
        })
    }

    /// Two requests end to end, which protobuf merges, and then a little damage.
    fn random_message(rng: &mut Rng) -> Bytes {
        let mut bytes = Vec::new();
        for _ in 0..2 {
            let request = message!(v1::ReactBatchRequest {
                steps: (0..rng.u8(..3)).map(|_| random_step(rng)).collect(),
                output_form: rng.i32(0..4),
                validate: rng.bool(),
            });
            request.encode(&mut bytes).unwrap();
        }
        for _ in 0..rng.u8(..3) {
            let (place, byte) = (rng.usize(..=bytes.len()), rng.u8(..) >> rng.u8(..4));
            match rng.u8(..8) {
                0 => bytes.truncate(place),
                1..4 if place < bytes.len() => bytes[place] = byte,
                _ => bytes.extend([rng.u8(4..16) << 3 | rng.u8(..3), 1, byte]),
            }
        }
        bytes.into()
    }

    fn step(step: v1::Step) -> OneStep {
        let inputs = step.inputs.unwrap_or_default().into();
        Step { session: step.session.into(), inputs, instant: step.instant }
    }

    /// Debug text, in which a NaN equals itself.
    fn outcome<S: std::fmt::Debug>(read: Result<Asked<S>, Problem>) -> Result<String, String> {
        read.map(|asked| format!("{asked:?}")).map_err(|problem| problem.code().to_owned())
    }

    #[test]
    fn requests_are_read_as_the_generated_code_reads_them() {
        let (mut rng, mut outcomes) = (Rng::with_seed(1), std::collections::BTreeMap::new());
        for _ in 0..20_000 {
            let bytes = random_message(&mut rng);
            let one = v1::ReactRequest::read(bytes.clone()).and_then(|request| {
                let form = known(request.output_form, "output_form")?;
                let steps = step(required(request.step, "step")?);
                Ok(Asked { steps, form, validate: request.validate })
            });
            assert_eq!(outcome(Asked::<OneStep>::read(bytes.clone())), outcome(one), "{bytes:?}");
            let many = outcome(v1::ReactBatchRequest::read(bytes.clone()).and_then(|request| {
                let form = known(request.output_form, "output_form")?;
                let steps: Vec<_> = request.steps.into_iter().map(step).collect();
                Ok(Asked { steps, form, validate: request.validate })
            }));
            assert_eq!(outcome(Asked::<Vec<OneStep>>::read(bytes.clone())), many, "{bytes:?}");
            *outcomes.entry(many.err()).or_insert(0) += 1;
        }
        assert!(outcomes.len() == 3 && outcomes.values().all(|&n| n > 1000), "{outcomes:?}");
    }

    #[test]
    fn a_refusal_names_the_field() {
        let problem = Asked::<OneStep>::read(b"\x0a\x03\x0a\x01\xff"[..].into()).unwrap_err();
        assert_eq!(problem.detail(), "ReactRequest.step: Step.session: it is not UTF-8");
    }

    /// A field that is added to these messages must be added to their readers.
    #[test]
    fn the_readers_know_every_field() {
        let files = prost_types::FileDescriptorSet::decode(v1::FILE_DESCRIPTOR_SET).unwrap().file;
        for (name, known) in [REQUEST, BATCH, STEP, SIGNALS] {
            let mut messages = files.iter().flat_map(|file| &file.message_type);
            let fields = &messages.find(|message| message.name() == name).unwrap().field;
            let declared = fields.iter().map(|field| (field.number(), field.name()));
            assert!(declared.eq((1..).zip(known)), "{name}");
        }
    }
}
