use std::collections::BTreeMap;
use std::str::FromStr;

use lockstep_trace::Format;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Place, Start};
use crate::Problem;
use crate::problem::quoted;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TraceFormat {
    /// One document: `{"traces": […]}`.
    Json,
    Trace(Format),
}

impl TraceFormat {
    pub fn media_type(self) -> &'static str {
        match self {
            TraceFormat::Json => "application/json",
            TraceFormat::Trace(format) => format.media_type(),
        }
    }
}

impl FromStr for TraceFormat {
    type Err = Problem;

    fn from_str(name: &str) -> Result<TraceFormat, Problem> {
        if name.eq_ignore_ascii_case("json") {
            return Ok(TraceFormat::Json);
        }
        name.parse().map(TraceFormat::Trace).map_err(|_| {
            let all = Format::ALL.map(Format::name).join(", ");
            Problem::invalid(format!("{} is not a format; there are json, {all}", quoted(name)))
        })
    }
}

#[derive(Clone, Debug, Default)]
pub struct ReplayOptions {
    /// `None` leaves it to the content.
    pub input: Option<TraceFormat>,
    /// `None` gives the summary alone.
    pub output: Option<TraceFormat>,
    pub start: Start,
    /// Check every reaction against the reference before giving it out.
    pub validate: bool,
    /// Find which pauses and emits are never reached.
    pub coverage: bool,
    /// The encoding of text with no byte-order mark, if it is known.
    pub charset: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(as = Summary)]
pub struct ReplaySummary {
    pub traces: u64,
    /// Failed ones included.
    pub reactions: u64,
    /// How often each output was present.
    pub outputs: BTreeMap<String, u64>,
    /// How many traces ended in an error.
    pub failed: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_failure: Option<Finding>,
    /// How many reactions have a result stated in the input.
    pub compared: u64,
    /// How many traces depart from their stated results.
    pub differing: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_difference: Option<Finding>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coverage: Option<CoverageView>,
    /// What was guessed in reading the input.
    pub warnings: Vec<String>,
}

/// Something about one instant, in the trace with the lowest number that has any such.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Finding {
    pub trace: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// Counted from the start of the trace.
    pub instant: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u64>,
    /// The error's code, or `difference`.
    pub code: String,
    pub detail: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Coverage)]
pub struct CoverageView {
    pub pauses: u64,
    pub emits: u64,
    pub unreached_pauses: Vec<Place>,
    pub unreached_emits: Vec<Place>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Job)]
pub struct JobView {
    pub id: String,
    pub program: String,
    pub status: JobStatus,
    pub chunks: u64,
    pub chunks_done: u64,
    pub submitted_unix_millis: u64,
    /// Why it failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// Of a job that is done. Lists leave it out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub summary: Option<ReplaySummary>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum JobStatus {
    Running,
    Done,
    Cancelled,
    Failed,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct JobList {
    /// Oldest first.
    pub jobs: Vec<JobView>,
}
