//! One reaction of every instance of a session, from and to packed matrices.

use std::sync::Arc;

use lockstep_trace::Ports;
use lockstep_trace::packed::{Layout, Matrix};

use super::content::{Content, Crowd, LastMatrix};
use super::react::instant_conflict;
use super::transaction::Draft;
use crate::metrics::Path;
use crate::model::{InstanceError, MatrixStep, ReactedMatrix};
use crate::work::Weight;
use crate::{Call, Problem, Program, Service};

impl Service {
    /// An instance that fails keeps its state, while the others and the session's instant advance.
    /// A session of one instance fails as a whole.
    pub async fn react_matrix(
        &self,
        call: Call,
        id: &str,
        step: MatrixStep,
        validate: bool,
    ) -> Result<ReactedMatrix, Problem> {
        let react = move |service: &Service, draft: &mut Draft<'_>| {
            let (reply, reactions) = match draft.content() {
                Content::One(_) => service.react_only_instance(draft, &step, validate)?,
                Content::Many(_) => service.react_crowd(draft, &step, validate)?,
            };
            Ok((reply, draft.session.program.clone(), reactions))
        };
        let (reply, program, reactions) =
            self.transact(Some(call), id, Weight::of_validation(validate), react).await?;
        program.meter.count_reactions(Path::Matrix, reactions);
        reply.errors.iter().for_each(|error| self.metrics.count_error(&error.code));
        Ok(reply)
    }

    fn react_only_instance(
        &self,
        draft: &mut Draft<'_>,
        step: &MatrixStep,
        validate: bool,
    ) -> Result<(ReactedMatrix, u64), Problem> {
        let interface = draft.session.program.interface();
        let event = read_inputs(interface.inputs(), step, 1)?.event(interface.inputs(), 0, 0);
        let (reacted, is_new) = self.react_alone(draft, &event, step.instant, validate)?;
        let mut outputs = Matrix::new(interface.outputs(), step.layout, 1, 1);
        let event = reacted.outputs.to_event(reacted.program.kernel().outputs());
        outputs.set_event(interface.outputs(), 0, 0, &event);
        let reply = ReactedMatrix {
            instant: reacted.instant,
            outputs: to_bytes(&outputs),
            failed: Vec::new(),
            errors: Vec::new(),
            terminated: reacted.terminated,
        };
        Ok((reply, is_new.into()))
    }

    fn react_crowd(
        &self,
        draft: &mut Draft<'_>,
        step: &MatrixStep,
        validate: bool,
    ) -> Result<(ReactedMatrix, u64), Problem> {
        let (program, now) = (&draft.session.program, draft.now);
        let lanes = draft.session.instances as usize;
        let inputs = read_inputs(program.interface().inputs(), step, lanes)?;
        let request = step.instant.map(|_| fingerprint(step));
        if let Content::Many(crowd) = draft.content()
            && let Some(asked) = step.instant.filter(|&asked| asked != crowd.instant)
        {
            return match crowd.last.as_ref().filter(|last| last.reply.instant == asked) {
                Some(last) if Some(last.request) == request => Ok((last.reply.clone(), 0)),
                last => Err(instant_conflict(asked, crowd.instant, last.is_some())),
            };
        }
        let output_bytes = Matrix::size(program.interface().outputs(), step.layout, lanes, 1);
        if output_bytes > self.settings.max_buffered_bytes {
            let detail =
                format!("the outputs would take {output_bytes} bytes, above --max-buffered-bytes");
            return Err(Problem::too_large(detail));
        }
        let Content::Many(crowd) = draft.content_mut(validate) else {
            return Err(Problem::internal("the session has one instance"));
        };
        let reply = self.advance_crowd(program, crowd, &inputs, validate)?;
        crowd.written = now;
        crowd.last = request.map(|request| LastMatrix { request, reply: reply.clone() });
        let reactions = (lanes - reply.failed.len()) as u64;
        Ok((reply, reactions))
    }

    fn advance_crowd(
        &self,
        program: &Arc<Program>,
        crowd: &mut Crowd,
        inputs: &Matrix,
        validate: bool,
    ) -> Result<ReactedMatrix, Problem> {
        let lanes = crowd.population.len();
        let checking = self.validator.checking(program, lanes as u64, validate);
        let reaction = crowd.population.react(inputs, checking);
        let reaction = reaction.map_err(|error| Problem::wrong_shape(error.to_string()))?;
        self.metrics.observe_lanes(lanes, 1, lanes as u64);
        // Unasked, the only mismatch that shows at once is a failed lane, which is reported as such.
        self.validator
            .settle(program, reaction.audit)
            .or_else(|p| if validate { Err(p) } else { Ok(()) })?;
        crowd.instant += 1;
        crowd.is_terminated = crowd.population.terminated() == lanes;
        let errors = reaction.errors.iter().map(|(instance, error)| InstanceError {
            instance: *instance,
            code: error.code().to_owned(),
            detail: error.message().to_owned(),
        });
        Ok(ReactedMatrix {
            instant: crowd.instant - 1,
            outputs: to_bytes(&reaction.outputs),
            failed: reaction.failed,
            errors: errors.collect(),
            terminated: crowd.is_terminated,
        })
    }
}

fn read_inputs(ports: &Ports, step: &MatrixStep, lanes: usize) -> Result<Matrix, Problem> {
    Matrix::from_bytes(ports, step.layout, lanes, 1, &step.inputs).map_err(|error| {
        Problem::wrong_shape(format!(
            "the {} bytes are no matrix of {lanes} instances and {} inputs, whose presence bits \
             take {} bytes ({error})",
            step.inputs.len(),
            ports.len(),
            step.layout.bytes(ports.len(), lanes, 1),
        ))
    })
}

fn to_bytes(matrix: &Matrix) -> bytes::Bytes {
    let mut bytes = Vec::with_capacity(matrix.bytes().len());
    matrix.write_to(&mut bytes);
    bytes.into()
}

fn fingerprint(step: &MatrixStep) -> [u8; 32] {
    let layout = u8::from(step.layout == Layout::Rows);
    blake3::Hasher::new().update(&[layout]).update(&step.inputs).finalize().into()
}
