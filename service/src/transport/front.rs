//! What every request goes through: its id, its key, the browser guards and the choice of protocol.

use std::convert::Infallible;
use std::time::Instant;

use axum::body::Body;
use axum::http::{HeaderName, HeaderValue, Request, header};
use axum::response::{IntoResponse, Response};
use futures_util::FutureExt;
use hyper::body::Incoming;

use super::origin;
use crate::access::RequestId;
use crate::grpc::{self, Grpc};
use crate::http::{self, Http};
use crate::{Caller, Problem, Service};

const TRACEPARENT: HeaderName = HeaderName::from_static("traceparent");
const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

pub(super) struct Front {
    service: Service,
    http: Http,
    grpc: Grpc,
}

impl Front {
    pub fn new(service: &Service) -> Front {
        Front { service: service.clone(), http: Http::new(service), grpc: Grpc::new(service) }
    }

    pub async fn answer(&self, request: Request<Incoming>) -> Result<Response, Infallible> {
        let (parts, body) = request.into_parts();
        let text = |name: HeaderName| parts.headers.get(name).and_then(|value| value.to_str().ok());
        let request_id = RequestId::new(text(TRACEPARENT));
        let keys = &self.service.keys;
        let caller = Caller { access: keys.access(text(header::AUTHORIZATION)), request_id };
        let is_logged = tracing::enabled!(tracing::Level::DEBUG)
            || (request_id.is_sampled && self.service.may_log());
        let logged = is_logged.then(|| (parts.method.clone(), parts.uri.clone(), Instant::now()));

        let guarded = match keys.is_empty() {
            true => origin::check(&parts, self.service.settings()),
            false => Ok(()),
        };
        let request = Request::from_parts(parts, Body::new(body));
        let mut response = match (guarded, grpc::is_call(request.headers())) {
            (Ok(()), false) => self.http.answer(caller, request).await,
            (Ok(()), true) => self.grpc.answer(caller, request).boxed().await,
            (Err(problem), false) => problem.into_response(),
            (Err(problem), true) => self.grpc.refuse(&caller, &problem),
        };

        if let Some(problem) = response.extensions_mut().remove::<Problem>() {
            self.service.report(&caller, &problem);
            *response.body_mut() = http::problem_body(&problem.of_request(request_id));
            response.headers_mut().remove(header::CONTENT_LENGTH);
        }
        if let Ok(id) = HeaderValue::from_bytes(&request_id.digits()) {
            response.headers_mut().insert(REQUEST_ID, id);
        }
        if let Some((method, uri, started)) = logged {
            let (status, micros) =
                (response.status().as_u16(), started.elapsed().as_micros() as u64);
            tracing::info!(%request_id, %method, path = uri.path(), status, micros, "request");
        }
        Ok(response)
    }
}
