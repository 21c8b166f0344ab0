//! The node's figures, and the records of validation mismatches.

use lockstep_proto::v1;

use crate::model::{Latency, ProgramStats, ReproducerView, ValidationStats};
use crate::{Call, Problem, Service};

pub async fn stats(
    service: Service,
    call: Call,
    _: v1::GetStatsRequest,
) -> Result<v1::Stats, Problem> {
    let stats = service.stats(call).await?;
    let ValidationStats { checked, mismatches, skipped, queued } = stats.validation;
    Ok(message!(v1::Stats {
        uptime_seconds: stats.uptime_seconds,
        ready: stats.ready,
        sessions: stats.sessions,
        instances: stats.instances,
        in_flight: stats.in_flight,
        reactions: stats.reactions,
        validation: Some(message!(v1::ValidationStats { checked, mismatches, skipped, queued })),
        programs: stats.programs.into_iter().map(program).collect(),
    }))
}

fn program(stats: ProgramStats) -> v1::ProgramStats {
    let latency = |Latency { count, p50_micros, p99_micros, p999_micros, max_micros }| {
        message!(v1::Latency { count, p50_micros, p99_micros, p999_micros, max_micros })
    };
    message!(v1::ProgramStats {
        program: stats.id,
        name: stats.name,
        sessions: stats.sessions,
        reactions: stats.reactions,
        deadline_micros: stats.deadline_micros,
        deadline_misses: stats.deadline_misses,
        suspect: stats.suspect,
        validated: stats.validated,
        latency: stats.latency.map(latency),
    })
}

pub async fn list_reproducers(
    service: Service,
    call: Call,
    _: v1::ListReproducersRequest,
) -> Result<v1::ListReproducersResponse, Problem> {
    let views = service.list_reproducers(call).await?.reproducers.into_iter();
    let reproducers =
        views.map(|ReproducerView { id, program }| message!(v1::Reproducer { id, program }));
    Ok(message!(v1::ListReproducersResponse { reproducers: reproducers.collect() }))
}

pub async fn get_reproducer(
    service: Service,
    call: Call,
    request: v1::GetReproducerRequest,
) -> Result<v1::GetReproducerResponse, Problem> {
    let data = service.get_reproducer(call, &request.reproducer).await?;
    Ok(message!(v1::GetReproducerResponse { data }))
}

pub async fn delete_reproducer(
    service: Service,
    call: Call,
    request: v1::DeleteReproducerRequest,
) -> Result<v1::DeleteReproducerResponse, Problem> {
    service.delete_reproducer(call, &request.reproducer).await.map(|()| Default::default())
}
