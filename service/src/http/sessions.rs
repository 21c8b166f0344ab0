//! The routes of sessions, but for their reactions.

use axum::http::StatusCode;
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::openapi::Binary;
use super::reply::{BINARY, Reply, json, large_json, no_content, typed, with_status};
use super::request::{Exchange, is_type};
use crate::model::{
    Count, NewSession, NewSessions, Paging, Selection, SessionPage, SessionView, Snapshot,
    StateView, base64,
};
use crate::work::Weight;
use crate::{Operation, Service};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(create_session, list_sessions))
        .routes(routes!(get_session, delete_session))
        .routes(routes!(get_state))
        .routes(routes!(reset_session))
        .routes(routes!(fork))
        .routes(routes!(snapshot, restore))
        .routes(routes!(create_sessions))
        .routes(routes!(reset_sessions))
        .routes(routes!(delete_sessions))
}

/// Create a session.
#[utoipa::path(post, path = "/v1/sessions", tag = "sessions", request_body = NewSession,
    responses((status = 201, description = "The session.", body = SessionView)))]
async fn create_session(mut exchange: Exchange) -> Reply {
    let mut call = exchange.begin(Operation::CreateSession)?;
    let new = exchange.json(&mut call).await?;
    with_status(StatusCode::CREATED, json(&exchange.service.create_session(call, new).await?))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ListQuery {
    program: Option<String>,
    after: Option<String>,
    limit: Option<usize>,
}

/// List sessions.
#[utoipa::path(get, path = "/v1/sessions", tag = "sessions",
    params(("program" = Option<String>, Query, description = "Only this program's."), Paging),
    responses((status = 200, description = "A page.", body = SessionPage)))]
async fn list_sessions(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::ListSessions)?;
    let ListQuery { program, after, limit } = exchange.query()?;
    large_json(exchange.service.list_sessions(call, program, Paging { after, limit }).await?).await
}

/// Describe a session.
#[utoipa::path(get, path = "/v1/sessions/{id}", tag = "sessions", params(("id" = String, Path)),
    responses((status = 200, description = "The session.", body = SessionView)))]
async fn get_session(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::GetSession)?;
    json(&exchange.service.get_session(call, &exchange.id).await?)
}

/// Delete a session.
#[utoipa::path(delete, path = "/v1/sessions/{id}", tag = "sessions", params(("id" = String, Path)),
    responses((status = 204, description = "It is deleted.")))]
async fn delete_session(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::DeleteSession)?;
    exchange.service.delete_session(call, &exchange.id).await.map(no_content)
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct StateQuery {
    /// Which instance, from 0.
    instance: Option<u64>,
}

/// Show where an instance rests, and its values.
#[utoipa::path(get, path = "/v1/sessions/{id}/state", tag = "sessions",
    params(("id" = String, Path), StateQuery),
    responses((status = 200, description = "The state.", body = StateView)))]
async fn get_state(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::GetState)?;
    let instance = exchange.query::<StateQuery>()?.instance.unwrap_or(0);
    json(&exchange.service.get_state(call, &exchange.id, instance).await?)
}

/// Put a session back at instant 0.
#[utoipa::path(post, path = "/v1/sessions/{id}/reset", tag = "sessions", params(("id" = String, Path)),
    responses((status = 200, description = "The session.", body = SessionView)))]
async fn reset_session(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::ResetSession)?;
    json(&exchange.service.reset_session(call, &exchange.id).await?)
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ForkRequest {
    /// The id of the copy. By default one is made up.
    id: Option<String>,
}

/// Copy a session, with its state and instant.
#[utoipa::path(post, path = "/v1/sessions/{id}/fork", tag = "sessions", params(("id" = String, Path)),
    request_body = Option<ForkRequest>,
    responses((status = 201, description = "The copy.", body = SessionView)))]
async fn fork(mut exchange: Exchange) -> Reply {
    let mut call = exchange.begin(Operation::Fork)?;
    let ForkRequest { id } = exchange.optional_json(&mut call).await?;
    with_status(StatusCode::CREATED, json(&exchange.service.fork(call, &exchange.id, id).await?))
}

/// Take a snapshot of a session.
#[utoipa::path(get, path = "/v1/sessions/{id}/snapshot", tag = "sessions", params(("id" = String, Path)),
    responses((status = 200, description = "The snapshot, bare if `Accept` asks for that.",
        content((Snapshot = "application/json"), (Binary = "application/octet-stream")))))]
async fn snapshot(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::Snapshot)?;
    let snapshot = exchange.service.snapshot(call, &exchange.id).await?;
    if is_type(exchange.accepted(), BINARY) {
        return Ok(typed(BINARY, snapshot.snapshot));
    }
    Weight::of_bytes(snapshot.snapshot.len()).compute(move || json(&snapshot)).await
}

/// Other fields are passed over, so a snapshot can be sent back as it came.
#[derive(Deserialize, ToSchema)]
struct RestoreRequest {
    #[serde(with = "base64")]
    #[schema(value_type = String, content_encoding = "base64url")]
    snapshot: Bytes,
}

/// Set a session's state and instant from a snapshot of the same program.
#[utoipa::path(put, path = "/v1/sessions/{id}/snapshot", tag = "sessions", params(("id" = String, Path)),
    request_body(content((RestoreRequest = "application/json"), (Binary = "application/octet-stream"))),
    responses((status = 200, description = "The session.", body = SessionView)))]
async fn restore(mut exchange: Exchange) -> Reply {
    let mut call = exchange.begin(Operation::Restore)?;
    let snapshot = match exchange.has_type(BINARY) {
        true => exchange.bytes(&mut call).await?,
        false => exchange.json::<RestoreRequest>(&mut call).await?.snapshot,
    };
    json(&exchange.service.restore(call, &exchange.id, snapshot).await?)
}

#[derive(Serialize, ToSchema)]
struct SessionIds {
    ids: Vec<String>,
}

/// Create many sessions: all of them, or none.
#[utoipa::path(post, path = "/v1/bulk/sessions", tag = "sessions", request_body = NewSessions,
    responses((status = 201, description = "Their ids.", body = SessionIds)))]
async fn create_sessions(mut exchange: Exchange) -> Reply {
    let mut call = exchange.begin(Operation::CreateSessions)?;
    let new = exchange.json(&mut call).await?;
    let ids = exchange.service.create_sessions(call, new).await?;
    with_status(StatusCode::CREATED, large_json(SessionIds { ids }).await)
}

/// Reset many sessions.
#[utoipa::path(post, path = "/v1/bulk/reset", tag = "sessions", request_body = Selection,
    responses((status = 200, description = "How many were reset.", body = Count)))]
async fn reset_sessions(mut exchange: Exchange) -> Reply {
    let mut call = exchange.begin(Operation::ResetSessions)?;
    let selection = exchange.json(&mut call).await?;
    json(&exchange.service.reset_sessions(call, selection).await?)
}

/// Delete many sessions.
#[utoipa::path(post, path = "/v1/bulk/delete", tag = "sessions", request_body = Selection,
    responses((status = 200, description = "How many were deleted.", body = Count)))]
async fn delete_sessions(mut exchange: Exchange) -> Reply {
    let mut call = exchange.begin(Operation::DeleteSessions)?;
    let selection = exchange.json(&mut call).await?;
    json(&exchange.service.delete_sessions(call, selection).await?)
}
