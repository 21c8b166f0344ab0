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
use axum::extract::Request;
use axum::http::{Method, Uri};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use bytes::Bytes;
use compact_str::CompactString;
use tower_service::Service as _;
use utoipa_axum::router::OpenApiRouter;

pub(crate) use self::reply::problem_body;
use self::request::Exchange;
pub(crate) use self::request::read_body;
use crate::problem::quoted;
use crate::{Caller, Kind, Problem, Service};

pub(crate) struct Http {
    service: Service,
    router: Router,
}

impl Http {
    pub fn new(service: &Service) -> Http {
        Http { service: service.clone(), router: router(service) }
    }

    pub async fn answer(&self, caller: Caller, mut request: Request) -> Response {
        // Nearly all requests are single reactions, and the router costs more than one does.
        if let Some(session) = reacting_session(&request) {
            let exchange = Exchange::new(&self.service, caller, session, request);
            return reactions::react(exchange).await.into_response();
        }
        request.extensions_mut().insert(caller);
        let Ok(response) = self.router.clone().call(request).await;
        response
    }
}

/// The session of a single reaction, unless its id must be decoded, which is left to the router.
fn reacting_session(request: &Request) -> Option<CompactString> {
    let id = request.uri().path().strip_prefix("/v1/sessions/")?.strip_suffix("/react")?;
    let is_plain = !id.is_empty() && id.bytes().all(|byte| byte != b'/' && byte != b'%');
    (is_plain && request.method() == Method::POST).then(|| id.into())
}

fn router(service: &Service) -> Router {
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
