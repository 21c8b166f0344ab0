//! Explaining an instant, and proving a program.

use std::time::Duration;

use lockstep_engine::unstable::{Cancel, CheckOptions, Proof};
use lockstep_semantics::explanation::Explanation;

use crate::model::{CheckRequest, CheckView, Counterexample, Inputs, InstantView, Start, Verdict};
use crate::work::{CancelOnDrop, in_background};
use crate::{Call, Kind, Problem, Program, Service};

const PROOF_MEMORY_BYTES: usize = 512 << 20;

impl Service {
    /// Runs `trace` up to one of its instants, the last by default, and explains that one.
    pub async fn explain<I: Inputs>(
        &self,
        call: Call,
        program: &str,
        start: Start,
        mut trace: Vec<I>,
        instant: Option<usize>,
        signal: Option<String>,
    ) -> Result<Explanation, Problem> {
        let program = self.current_program(program).await?;
        let last = instant.or(trace.len().checked_sub(1)).filter(|&last| last < trace.len());
        let last = last
            .ok_or_else(|| Problem::invalid("the trace does not reach the instant to explain"))?;
        trace.truncate(last + 1);
        let state = self.start_state(&program, start).await?;
        let (slot, cancel) = (self.workers.bulk_slot()?, Cancel::default());
        let _cancel_on_drop = CancelOnDrop(cancel.clone());
        let explain = move || {
            let _held = (call, slot);
            let mut state = state.unwrap_or_else(|| program.executable.initial_state());
            let at = |instant: usize| {
                move |problem: Problem| {
                    problem.within(format!("instant {instant}")).at_instant(instant as u64)
                }
            };
            let event = |instant: usize| {
                let inputs = trace[instant].row(program.interface().inputs());
                inputs.map(|inputs| inputs.to_event(program.kernel().inputs()))
            };
            for instant in (0..last).take_while(|_| !cancel.is_cancelled()) {
                let reaction =
                    program.executable.react(&state, &event(instant).map_err(at(instant))?);
                let reaction =
                    reaction.map_err(|error| Problem::of_reaction(&error, program.kernel()));
                state = reaction.map_err(at(instant))?.next;
            }
            let event = event(last).map_err(at(last))?;
            let explanation = program.executable.explain(&state, &event, signal.as_deref());
            explanation.map_err(|error| {
                Problem::new(Kind::Unprocessable, "unknown-signal", error.to_string())
            })
        };
        in_background(explain).await
    }

    pub async fn check(
        &self,
        call: Call,
        program: &str,
        request: CheckRequest,
    ) -> Result<CheckView, Problem> {
        let program = self.current_program(program).await?;
        let limit = self.settings.check_timeout;
        let options = CheckOptions {
            never: request.never,
            time: request.timeout_millis.map_or(limit, Duration::from_millis).min(limit),
            memory_bytes: PROOF_MEMORY_BYTES,
            cancel: Cancel::default(),
        };
        let (slot, _cancel_on_drop) =
            (self.workers.bulk_slot()?, CancelOnDrop(options.cancel.clone()));
        let prove = move || {
            let _held = (call, slot);
            Ok(proof_view(&program, program.executable.check(&options)?))
        };
        in_background(prove).await
    }
}

fn proof_view(program: &Program, proof: Proof) -> CheckView {
    let detail = proof.to_string();
    let (verdict, counterexample) = match proof {
        Proof::Proved { .. } => (Verdict::Proved, None),
        Proof::Unknown { .. } => (Verdict::Unknown, None),
        Proof::Refuted(found) => (Verdict::Refuted, Some(found)),
    };
    let inputs = program.interface().inputs();
    let counterexample = counterexample.map(|found| Counterexample {
        trace: found.trace.iter().map(|event| InstantView::of(inputs, event)).collect(),
        esi: found.esi,
        rests_on_data: found.rests_on_data,
        events: found.trace,
    });
    CheckView { verdict, detail, counterexample }
}
