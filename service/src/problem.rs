//! Why a request failed, in terms that both protocols can carry.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use lockstep_engine::unstable::{CompileError, FormatError, ReactionError};
use lockstep_kernel::{Failure, Kernel};
use lockstep_store::Error as StoreError;
use lockstep_trace::SignalError;
use serde::{Serialize, Serializer};
use utoipa::ToSchema;

use crate::model::{Diagnostic, Place};

/// The class of a problem, which decides its HTTP status and its gRPC code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Invalid,
    Unauthenticated,
    Forbidden,
    NotFound,
    MethodNotAllowed,
    Timeout,
    Exists,
    Conflict,
    TooLarge,
    Unsupported,
    Unprocessable,
    Exhausted,
    Internal,
    Unavailable,
    StoreFull,
}

impl Kind {
    pub fn http_status(self) -> u16 {
        match self {
            Kind::Invalid => 400,
            Kind::Unauthenticated => 401,
            Kind::Forbidden => 403,
            Kind::NotFound => 404,
            Kind::MethodNotAllowed => 405,
            Kind::Timeout => 408,
            Kind::Exists | Kind::Conflict => 409,
            Kind::TooLarge => 413,
            Kind::Unsupported => 415,
            Kind::Unprocessable => 422,
            Kind::Exhausted => 429,
            Kind::Internal => 500,
            Kind::Unavailable => 503,
            Kind::StoreFull => 507,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Problem(Arc<ProblemDocument>);

/// An error, in the form of RFC 9457.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Problem)]
pub(crate) struct ProblemDocument {
    #[serde(skip)]
    kind: Kind,
    /// `urn:lockstep:` and the code.
    r#type: String,
    title: String,
    status: u16,
    /// The stable name of this kind of error, such as `non-constructive`.
    #[schema(value_type = String)]
    code: Cow<'static, str>,
    detail: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    request_id: Option<String>,
    /// The number of the session's next reaction, or of the instant at which a trace failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    instant: Option<u64>,
    /// The compiler's errors and warnings.
    #[serde(skip_serializing_if = "Vec::is_empty", default)]
    diagnostics: Vec<Diagnostic>,
    /// The places in the source that `detail` names.
    #[serde(skip_serializing_if = "Vec::is_empty", default)]
    places: Vec<Place>,
    /// The signals that a non-constructive reaction leaves unknown.
    #[serde(skip_serializing_if = "Vec::is_empty", default)]
    unknown: Vec<String>,
}

/// serde names the Rust type that it expected.
fn in_json_terms(message: String) -> String {
    let Some((found, rest)) = message.rsplit_once(", expected ") else { return message };
    let (expected, position) = rest.split_at(rest.rfind(" at line ").unwrap_or(rest.len()));
    let expected = match expected {
        "u64" | "usize" => "a whole number that is not negative",
        "u32" => "a whole number from 0 to 4294967295",
        "a sequence" => "a list",
        _ if expected.starts_with("struct ") => "an object",
        _ => return message,
    };
    format!("{found}, expected {expected}{position}")
}

impl Problem {
    pub fn new(kind: Kind, code: &'static str, detail: impl Into<String>) -> Problem {
        let mut title = code.replace('-', " ");
        title[..1].make_ascii_uppercase();
        Problem(Arc::new(ProblemDocument {
            kind,
            r#type: format!("urn:lockstep:{code}"),
            title,
            status: kind.http_status(),
            code: code.into(),
            detail: detail.into(),
            request_id: None,
            instant: None,
            diagnostics: Vec::new(),
            places: Vec::new(),
            unknown: Vec::new(),
        }))
    }

    pub fn kind(&self) -> Kind {
        self.0.kind
    }

    pub fn code(&self) -> &str {
        &self.0.code
    }

    pub fn detail(&self) -> &str {
        &self.0.detail
    }

    pub fn instant(&self) -> Option<u64> {
        self.0.instant
    }

    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0.diagnostics
    }

    pub fn places(&self) -> &[Place] {
        &self.0.places
    }

    pub fn unknown(&self) -> &[String] {
        &self.0.unknown
    }

    /// The seconds after which the same request may succeed.
    pub fn retry_after(&self) -> Option<u32> {
        matches!(self.kind(), Kind::Exhausted | Kind::Unavailable).then_some(1)
    }

    fn with(mut self, change: impl FnOnce(&mut ProblemDocument)) -> Problem {
        change(Arc::make_mut(&mut self.0));
        self
    }

    pub(crate) fn at_instant(self, instant: u64) -> Problem {
        self.with(|problem| problem.instant = Some(instant))
    }

    pub(crate) fn of_request(self, id: impl fmt::Display) -> Problem {
        self.with(|problem| problem.request_id = Some(id.to_string()))
    }

    /// Says in which part of the request the problem lies.
    pub(crate) fn within(self, part: impl fmt::Display) -> Problem {
        self.with(|problem| problem.detail = format!("{part}: {}", problem.detail))
    }

    pub(crate) fn invalid(detail: impl Into<String>) -> Problem {
        Problem::new(Kind::Invalid, "invalid-request", detail)
    }

    pub(crate) fn too_large(detail: impl Into<String>) -> Problem {
        Problem::new(Kind::TooLarge, "too-large", detail)
    }

    pub(crate) fn wrong_shape(detail: impl Into<String>) -> Problem {
        Problem::new(Kind::Unprocessable, "wrong-shape", detail)
    }

    pub(crate) fn internal(detail: impl fmt::Display) -> Problem {
        Problem::new(Kind::Internal, "internal", detail.to_string())
    }

    /// `code` is `session-not-found` or the like.
    pub(crate) fn not_found(code: &'static str, id: &str) -> Problem {
        let what = code.trim_end_matches("-not-found");
        Problem::new(Kind::NotFound, code, format!("there is no {what} {}", quoted(id)))
    }

    pub(crate) fn malformed_json(error: &serde_json::Error) -> Problem {
        let cause: String = in_json_terms(error.to_string()).chars().take(400).collect();
        let code = if error.is_data() { "invalid-request" } else { "malformed-json" };
        Problem::new(Kind::Invalid, code, cause)
    }

    pub(crate) fn draining() -> Problem {
        Problem::new(Kind::Unavailable, "draining", "the service is shutting down")
    }

    pub(crate) fn stalled(limit: std::time::Duration) -> Problem {
        let detail = format!("the client has neither sent nor read anything for {limit:?}");
        Problem::new(Kind::Timeout, "stalled", detail)
    }

    pub(crate) fn mismatch() -> Problem {
        let detail = "the circuit and the reference semantics disagree, so the result is withheld \
                      and nothing has changed; the program is marked as suspect, and a reproducer \
                      is kept";
        Problem::new(Kind::Internal, "validation-mismatch", detail)
    }

    pub(crate) fn of_reaction(error: &ReactionError, kernel: &Kernel) -> Problem {
        if error.mismatch().is_some() {
            return Problem::mismatch();
        }
        Problem::new(Kind::Unprocessable, error.code(), error.message()).with(|problem| {
            problem.places = error.locations().iter().map(Place::from).collect();
            if let Some(Failure::NonConstructive { unknown, .. }) = error.failure() {
                problem.unknown =
                    unknown.iter().map(|id| kernel.signal(*id).name.clone()).collect();
            }
        })
    }
}

/// A client's text as a message shows it: short, and with nothing that a terminal would act on.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 80;
    let shown = &text[..text.floor_char_boundary(SHOWN)];
    format!("`{}{}`", shown.escape_debug(), if shown.len() < text.len() { "…" } else { "" })
}

impl Serialize for Problem {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.detail())
    }
}

impl std::error::Error for Problem {}

impl From<CompileError> for Problem {
    fn from(error: CompileError) -> Problem {
        let diagnostics = error.diagnostics().iter().map(Diagnostic::from).collect();
        Problem::new(Kind::Unprocessable, "invalid-program", error.to_string())
            .with(|problem| problem.diagnostics = diagnostics)
    }
}

/// Why a snapshot is refused.
impl From<FormatError> for Problem {
    fn from(error: FormatError) -> Problem {
        let (kind, code) = match error.code() {
            "snapshot-mismatch" => (Kind::Unprocessable, "snapshot-mismatch"),
            "too-large" => (Kind::TooLarge, "too-large"),
            _ => (Kind::Unprocessable, "invalid-snapshot"),
        };
        Problem::new(kind, code, error.to_string())
    }
}

impl From<SignalError> for Problem {
    fn from(error: SignalError) -> Problem {
        Problem::new(Kind::Unprocessable, error.code(), error.to_string())
    }
}

impl From<lockstep_trace::Error> for Problem {
    fn from(error: lockstep_trace::Error) -> Problem {
        match error.code() {
            "io" => std::io::Error::from(error).into(),
            code @ "malformed-trace" => Problem::new(Kind::Invalid, code, error.to_string()),
            code => Problem::new(Kind::Unprocessable, code, error.to_string()),
        }
    }
}

/// Streams carry their problems through `Read` and `Write` inside an I/O error.
impl From<std::io::Error> for Problem {
    fn from(error: std::io::Error) -> Problem {
        error.downcast::<Problem>().unwrap_or_else(|error| match error.kind() {
            std::io::ErrorKind::InvalidData => {
                Problem::new(Kind::Unprocessable, "unsupported-format", error.to_string())
            }
            _ => Problem::internal(error),
        })
    }
}

impl From<StoreError> for Problem {
    fn from(error: StoreError) -> Problem {
        let (kind, code) = match error {
            StoreError::Conflict => (Kind::Unavailable, "contended"),
            StoreError::ProgramMissing => (Kind::NotFound, "program-not-found"),
            StoreError::ProgramInUse => (Kind::Conflict, "program-in-use"),
            StoreError::OutcomeUnknown => (Kind::Unavailable, "outcome-unknown"),
            StoreError::QueueFull => (Kind::Exhausted, "queue-full"),
            StoreError::Unavailable(_) => (Kind::Unavailable, "store-unavailable"),
            StoreError::Failed(_) => (Kind::StoreFull, "store-failed"),
            _ => (Kind::Internal, "store-damaged"),
        };
        Problem::new(kind, code, error.to_string())
    }
}

/// Why the service cannot start.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct StartError(pub(crate) String);

impl StartError {
    pub(crate) fn of(what: impl fmt::Display, cause: impl fmt::Display) -> StartError {
        StartError(format!("{what}: {cause}"))
    }
}
