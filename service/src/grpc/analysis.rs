//! Explanations and proofs.

use lockstep_kernel::Row;
use lockstep_proto::v1;
use lockstep_semantics::explanation::{
    Cause, Chain, Decided, Explanation, Link, Microstep, Place, Presence, Role,
};

use super::replay::start;
use super::signals::{GivenSignals, named_signals};
use super::{given, size, status};
use crate::model::{CheckRequest, CheckView, Verdict};
use crate::{Call, Problem, Service};

pub async fn explain(
    service: Service,
    call: Call,
    request: v1::ExplainRequest,
) -> Result<v1::Explanation, Problem> {
    let v1::ExplainRequest { program, start: from, trace, instant, signal, .. } = request;
    let trace: Vec<GivenSignals> = trace.into_iter().map(Into::into).collect();
    let Explanation { outputs, error, microsteps, microsteps_note, chains, cycle } = service
        .explain(call, &program, start(from)?, trace, instant.map(size), given(signal))
        .await?;
    let problem = error.map(|error| {
        message!(v1::Problem {
            grpc_code: status::of_unprocessable(&error.code).into(),
            code: error.code,
            detail: error.message,
            places: error.places.into_iter().map(place).collect(),
        })
    });
    Ok(message!(v1::Explanation {
        outputs,
        problem,
        microsteps: microsteps.into_iter().map(microstep).collect(),
        microsteps_note: microsteps_note.unwrap_or_default(),
        chains: chains.into_iter().map(chain).collect(),
        cycle: cycle.into_iter().map(link).collect(),
    }))
}

pub async fn check(
    service: Service,
    call: Call,
    request: v1::CheckRequest,
) -> Result<v1::CheckResponse, Problem> {
    let claim =
        CheckRequest { never: given(request.never), timeout_millis: request.timeout_millis };
    let program = service.current_program(&request.program).await?;
    let CheckView { verdict, detail, counterexample } =
        service.check(call, program.id(), claim).await?;
    let verdict = match verdict {
        Verdict::Proved => v1::Verdict::Proved,
        Verdict::Refuted => v1::Verdict::Refuted,
        Verdict::Unknown => v1::Verdict::Unknown,
    };
    let inputs = |event| {
        named_signals(program.interface().inputs(), &Row::of(program.kernel().inputs(), event))
    };
    let counterexample = counterexample.as_ref().map(|found| {
        message!(v1::Counterexample {
            trace: found.events.iter().map(inputs).collect(),
            esi: found.esi.clone(),
            rests_on_data: found.rests_on_data,
        })
    });
    Ok(message!(v1::CheckResponse { verdict: verdict.into(), detail, counterexample }))
}

fn microstep(Microstep { rule, effect, executed, place: at, signals }: Microstep) -> v1::Microstep {
    let decision = |Decided { signal, present }| {
        let status = if present { Presence::Present } else { Presence::Absent };
        message!(v1::Decision { signal, presence: presence(status) })
    };
    let decisions = signals.into_iter().map(decision).collect();
    message!(v1::Microstep { rule, effect, executed, place: at.map(place), decisions })
}

fn chain(Chain { signal, status, causes }: Chain) -> v1::Chain {
    let cause = |Cause { depth, text, place: at }| {
        message!(v1::Cause { depth, text, place: at.map(place) })
    };
    let causes = causes.into_iter().map(cause).collect();
    message!(v1::Chain { signal, presence: presence(status), causes })
}

fn link(Link { role, signal, text, place: at }: Link) -> v1::Link {
    let role = match role {
        Role::Test => v1::LinkRole::Test,
        Role::Read => v1::LinkRole::Read,
        Role::Emitter => v1::LinkRole::Emitter,
    };
    message!(v1::Link { role: role.into(), signal, text, place: at.map(place) })
}

fn presence(presence: Presence) -> i32 {
    match presence {
        Presence::Present => v1::Presence::Present.into(),
        Presence::Absent => v1::Presence::Absent.into(),
        Presence::Unknown => v1::Presence::Unknown.into(),
    }
}

fn place(Place { file, line, column, end_line, end_column, .. }: Place) -> v1::Place {
    message!(v1::Place { file, line, column, end_line, end_column })
}
