//! The gRPC API. It translates between the messages of `lockstep-proto` and the operations.
//!
//! Calls are routed here and not by tonic's generated server, which would read and decode a message
//! before its key was checked, and on an async thread however large it was.

/// A struct literal for a message, which cannot have a real one as it is non-exhaustive.
macro_rules! message {
    ($($name:ident)::+ { $($field:ident $(: $value:expr)?),* $(,)? }) => {{
        let mut message = $($name)::+::default();
        $(message.$field = message!(@value $field $($value)?);)*
        message
    }};
    (@value $field:ident) => { $field };
    (@value $field:ident $value:expr) => { $value };
}

mod analysis;
mod decoding;
mod encoding;
mod exchange;
mod health;
mod jobs;
mod monitoring;
mod programs;
mod reactions;
mod replay;
mod sessions;
mod signals;
mod status;
mod streams;

use axum::body::Body;
use axum::http::{HeaderMap, Method, Request, header};
use axum::response::Response;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use self::exchange::Exchange;
use self::health::Reflection;
use crate::problem::quoted;
use crate::{Caller, Kind, Operation, Problem, Service};

pub(crate) struct Grpc {
    service: Service,
    reflection: Reflection,
}

/// Whether a request is a gRPC call. gRPC-Web is another protocol.
pub(crate) fn is_call(headers: &HeaderMap) -> bool {
    let content_type = headers.get(header::CONTENT_TYPE).map(|value| value.as_bytes());
    matches!(content_type, Some(b"application/grpc" | b"application/grpc+proto"))
}

impl Grpc {
    pub fn new(service: &Service) -> Grpc {
        Grpc { service: service.clone(), reflection: Reflection::new() }
    }

    pub async fn answer(&self, caller: Caller, request: Request<Body>) -> Response {
        if let Err(problem) = check_head(&request) {
            return self.refuse(&caller, &problem);
        }
        if request.uri().path().starts_with("/grpc.reflection.") {
            return self.reflection.answer(request).await;
        }
        let (parts, body) = request.into_parts();
        let exchange = Exchange { service: self.service.clone(), caller, body };
        let answer = route(parts.uri.path(), exchange).await;
        answer.unwrap_or_else(|problem| self.refuse(&caller, &problem))
    }

    pub fn refuse(&self, caller: &Caller, problem: &Problem) -> Response {
        self.service.report(caller, problem);
        status::of(problem).into_http()
    }
}

fn check_head(request: &Request<Body>) -> Result<(), Problem> {
    if request.method() != Method::POST {
        return Err(Problem::new(Kind::MethodNotAllowed, "method-not-allowed", "gRPC uses POST"));
    }
    if request.headers().get("grpc-encoding").is_some_and(|encoding| encoding != "identity") {
        let detail = "the service takes no compressed messages";
        return Err(Problem::new(Kind::Unsupported, "unsupported-encoding", detail));
    }
    Ok(())
}

/// Each call is boxed apart, so that a reaction does not pay for the size of the largest.
fn route(path: &str, exchange: Exchange) -> BoxFuture<'static, Result<Response, Problem>> {
    macro_rules! unary {
        ($operation:ident, $handler:path) => {
            exchange.unary(Operation::$operation, $handler).boxed()
        };
    }
    match path.strip_prefix("/lockstep.v1.Lockstep/").unwrap_or(path) {
        "React" => unary!(React, reactions::react),
        "ReactBatch" => unary!(ReactBatch, reactions::batch),
        "ReactStream" => reactions::stream(exchange).boxed(),
        "ReactMatrix" => unary!(ReactMatrix, reactions::matrix),
        "Replay" => replay::replay(exchange).boxed(),

        "CreateProgram" => unary!(CreateProgram, programs::create),
        "ListPrograms" => unary!(ListPrograms, programs::list),
        "GetProgram" => unary!(GetProgram, programs::get),
        "GetSource" => unary!(GetSource, programs::source),
        "UpdateProgram" => unary!(UpdateProgram, programs::update),
        "ResetProgram" => unary!(ResetProgram, programs::reset),
        "DeleteProgram" => unary!(DeleteProgram, programs::delete),
        "ListExamples" => unary!(ListExamples, programs::examples),

        "CreateSession" => unary!(CreateSession, sessions::create),
        "CreateSessions" => unary!(CreateSessions, sessions::create_many),
        "ListSessions" => unary!(ListSessions, sessions::list),
        "GetSession" => unary!(GetSession, sessions::get),
        "GetState" => unary!(GetState, sessions::state),
        "ResetSession" => unary!(ResetSession, sessions::reset),
        "ResetSessions" => unary!(ResetSessions, sessions::reset_many),
        "DeleteSession" => unary!(DeleteSession, sessions::delete),
        "DeleteSessions" => unary!(DeleteSessions, sessions::delete_many),
        "GetSnapshot" => unary!(Snapshot, sessions::snapshot),
        "RestoreSession" => unary!(Restore, sessions::restore),
        "ForkSession" => unary!(Fork, sessions::fork),

        "SubmitJob" => jobs::submit(exchange).boxed(),
        "ListJobs" => unary!(ListJobs, jobs::list),
        "GetJob" => unary!(GetJob, jobs::get),
        "GetJobResults" => jobs::results(exchange).boxed(),
        "CancelJob" => unary!(CancelJob, jobs::cancel),
        "DeleteJob" => unary!(DeleteJob, jobs::delete),

        "Explain" => unary!(Explain, analysis::explain),
        "Check" => unary!(Check, analysis::check),

        "GetStats" => unary!(Stats, monitoring::stats),
        "ListReproducers" => unary!(ListReproducers, monitoring::list_reproducers),
        "GetReproducer" => unary!(GetReproducer, monitoring::get_reproducer),
        "DeleteReproducer" => unary!(DeleteReproducer, monitoring::delete_reproducer),

        "/grpc.health.v1.Health/Check" => health::check(exchange).boxed(),
        "/grpc.health.v1.Health/Watch" => health::watch(exchange).boxed(),
        _ => {
            let detail = format!("there is no method {}", quoted(path));
            std::future::ready(Err(Problem::new(Kind::Unsupported, "unknown-method", detail)))
                .boxed()
        }
    }
}

/// proto3 has no way to leave out a plain string but to leave it empty.
fn given(text: String) -> Option<String> {
    Some(text).filter(|text| !text.is_empty())
}

fn required<T>(field: Option<T>, name: &str) -> Result<T, Problem> {
    field.ok_or_else(|| Problem::invalid(format!("`{name}` is required")))
}

/// The meaning of a number in a field of an enum type. A newer client may send one that is unknown.
fn known<E: TryFrom<i32>>(number: i32, name: &str) -> Result<E, Problem> {
    E::try_from(number).map_err(|_| Problem::invalid(format!("`{name}` cannot be {number}")))
}

/// An index or a count that the operation checks. Where `usize` is small, it stays out of range.
fn size(number: impl TryInto<usize>) -> usize {
    number.try_into().unwrap_or(usize::MAX)
}
