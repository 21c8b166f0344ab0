//! One trace on the one-instance path, which wastes no work on empty lanes.

use lockstep_runtime::{Instance, Position};
use lockstep_trace::Ports;
use lockstep_trace::packed::{Layout, Matrix};

use super::{Pass, ReplayError};
use crate::validation::{Checking, Results};

const INSTANTS_BETWEEN_LOOKS_AT_CANCEL: usize = 1024;

pub(super) fn run(pass: &mut Pass, instance: &mut Instance) -> Result<(), ReplayError> {
    let rows = Rows::of(pass);
    let mut sampled = pass.sampled_positions().into_iter().peekable();
    for instant in 0..pass.length(0) {
        if instant % INSTANTS_BETWEEN_LOOKS_AT_CANCEL == 0 {
            pass.heed_cancel()?;
        }
        let at = Position { lane: 0, instant };
        let is_checked =
            pass.checking == Checking::All || sampled.next_if(|it| it.instant == instant).is_some();
        let before = is_checked.then(|| instance.state());
        let reacted = match pass.inputs.layout() {
            Layout::Rows => rows.react(instance, pass.inputs, &mut pass.outputs, instant),
            Layout::Planes => instance.react(&pass.event(at)).is_some_and(|outputs| {
                pass.outputs.set_event(pass.program.interface().outputs(), 0, instant, &outputs);
                true
            }),
        };
        if let Some(before) = before {
            let Pass { program, inputs, outputs, .. } = &*pass;
            let after = reacted.then(|| instance.state());
            let sample = Results { program, inputs, outputs }.sample(at, before, after);
            pass.audit.record(pass.checking, sample);
        }
        if !reacted {
            pass.fail_in_circuit(at, || instance.state());
            break;
        }
    }
    if let Some(coverage) = &mut pass.coverage {
        coverage.add(&instance.reached());
    }
    Ok(())
}

/// The width of a row, and the ports that have a column, for the inputs and for the outputs.
struct Rows {
    inputs: (usize, Vec<usize>),
    outputs: (usize, Vec<usize>),
}

impl Rows {
    fn of(pass: &Pass) -> Rows {
        let shape = |ports: &Ports| {
            let valued = (0..ports.len()).filter(|&port| ports[port].ty.is_some());
            (ports.len().div_ceil(8), valued.collect())
        };
        let interface = pass.program.interface();
        Rows { inputs: shape(interface.inputs()), outputs: shape(interface.outputs()) }
    }

    #[inline]
    fn react(
        &self,
        instance: &mut Instance,
        inputs: &Matrix,
        outputs: &mut Matrix,
        at: usize,
    ) -> bool {
        let Rows { inputs: (input_width, valued_inputs), outputs: (output_width, valued_outputs) } =
            self;
        for (&port, column) in valued_inputs.iter().zip(inputs.columns()) {
            if inputs.is_present(0, at, port) {
                instance.set_input_value(port, &column.get(at));
            }
        }
        let output_row = &mut outputs.bytes_mut()[at * output_width..][..*output_width];
        if !instance.react_row(&inputs.bytes()[at * input_width..][..*input_width], output_row) {
            return false;
        }
        for (column, &port) in valued_outputs.iter().enumerate() {
            if outputs.is_present(0, at, port)
                && let Some(value) = instance.output_value(port)
            {
                outputs.columns_mut()[column].set(at, &value);
            }
        }
        true
    }
}
