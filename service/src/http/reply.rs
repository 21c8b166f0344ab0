//! Writing a reply.

use axum::body::Body;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use crate::work::Weight;
use crate::{Kind, Problem};

pub(super) const JSON: &str = "application/json";
pub(super) const BINARY: &str = "application/octet-stream";
pub(super) const PROBLEM: &str = "application/problem+json";

pub(super) type Reply = Result<Response, Problem>;

pub(super) fn typed(media_type: &'static str, body: impl Into<Body>) -> Response {
    let mut response = Response::new(body.into());
    response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(media_type));
    response
}

pub(super) fn json(value: &impl Serialize) -> Reply {
    /// Room for most reactions.
    const FIRST_BYTES: usize = 256;
    let mut text = Vec::with_capacity(FIRST_BYTES);
    serde_json::to_writer(&mut text, value).map_err(Problem::internal)?;
    text.push(b'\n');
    Ok(typed(JSON, text))
}

/// For a value that may be large.
pub(super) async fn large_json(value: impl Serialize + Send + 'static) -> Reply {
    Weight::Heavy.compute(move || json(&value)).await
}

pub(super) fn with_status(status: StatusCode, reply: Reply) -> Reply {
    reply.map(|response| (status, response).into_response())
}

pub(super) fn no_content((): ()) -> Response {
    StatusCode::NO_CONTENT.into_response()
}

/// The body is added at the front, where the request's id is known.
impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut response = typed(PROBLEM, Body::empty());
        *response.status_mut() =
            StatusCode::from_u16(self.kind().http_status()).unwrap_or_default();
        let headers = response.headers_mut();
        headers.extend(self.retry_after().map(|seconds| (header::RETRY_AFTER, seconds.into())));
        if self.kind() == Kind::Unauthenticated {
            headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response.extensions_mut().insert(self);
        response
    }
}

pub(crate) fn problem_body(problem: &Problem) -> Body {
    problem_line(problem).into()
}

pub(super) fn problem_line(problem: &Problem) -> String {
    serde_json::to_string(problem).unwrap_or_default() + "\n"
}
