//! The routes by which the service is watched.

use axum::extract::State;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::reply::{JSON, Reply, json, large_json, no_content, typed};
use super::request::Exchange;
use crate::model::{ReproducerList, Stats};
use crate::{Kind, Operation, Problem, Service};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(health))
        .routes(routes!(readiness))
        .routes(routes!(metrics))
        .routes(routes!(stats))
        .routes(routes!(list_reproducers))
        .routes(routes!(get_reproducer, delete_reproducer))
}

/// Whether the process answers.
#[utoipa::path(get, path = "/healthz", tag = "status", security(()),
    responses((status = 200, description = "It does.", body = String)))]
async fn health() -> &'static str {
    "ok\n"
}

/// Whether the store can be reached, and the node is not shutting down.
#[utoipa::path(get, path = "/readyz", tag = "status", security(()),
    responses((status = 200, description = "It is ready.", body = String)))]
async fn readiness(State(service): State<Service>) -> Result<&'static str, Problem> {
    let detail = "the store cannot be reached, or the service is shutting down";
    service
        .is_ready()
        .then_some("ready\n")
        .ok_or_else(|| Problem::new(Kind::Unavailable, "not-ready", detail))
}

/// The metrics, for Prometheus.
#[utoipa::path(get, path = "/metrics", tag = "status",
    responses((status = 200, description = "Prometheus's text format.", body = String)))]
async fn metrics(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::Metrics)?;
    Ok(typed(prometheus::TEXT_FORMAT, exchange.service.metrics_text(call).await?))
}

/// This node's counts, and the recent latency of each program.
#[utoipa::path(get, path = "/v1/stats", tag = "status",
    responses((status = 200, description = "The figures.", body = Stats)))]
async fn stats(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::Stats)?;
    large_json(exchange.service.stats(call).await?).await
}

/// List the reproducers of validation mismatches.
#[utoipa::path(get, path = "/v1/reproducers", tag = "status",
    responses((status = 200, description = "Every reproducer.", body = ReproducerList)))]
async fn list_reproducers(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::ListReproducers)?;
    json(&exchange.service.list_reproducers(call).await?)
}

/// Download a reproducer: the program, a state, the inputs and both answers.
#[utoipa::path(get, path = "/v1/reproducers/{id}", tag = "status", params(("id" = String, Path)),
    responses((status = 200, description = "The file.", body = Object)))]
async fn get_reproducer(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::GetReproducer)?;
    Ok(typed(JSON, exchange.service.get_reproducer(call, &exchange.id).await?))
}

/// Delete a reproducer.
#[utoipa::path(delete, path = "/v1/reproducers/{id}", tag = "status", params(("id" = String, Path)),
    responses((status = 204, description = "It is deleted.")))]
async fn delete_reproducer(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::DeleteReproducer)?;
    exchange.service.delete_reproducer(call, &exchange.id).await.map(no_content)
}
