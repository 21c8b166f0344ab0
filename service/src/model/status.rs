use serde::Serialize;
use utoipa::ToSchema;

/// The figures of this node. Counts are totals since it started.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Stats {
    pub uptime_seconds: f64,
    pub ready: bool,
    pub sessions: u64,
    pub instances: u64,
    pub in_flight: u64,
    pub reactions: u64,
    pub validation: ValidationStats,
    pub programs: Vec<ProgramStats>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct ValidationStats {
    pub checked: u64,
    pub mismatches: u64,
    /// Samples for which the queue had no room.
    pub skipped: u64,
    pub queued: u64,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct ProgramStats {
    pub id: String,
    pub name: String,
    pub sessions: u64,
    pub reactions: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deadline_micros: Option<u64>,
    pub deadline_misses: u64,
    pub suspect: bool,
    /// Reactions that the reference has checked.
    pub validated: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub latency: Option<Latency>,
}

/// Of the requests for single, batch and matrix reactions in the last 30 to 60 seconds, within 1%.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Latency {
    pub count: u64,
    pub p50_micros: f64,
    pub p99_micros: f64,
    pub p999_micros: f64,
    pub max_micros: f64,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct ReproducerList {
    pub reproducers: Vec<ReproducerView>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Reproducer)]
pub struct ReproducerView {
    pub id: String,
    pub program: String,
}
