use bytes::Bytes;
use lockstep_kernel::Value;
use serde::{Deserialize, Serialize, Serializer};
use utoipa::ToSchema;

use super::{Place, base64};

#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewSession {
    pub program: String,
    /// Up to 256 bytes, with no `/` and no control character. By default one is made up.
    pub id: Option<String>,
    /// 1 by default, or as many as the snapshot has.
    #[schema(minimum = 1)]
    pub instances: Option<u64>,
    /// Where to start. A snapshot of one instance is copied to all.
    #[serde(default, deserialize_with = "base64::optional")]
    #[schema(value_type = Option<String>, content_encoding = "base64url")]
    pub snapshot: Option<Bytes>,
}

/// Sessions of one program, all alike: so many, or with these ids.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewSessions {
    pub program: String,
    pub count: Option<usize>,
    pub ids: Option<Vec<String>>,
    #[schema(minimum = 1)]
    pub instances: Option<u64>,
    #[serde(default, deserialize_with = "base64::optional")]
    #[schema(value_type = Option<String>, content_encoding = "base64url")]
    pub snapshot: Option<Bytes>,
}

/// The sessions with these ids, or else all those of a program.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Selection {
    /// An id that names no session is passed over.
    pub ids: Option<Vec<String>>,
    pub program: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Running,
    /// Every instance has terminated.
    Terminated,
}

impl Status {
    pub(crate) fn of(is_terminated: bool) -> Status {
        if is_terminated { Status::Terminated } else { Status::Running }
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Session)]
pub struct SessionView {
    pub id: String,
    pub program: String,
    /// The number of its next reaction, from 0.
    pub instant: u64,
    pub status: Status,
    pub instances: u64,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct SessionPage {
    pub sessions: Vec<SessionView>,
    /// Pass it as `after` for the next page. The last page has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next: Option<String>,
}

/// One instance, between two reactions.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = State)]
pub struct StateView {
    pub instant: u64,
    pub status: Status,
    /// The statements at which control rests.
    pub pauses: Vec<Place>,
    /// The variables and valued signals that are in scope and have a value.
    pub values: Vec<HeldValue>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct HeldValue {
    /// `x` for a variable, `?S` for a signal.
    pub name: String,
    #[serde(serialize_with = "json_value")]
    #[schema(value_type = super::JsonValue)]
    pub value: Value,
}

fn json_value<S: Serializer>(value: &Value, serializer: S) -> Result<S::Ok, S::Error> {
    lockstep_trace::json::to_json(value).serialize(serializer)
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Snapshot {
    pub program: String,
    pub instant: u64,
    pub instances: u64,
    #[serde(with = "base64")]
    #[schema(value_type = String, content_encoding = "base64url")]
    pub snapshot: Bytes,
}

/// The state from which a replay or an explanation starts.
#[derive(Clone, Debug, Default)]
pub enum Start {
    #[default]
    Initial,
    Snapshot(Bytes),
    /// The present state of a session, which stays as it is.
    Session(String),
}
