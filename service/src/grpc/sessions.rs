//! Sessions, and their snapshots.

use lockstep_proto::v1::{self, RunStatus};

use super::programs::paging;
use super::signals::write_value;
use super::status::places;
use super::{given, size};
use crate::model::{
    HeldValue, NewSession, NewSessions, Selection, SessionPage, SessionView, Snapshot, StateView,
    Status,
};
use crate::{Call, Problem, Service};

type Described = Result<v1::Session, Problem>;

pub async fn create(service: Service, call: Call, request: v1::CreateSessionRequest) -> Described {
    let v1::CreateSessionRequest { program, id, instances, snapshot, .. } = request;
    let new = NewSession { program, id: given(id), instances, snapshot };
    service.create_session(call, new).await.map(session)
}

pub async fn create_many(
    service: Service,
    call: Call,
    request: v1::CreateSessionsRequest,
) -> Result<v1::CreateSessionsResponse, Problem> {
    let v1::CreateSessionsRequest { program, count, ids, instances, snapshot, .. } = request;
    let ids = unless_other(ids, count.is_some());
    let new = NewSessions { program, count: count.map(size), ids, instances, snapshot };
    let ids = service.create_sessions(call, new).await?;
    Ok(message!(v1::CreateSessionsResponse { ids }))
}

pub async fn list(
    service: Service,
    call: Call,
    request: v1::ListSessionsRequest,
) -> Result<v1::ListSessionsResponse, Problem> {
    let (program, paging) = (given(request.program), paging(request.after, request.limit));
    let SessionPage { sessions, next } = service.list_sessions(call, program, paging).await?;
    let sessions = sessions.into_iter().map(session).collect();
    Ok(message!(v1::ListSessionsResponse { sessions, next: next.unwrap_or_default() }))
}

pub async fn get(service: Service, call: Call, request: v1::GetSessionRequest) -> Described {
    service.get_session(call, &request.session).await.map(session)
}

pub async fn state(
    service: Service,
    call: Call,
    request: v1::GetStateRequest,
) -> Result<v1::InstanceState, Problem> {
    let StateView { instant, status, pauses, values } =
        service.get_state(call, &request.session, request.instance).await?;
    let named = |HeldValue { name, value }| {
        message!(v1::NamedValue { name, value: Some(write_value(&value)) })
    };
    Ok(message!(v1::InstanceState {
        instant,
        status: run_status(status),
        pauses: places(pauses),
        values: values.into_iter().map(named).collect(),
    }))
}

pub async fn reset(service: Service, call: Call, request: v1::ResetSessionRequest) -> Described {
    service.reset_session(call, &request.session).await.map(session)
}

pub async fn reset_many(
    service: Service,
    call: Call,
    request: v1::ResetSessionsRequest,
) -> Result<v1::ResetSessionsResponse, Problem> {
    let count = service.reset_sessions(call, selection(request.ids, request.program)).await?.count;
    Ok(message!(v1::ResetSessionsResponse { count }))
}

pub async fn delete(
    service: Service,
    call: Call,
    request: v1::DeleteSessionRequest,
) -> Result<v1::DeleteSessionResponse, Problem> {
    service.delete_session(call, &request.session).await.map(|()| Default::default())
}

pub async fn delete_many(
    service: Service,
    call: Call,
    request: v1::DeleteSessionsRequest,
) -> Result<v1::DeleteSessionsResponse, Problem> {
    let count = service.delete_sessions(call, selection(request.ids, request.program)).await?.count;
    Ok(message!(v1::DeleteSessionsResponse { count }))
}

pub async fn snapshot(
    service: Service,
    call: Call,
    request: v1::GetSnapshotRequest,
) -> Result<v1::Snapshot, Problem> {
    let Snapshot { program, instant, instances, snapshot } =
        service.snapshot(call, &request.session).await?;
    Ok(message!(v1::Snapshot { program, instant, instances, data: snapshot }))
}

pub async fn restore(
    service: Service,
    call: Call,
    request: v1::RestoreSessionRequest,
) -> Described {
    service.restore(call, &request.session, request.snapshot).await.map(session)
}

pub async fn fork(service: Service, call: Call, request: v1::ForkSessionRequest) -> Described {
    service.fork(call, &request.session, given(request.id)).await.map(session)
}

fn selection(ids: Vec<String>, program: String) -> Selection {
    Selection { ids: unless_other(ids, !program.is_empty()), program: given(program) }
}

/// An empty list counts as left out where its alternative is given, and else as no sessions.
fn unless_other(ids: Vec<String>, has_other: bool) -> Option<Vec<String>> {
    Some(ids).filter(|ids| !(ids.is_empty() && has_other))
}

fn session(SessionView { id, program, instant, status, instances }: SessionView) -> v1::Session {
    message!(v1::Session { id, program, instant, status: run_status(status), instances })
}

pub fn run_status(status: Status) -> i32 {
    match status {
        Status::Running => RunStatus::Running.into(),
        Status::Terminated => RunStatus::Terminated.into(),
    }
}
