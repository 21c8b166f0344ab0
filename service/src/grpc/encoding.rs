//! Writing the results of reactions straight to the wire, in the very bytes of the generated
//! messages and without their allocations.

use bytes::BufMut;
use lockstep_proto::v1::{self, SignalForm};
use prost::Message;
use prost::encoding::{WireType, encode_key, encode_varint, encoded_len_varint, message};

use super::exchange::Written;
use super::sessions::run_status;
use super::signals::write_values;
use super::status;
use crate::Problem;
use crate::model::{Reacted, Status};

/// A `Reaction`.
pub struct Reaction(pub Reacted, pub SignalForm);

/// A `ReactionResult`.
pub struct ReactionResult(pub Result<Reacted, Problem>, pub SignalForm);

/// What a `Reaction` is written from, with the sizes that go before its parts.
struct Measured<'a> {
    reacted: &'a Reacted,
    form: SignalForm,
    /// The values alone, as generated code writes them.
    values: Option<v1::Signals>,
    outputs_size: usize,
    size: usize,
}

/// The size of a field with so many bytes. Every key here is one byte.
fn delimited(size: usize) -> usize {
    1 + encoded_len_varint(size as u64) + size
}

#[inline]
fn open(field: u32, size: usize, out: &mut impl BufMut) {
    encode_key(field, WireType::LengthDelimited, out);
    encode_varint(size as u64, out);
}

#[inline]
fn varint(field: u32, number: u64, out: &mut impl BufMut) {
    encode_key(field, WireType::Varint, out);
    encode_varint(number, out);
}

impl Measured<'_> {
    #[inline]
    fn of(reacted: &Reacted, form: SignalForm) -> Measured<'_> {
        let Reacted { program, instant, outputs, .. } = reacted;
        let values = (!outputs.values.is_empty()).then(|| {
            message!(v1::Signals { values: write_values(program.interface().outputs(), outputs) })
        });
        let presence = match form {
            SignalForm::Bits if outputs.bits.is_empty() => 0,
            SignalForm::Bits => delimited(outputs.bits.len()),
            _ => reacted.names().map(|name| delimited(name.len())).sum(),
        };
        let outputs_size = presence + values.as_ref().map_or(0, Message::encoded_len);
        let instant_size = if *instant == 0 { 0 } else { 1 + encoded_len_varint(*instant) };
        const STATUS_SIZE: usize = 2;
        let size = instant_size + delimited(outputs_size) + STATUS_SIZE;
        Measured { reacted, form, values, outputs_size, size }
    }

    #[inline]
    fn write(&self, out: &mut impl BufMut) {
        let Reacted { instant, outputs, terminated, .. } = self.reacted;
        if *instant != 0 {
            varint(1, *instant, out);
        }
        open(2, self.outputs_size, out);
        if self.form != SignalForm::Bits {
            for name in self.reacted.names() {
                open(1, name.len(), out);
                out.put_slice(name.as_bytes());
            }
        }
        self.values.iter().for_each(|values| values.encode_raw(out));
        if self.form == SignalForm::Bits && !outputs.bits.is_empty() {
            open(3, outputs.bits.len(), out);
            out.put_slice(&outputs.bits);
        }
        varint(3, run_status(Status::of(*terminated)) as u64, out);
    }
}

impl Written for Reaction {
    fn size_hint(&self) -> usize {
        Measured::of(&self.0, self.1).size
    }

    fn write(&self, out: &mut impl BufMut) {
        Measured::of(&self.0, self.1).write(out);
    }
}

impl ReactionResult {
    /// Writes it as one of the results of a `ReactBatchResponse`.
    pub fn write_in_batch(&self, out: &mut impl BufMut) {
        self.write_after(|size, out| open(1, size, out), out);
    }

    /// `head` is given the size.
    #[inline]
    fn write_after<B: BufMut>(&self, head: impl FnOnce(usize, &mut B), out: &mut B) {
        match &self.0 {
            Ok(reacted) => {
                let reaction = Measured::of(reacted, self.1);
                head(delimited(reaction.size), out);
                open(1, reaction.size, out);
                reaction.write(out);
            }
            Err(problem) => {
                let problem = status::message(problem);
                head(delimited(problem.encoded_len()), out);
                message::encode(2, &problem, out);
            }
        }
    }
}

impl Written for ReactionResult {
    fn size_hint(&self) -> usize {
        RESULT_BYTES
    }

    fn write(&self, out: &mut impl BufMut) {
        self.write_after(|_, _| (), out);
    }
}

/// About the size of a result with its outputs as bits.
pub const RESULT_BYTES: usize = 20;

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use fastrand::Rng;
    use lockstep_engine::unstable::{Executable, Sources, Tuning};
    use lockstep_kernel::{Row, Value};
    use lockstep_proto::v1::reaction_result::Result as Case;

    use super::*;
    use crate::Program;
    use crate::grpc::signals::named_signals;
    use crate::metrics::Metrics;

    /// Every third output has a value.
    fn program(outputs: usize) -> Arc<Program> {
        let output = |n| format!("output O{}{n}{};", "o".repeat(n), [": string", "", ""][n % 3]);
        let source =
            format!("module M: {} halt end module", String::from_iter((0..outputs).map(output)));
        let mut sources = Sources::default();
        sources.add("m.strl", source.as_bytes()).unwrap();
        let executable = Executable::compile(&sources, &Tuning::default()).unwrap();
        Arc::new(Program::new(executable, Default::default(), &Arc::new(Metrics::new(0))))
    }

    fn random_reacted(program: &Arc<Program>, rng: &mut Rng) -> Reacted {
        let ports = program.interface().outputs();
        let (mut outputs, one_in) = (Row::absent(ports.len()), rng.u8(1..));
        for (place, port) in ports.iter().enumerate() {
            if rng.u8(..one_in) < 2 {
                outputs.insert(place);
                let value = Value::String("v".repeat(rng.usize(..140)).into());
                outputs.values.extend(port.ty.map(|_| (place, value)));
            }
        }
        let instant = rng.u64(..).unbounded_shr(rng.u32(..70));
        Reacted { program: program.clone(), instant, outputs, terminated: rng.bool() }
    }

    fn generated(reacted: &Reacted, form: SignalForm) -> v1::Reaction {
        let mut outputs = named_signals(reacted.program.interface().outputs(), &reacted.outputs);
        if form == SignalForm::Bits {
            (outputs.names, outputs.bits) = (Vec::new(), reacted.outputs.bits.to_vec().into());
        }
        let status = run_status(Status::of(reacted.terminated));
        message!(v1::Reaction { instant: reacted.instant, outputs: Some(outputs), status })
    }

    fn written(write: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
        let mut bytes = Vec::new();
        write(&mut bytes);
        bytes
    }

    #[test]
    fn results_are_written_as_the_generated_code_writes_them() {
        let (mut rng, programs) = (Rng::with_seed(1), [0, 2, 20, 200].map(program));
        for _ in 0..2000 {
            let reacted = random_reacted(&programs[rng.usize(..4)], &mut rng);
            let form = SignalForm::try_from(rng.i32(0..3)).unwrap();
            let (expected, reaction) = (generated(&reacted, form), Reaction(reacted, form));
            assert_eq!(written(|out| reaction.write(out)), expected.encode_to_vec());

            let problem = Problem::invalid("no".repeat(rng.usize(..100)));
            let failed = Case::Problem(status::message(&problem).into());
            for (case, own) in [(Case::Reaction(expected), Ok(reaction.0)), (failed, Err(problem))]
            {
                let expected = message!(v1::ReactionResult { result: Some(case) });
                let result = ReactionResult(own, form);
                assert_eq!(written(|out| result.write(out)), expected.encode_to_vec());
                let batch = message!(v1::ReactBatchResponse { results: vec![expected] });
                assert_eq!(written(|out| result.write_in_batch(out)), batch.encode_to_vec());
            }
        }
    }
}
