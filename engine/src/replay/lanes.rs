//! Many traces as lanes. The matrices go straight to the runtime.

use std::ops::Range;

use lockstep_runtime::{LANES, Lanes, Position, Report, Run};
use lockstep_trace::packed::{Layout, Matrix};

use super::{Pass, ReplayError};
use crate::validation::{Checking, Results};
use crate::views;

/// How much work, in the units of `Executable::cost`, may pass between two looks at the cancel flag.
const WORK_AT_ONCE: usize = 1 << 29;

pub(super) fn run(pass: &mut Pass, lanes: &mut Lanes) -> Result<(), ReplayError> {
    let instants = pass.inputs.instants();
    if instants == 0 || pass.inputs.lanes() == 0 {
        return Ok(());
    }
    let stride = match pass.checking {
        // Every state in between is compared.
        Checking::All => 1,
        _ => (WORK_AT_ONCE / pass.program.cost() / lanes.len().div_ceil(LANES)).max(1),
    };
    let samples = pass.sampled_positions();
    for first in (0..instants).step_by(stride) {
        pass.heed_cancel()?;
        let range = first..instants.min(first + stride);
        let report = match range.len() == instants && pass.checking != Checking::All {
            true => {
                let run =
                    Run { lengths: pass.lengths.as_deref(), samples: &samples, serial: false };
                lanes.replay(&views::inputs(pass.inputs), views::outputs(&mut pass.outputs), &run)
            }
            false => run_part(pass, lanes, range, &samples),
        };

        let in_frame = |at: Position| Position { lane: at.lane, instant: first + at.instant };
        let results =
            Results { program: pass.program, inputs: pass.inputs, outputs: &pass.outputs };
        for taken in report.samples {
            let sample = results.sample(in_frame(taken.at), taken.before, taken.after);
            pass.audit.record(pass.checking, sample);
        }
        for at in report.failures {
            pass.heed_cancel()?;
            pass.fail_in_circuit(in_frame(at), || lanes.state(at.lane));
        }
        if let Some(coverage) = &mut pass.coverage {
            coverage.add(&report.reached);
        }
    }
    Ok(())
}

/// Runs some of the frame's instants. The report counts instants from the first of them.
fn run_part(pass: &mut Pass, lanes: &mut Lanes, range: Range<usize>, all: &[Position]) -> Report {
    let inputs = pass.inputs.slice(range.clone());
    let ports = pass.program.interface().outputs();
    let mut outputs = Matrix::new(ports, inputs.layout(), inputs.lanes(), range.len());
    let clip =
        |&length: &u32| (length as usize).saturating_sub(range.start).min(range.len()) as u32;
    let lengths: Option<Vec<u32>> = pass.lengths.as_ref().map(|it| it.iter().map(clip).collect());
    let samples: Vec<Position> = all
        .iter()
        .filter(|at| range.contains(&at.instant))
        .map(|at| Position { lane: at.lane, instant: at.instant - range.start })
        .collect();

    let before = (pass.checking == Checking::All).then(|| lanes.clone());
    let run = Run { lengths: lengths.as_deref(), samples: &samples, serial: false };
    let report = lanes.replay(&views::inputs(&inputs), views::outputs(&mut outputs), &run);
    if let Some(before) = before {
        let results = Results { program: pass.program, inputs: &inputs, outputs: &outputs };
        let reacts = |lane: usize| lengths.as_ref().is_none_or(|lengths| lengths[lane] > 0);
        pass.audit.merge(results.check_instant((&before, lanes), &report.failures, reacts));
    }
    paste(&mut pass.outputs, range.start, &outputs);
    report
}

/// The inverse of [`Matrix::slice`].
fn paste(whole: &mut Matrix, first_instant: usize, part: &Matrix) {
    let (layout, lanes, instants) = (whole.layout(), whole.lanes(), whole.instants());
    let step = layout.bytes(whole.signals(), if layout == Layout::Planes { 1 } else { lanes }, 1);
    if step > 0 {
        let blocks = whole.bytes_mut().chunks_mut(step * instants);
        for (to, from) in blocks.zip(part.bytes().chunks(step * part.instants())) {
            to[step * first_instant..][..from.len()].copy_from_slice(from);
        }
    }
    for (to, from) in whole.columns_mut().iter_mut().zip(part.columns()) {
        for cell in 0..lanes * part.instants() {
            to.set(first_instant * lanes + cell, &from.get(cell));
        }
    }
}
