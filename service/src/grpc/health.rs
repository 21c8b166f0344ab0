//! The standard services for health and reflection. Like `/readyz` and `/openapi.json`, they need
//! no key.

use std::time::Duration;

use axum::body::Body;
use axum::http::Request;
use axum::response::Response;
use futures_util::stream;
use tonic::service::Routes;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{HealthCheckRequest, HealthCheckResponse};
use tonic_reflection::server::Builder;
use tower_service::Service as _;

use super::exchange::{Exchange, Framed};
use super::streams::{first, incoming, outgoing};
use crate::{Problem, Service};

const MOST_REQUEST_BYTES: usize = 4096;
const WATCH_INTERVAL: Duration = Duration::from_millis(250);

pub struct Reflection(Routes);

impl Reflection {
    pub fn new() -> Reflection {
        let builder = || {
            Builder::configure()
                .register_encoded_file_descriptor_set(lockstep_proto::v1::FILE_DESCRIPTOR_SET)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let well_formed = "the descriptors were made by a compiler";
        // Many tools still speak only the older version.
        let (v1, v1alpha) = (builder().build_v1(), builder().build_v1alpha());
        let v1 = v1.expect(well_formed).max_decoding_message_size(MOST_REQUEST_BYTES);
        let v1alpha = v1alpha.expect(well_formed).max_decoding_message_size(MOST_REQUEST_BYTES);
        Reflection(Routes::new(v1).add_service(v1alpha).prepare())
    }

    pub async fn answer(&self, request: Request<Body>) -> Response {
        let Ok(response) = self.0.clone().call(request).await;
        response.map(Body::new)
    }
}

/// The empty name stands for the whole server.
fn status(service: &Service, name: &str) -> ServingStatus {
    match name {
        "" | "lockstep.v1.Lockstep" if service.is_ready() => ServingStatus::Serving,
        "" | "lockstep.v1.Lockstep" => ServingStatus::NotServing,
        _ => ServingStatus::ServiceUnknown,
    }
}

async fn name_asked(service: &Service, body: Body) -> Result<String, Problem> {
    let request: HealthCheckRequest =
        first(service, &mut incoming(body, MOST_REQUEST_BYTES)).await?;
    Ok(request.service)
}

pub async fn check(Exchange { service, body, .. }: Exchange) -> Result<Response, Problem> {
    let name = name_asked(&service, body).await?;
    match status(&service, &name) {
        ServingStatus::ServiceUnknown => Err(Problem::not_found("service-not-found", &name)),
        status => Ok(Framed::of(&HealthCheckResponse { status: status.into() })?.into_response()),
    }
}

/// Sends the status, and then each change. It ends at shutdown, so as not to hold that up.
pub async fn watch(Exchange { service, caller, body }: Exchange) -> Result<Response, Problem> {
    let name = name_asked(&service, body).await?;
    let changes = stream::unfold((service.clone(), name, None), async |(service, name, sent)| {
        let draining = service.draining_token();
        loop {
            let (is_last, now) = (draining.is_cancelled(), status(&service, &name));
            if sent != Some(now) {
                return Some((
                    Ok(HealthCheckResponse { status: now.into() }),
                    (service, name, Some(now)),
                ));
            }
            if is_last {
                return None;
            }
            let _ = tokio::time::timeout(WATCH_INTERVAL, draining.cancelled()).await;
        }
    });
    Ok(outgoing(service, caller, changes))
}
