//! What the OpenAPI document has beside the routes: what they share, and the shapes of the bodies
//! that are streamed or come from the engine, and so have no type of their own here.
#![expect(dead_code, reason = "these types only lend their shape to the document")]

use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme};
use utoipa::openapi::{Content, Info, OpenApi, Ref, ResponseBuilder};
use utoipa::{PartialSchema, ToSchema};

use super::reply::PROBLEM;
use crate::model::{Place, ReplaySummary};
use crate::problem::ProblemDocument;
use crate::replay::{TraceError, TraceInstant, TraceReaction};

const KEY: &str = "key";

pub(super) fn complete(mut document: OpenApi) -> String {
    document.info = Info::new("Lockstep", env!("CARGO_PKG_VERSION"));
    document.info.description = Some(env!("CARGO_PKG_DESCRIPTION").to_owned());

    let components = document.components.get_or_insert_default();
    let mut schemas = vec![(ProblemDocument::name().into_owned(), ProblemDocument::schema())];
    ProblemDocument::schemas(&mut schemas);
    components.schemas.extend(schemas);
    components.add_security_scheme(KEY, SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer)));
    // A service that has no keys asks for none.
    let with_key = SecurityRequirement::new(KEY, Vec::<String>::new());
    document.security = Some(vec![with_key, SecurityRequirement::default()]);

    let problem = ResponseBuilder::new()
        .description("An error, which `code` names. 429 and 503 come with `Retry-After`.")
        .content(PROBLEM, Content::new(Some(Ref::from_schema_name(ProblemDocument::name()))))
        .build();
    for path in document.paths.paths.values_mut() {
        let all = [&mut path.get, &mut path.post, &mut path.put, &mut path.patch, &mut path.delete];
        for operation in all.into_iter().flatten() {
            operation.responses.responses.insert("default".to_owned(), problem.clone().into());
        }
    }
    document.to_pretty_json().expect("the document is plain data")
}

#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
pub(super) struct Binary(Vec<u8>);

#[derive(ToSchema)]
pub(super) struct Traces {
    traces: Vec<Vec<TraceInstant>>,
}

#[derive(ToSchema)]
#[serde(untagged)]
pub(super) enum ReplayReply {
    Results(TraceResults),
    Summary(Box<ReplaySummary>),
}

#[derive(ToSchema)]
pub(super) struct TraceResults {
    traces: Vec<TraceResult>,
}

#[derive(ToSchema)]
struct TraceResult {
    /// Those that succeeded.
    reactions: Vec<TraceReaction<'static>>,
    error: Option<TraceError>,
}

#[derive(ToSchema)]
pub(super) struct Explanation {
    /// Spelled as in traces: `O`, `Level(7)`.
    outputs: Vec<String>,
    error: Option<Failure>,
    /// In order. A stuck instant has those up to where it sticks.
    microsteps: Vec<Microstep>,
    /// Why there are none, or that the list is cut short.
    microsteps_note: Option<String>,
    /// One for each incarnation of the signal that was asked about.
    chains: Vec<Chain>,
    /// Of a stuck instant: a test, an emitter that it waits for, a test that holds that one up, …
    cycle: Vec<Link>,
}

#[derive(ToSchema)]
struct Failure {
    code: String,
    message: String,
    places: Vec<Place>,
}

#[derive(ToSchema)]
struct Microstep {
    rule: String,
    effect: String,
    /// Whether control passes here, as against dead code being ruled out.
    executed: bool,
    place: Option<Place>,
    /// The signals that this step decides.
    signals: Vec<Decided>,
}

#[derive(ToSchema)]
struct Decided {
    signal: String,
    present: bool,
}

#[derive(ToSchema)]
struct Chain {
    signal: String,
    /// `present`, `absent` or `unknown`.
    status: String,
    /// A tree in preorder: a deeper cause is a reason for the one above.
    causes: Vec<Cause>,
}

#[derive(ToSchema)]
struct Cause {
    depth: u32,
    text: String,
    place: Option<Place>,
}

#[derive(ToSchema)]
struct Link {
    /// `test`, `read` or `emitter`.
    role: String,
    signal: String,
    text: String,
    place: Option<Place>,
}
