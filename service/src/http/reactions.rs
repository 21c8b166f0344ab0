//! The routes of reactions: single, in a batch, and as matrices.

use axum::http::HeaderName;
use axum::response::IntoResponse;
use bytes::Bytes;
use compact_str::CompactString;
use lockstep_kernel::Row;
use lockstep_trace::packed::Layout;
use lockstep_trace::{Ports, json};
use serde::{Deserialize, Serialize, Serializer};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::openapi::Binary;
use super::reply::{self, BINARY, JSON, Reply};
use super::request::Exchange;
use crate::model::{
    Inputs, InstanceError, JsonValue, JsonValues, MatrixStep, Names, Reacted, ReactedMatrix,
    Status, Step, base64,
};
use crate::problem::ProblemDocument;
use crate::work::Weight;
use crate::{Kind, Operation, Problem, Service};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(react))
        .routes(routes!(react_batch))
        .routes(routes!(react_matrix))
}

/// Defines a request body that has the inputs of an instant beside fields of its own. serde's
/// `flatten` would buffer every value, and could not refuse unknown fields.
macro_rules! with_inputs {
    ($(#[$outer:meta])* $visibility:vis struct $name:ident { $($fields:tt)* }) => {
        #[derive(Deserialize, ToSchema)]
        #[serde(deny_unknown_fields)]
        $(#[$outer])*
        $visibility struct $name {
            /// The signals that are present.
            #[serde(default)]
            #[schema(value_type = Vec<String>)]
            inputs: Names,
            /// The values of valued signals and of sensors. A signal that has one is present.
            #[serde(default, deserialize_with = "crate::model::distinct")]
            #[schema(value_type = BTreeMap<String, JsonValue>)]
            values: JsonValues,
            $($fields)*
        }
    };
}

with_inputs! {
    #[schema(as = Inputs)]
    pub(super) struct NamedInputs {}
}

with_inputs! {
    struct ReactRequest {
        /// The number that this reaction must have. It makes the request safe to repeat.
        instant: Option<u64>,
        /// Check the reaction against the reference semantics before replying.
        #[serde(default)]
        validate: bool,
    }
}

with_inputs! {
    struct BatchStep {
        #[schema(value_type = String)]
        session: CompactString,
        /// The number that this reaction must have.
        instant: Option<u64>,
    }
}

impl Inputs for NamedInputs {
    fn row(&self, ports: &Ports) -> Result<Row, Problem> {
        Ok(json::row(ports, self.inputs.iter(), &self.values)?)
    }
}

#[derive(Serialize, ToSchema)]
struct Reaction<'a> {
    /// The number of this reaction, from 0.
    instant: u64,
    #[serde(serialize_with = "names")]
    #[schema(value_type = Vec<String>)]
    outputs: &'a Reacted,
    #[serde(skip_serializing_if = "JsonValues::is_empty", default)]
    #[schema(value_type = BTreeMap<String, JsonValue>)]
    values: JsonValues,
    status: Status,
}

fn names<S: Serializer>(reacted: &&Reacted, to: S) -> Result<S::Ok, S::Error> {
    to.collect_seq(reacted.names())
}

impl Reaction<'_> {
    fn of(reacted: &Reacted) -> Reaction<'_> {
        let ports = reacted.program.interface().outputs();
        let mut values = JsonValues::new();
        for (place, value) in &reacted.outputs.values {
            values.insert(ports[*place].name.clone(), json::to_json(value));
        }
        Reaction {
            instant: reacted.instant,
            outputs: reacted,
            values,
            status: Status::of(reacted.terminated),
        }
    }
}

/// Run one reaction. One that fails changes nothing.
#[utoipa::path(post, path = "/v1/sessions/{id}/react", tag = "reactions", params(("id" = String, Path)),
    request_body = ReactRequest,
    responses((status = 200, description = "The reaction.", body = Reaction)))]
pub(super) async fn react(mut exchange: Exchange) -> Reply {
    let mut call = exchange.begin(Operation::React)?;
    let ReactRequest { inputs, values, instant, validate } = exchange.json(&mut call).await?;
    let step = Step {
        session: std::mem::take(&mut exchange.id),
        inputs: NamedInputs { inputs, values },
        instant,
    };
    reply::json(&Reaction::of(&exchange.service.react(call, step, validate).await?))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct BatchRequest {
    reactions: Vec<BatchStep>,
    /// Check every reaction against the reference semantics before replying.
    #[serde(default)]
    validate: bool,
}

#[derive(Serialize, ToSchema)]
struct BatchReply<'a> {
    /// In the order of the request.
    results: Vec<BatchResult<'a>>,
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum BatchResult<'a> {
    Reaction(Reaction<'a>),
    Failure {
        #[schema(value_type = ProblemDocument)]
        error: &'a Problem,
    },
}

/// Run reactions of many sessions.
///
/// A session that is named twice reacts twice, in order. A failure leaves the other reactions alone.
#[utoipa::path(post, path = "/v1/react", tag = "reactions", request_body = BatchRequest,
    responses((status = 200, description = "A result for each.", body = BatchReply)))]
async fn react_batch(mut exchange: Exchange) -> Reply {
    const NANOS_TO_WRITE_ONE: usize = 300;
    let mut call = exchange.begin(Operation::ReactBatch)?;
    let BatchRequest { reactions, validate } = exchange.json(&mut call).await?;
    let step = |BatchStep { inputs, values, session, instant }| Step {
        session,
        inputs: NamedInputs { inputs, values },
        instant,
    };
    let steps = reactions.into_iter().map(step).collect();
    let results = exchange.service.react_batch(call, steps, validate).await?;
    let weight = Weight::of_nanos(results.len() * NANOS_TO_WRITE_ONE);
    let write = move || {
        let results = results.iter().map(|result| match result {
            Ok(reacted) => BatchResult::Reaction(Reaction::of(reacted)),
            Err(error) => BatchResult::Failure { error },
        });
        reply::json(&BatchReply { results: results.collect() })
    };
    weight.compute(write).await
}

#[derive(Clone, Copy, Default, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = Layout)]
enum LayoutName {
    #[default]
    Rows,
    Planes,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct MatrixRequest {
    /// The inputs of every instance, as a packed matrix of one instant.
    #[serde(with = "base64")]
    #[schema(value_type = String, content_encoding = "base64url")]
    matrix: Bytes,
    layout: Option<LayoutName>,
    instant: Option<u64>,
    validate: Option<bool>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct MatrixQuery {
    #[param(inline)]
    layout: Option<LayoutName>,
    instant: Option<u64>,
    validate: Option<bool>,
}

#[derive(Serialize, ToSchema)]
struct MatrixReply {
    instant: u64,
    /// The outputs, in the layout of the inputs.
    #[serde(with = "base64")]
    #[schema(value_type = String, content_encoding = "base64url")]
    matrix: Bytes,
    /// The instances that failed. They keep their state and have no outputs.
    failed: Vec<u32>,
    /// Why the first hundred of them failed.
    errors: Vec<InstanceError>,
    status: Status,
}

/// Run one reaction of every instance of a session.
///
/// A bare matrix takes its options from the query, and is answered by a bare matrix followed by the
/// number of each failed instance in 4 bytes, little-endian. The headers `lockstep-instant`,
/// `lockstep-status` and `lockstep-failed` then carry the rest.
#[utoipa::path(post, path = "/v1/sessions/{id}/matrix", tag = "reactions",
    params(("id" = String, Path), MatrixQuery),
    request_body(content((MatrixRequest = "application/json"), (Binary = "application/octet-stream"))),
    responses((status = 200, description = "The outputs.",
        content((MatrixReply = "application/json"), (Binary = "application/octet-stream")))))]
async fn react_matrix(mut exchange: Exchange) -> Reply {
    let mut call = exchange.begin(Operation::ReactMatrix)?;
    let (is_bare, is_json) = (exchange.has_type(BINARY), exchange.has_type(JSON));
    let MatrixRequest { matrix, layout, instant, validate } = if is_bare {
        let MatrixQuery { layout, instant, validate } = exchange.query()?;
        MatrixRequest { matrix: exchange.bytes(&mut call).await?, layout, instant, validate }
    } else {
        let hint = |problem: Problem| match problem.kind() {
            Kind::Invalid if !is_json => problem
                .within(format!("read as JSON, for a bare matrix has the content type {BINARY}")),
            _ => problem,
        };
        exchange.json(&mut call).await.map_err(hint)?
    };
    let layout = match layout.unwrap_or_default() {
        LayoutName::Rows => Layout::Rows,
        LayoutName::Planes => Layout::Planes,
    };
    let step = MatrixStep { layout, inputs: matrix, instant };
    let reacted =
        exchange.service.react_matrix(call, &exchange.id, step, validate == Some(true)).await?;
    let weight = Weight::of_bytes(reacted.outputs.len() + 4 * reacted.failed.len());
    weight.compute(move || if is_bare { bare_matrix(reacted) } else { json_matrix(reacted) }).await
}

fn json_matrix(
    ReactedMatrix { instant, outputs, failed, errors, terminated }: ReactedMatrix,
) -> Reply {
    reply::json(&MatrixReply {
        instant,
        matrix: outputs,
        failed,
        errors,
        status: Status::of(terminated),
    })
}

fn bare_matrix(
    ReactedMatrix { instant, mut outputs, failed, terminated, .. }: ReactedMatrix,
) -> Reply {
    if !failed.is_empty() {
        let mut both = Vec::from(outputs);
        both.extend(failed.iter().flat_map(|instance| instance.to_le_bytes()));
        outputs = both.into();
    }
    let headers = [
        ("lockstep-instant", instant.to_string()),
        ("lockstep-status", if terminated { "terminated" } else { "running" }.to_owned()),
        ("lockstep-failed", failed.len().to_string()),
    ];
    let headers = headers.map(|(name, value)| (HeaderName::from_static(name), value));
    Ok((headers, reply::typed(BINARY, outputs)).into_response())
}
