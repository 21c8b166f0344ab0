//! HTTP: each route reads its request, calls one operation, and writes the result.

mod jobs;
mod openapi;
mod programs;
mod reactions;
mod replay;
mod reply;
mod request;
mod sessions;
mod status;

use axum::Router;
use axum::http::{Method, Uri};
use axum::routing::get;
use bytes::Bytes;
use utoipa_axum::router::OpenApiRouter;

pub(crate) use self::reply::problem_body;
pub(crate) use self::request::read_body;
use crate::problem::quoted;
use crate::{Kind, Problem, Service};

pub(crate) fn router(service: &Service) -> Router {
    let (api, document) = OpenApiRouter::new()
        .merge(programs::routes())
        .merge(sessions::routes())
        .merge(reactions::routes())
        .merge(replay::routes())
        .merge(jobs::routes())
        .merge(status::routes())
        .split_for_parts();
    let document = Bytes::from(openapi::complete(document));
    api.route("/openapi.json", get(|| async { reply::typed(reply::JSON, document) }))
        .with_state(service.clone())
        .merge(crate::console::routes())
        .fallback(no_route)
        .method_not_allowed_fallback(no_method)
        // Builds each handler's service once, and not for every request.
        .with_state(())
}

async fn no_route(uri: Uri) -> Problem {
    let detail = format!("there is no route {}; /openapi.json lists them", quoted(uri.path()));
    Problem::new(Kind::NotFound, "route-not-found", detail)
}

async fn no_method(method: Method) -> Problem {
    let detail = format!("this route does not take {}", quoted(method.as_str()));
    Problem::new(Kind::MethodNotAllowed, "method-not-allowed", detail)
}
