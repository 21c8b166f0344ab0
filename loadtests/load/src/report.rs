//! What a run came to.

use std::fmt;
use std::time::Duration;

use anyhow::{Result, bail};
use hdrhistogram::Histogram;
use serde_json::{Value as Json, json};

use crate::ledger::Checked;

const PERCENTILES: [(&str, f64); 5] =
    [("p50", 0.5), ("p90", 0.9), ("p99", 0.99), ("p99.9", 0.999), ("max", 1.0)];

#[derive(Clone, Debug)]
pub struct Report {
    pub elapsed: Duration,
    /// Requests that were answered, and not shed.
    pub requests: u64,
    /// Replies to reactions. Each was checked.
    pub reactions: u64,
    /// Reactions that failed, as the engine says that they must.
    pub failed: u64,
    /// Requests that the service refused for lack of room. They have no part in the latency.
    pub shed: u64,
    /// Requests of a fixed schedule for which there was no time. They count as late.
    pub unsent: u64,
    pub wrong: u64,
    pub first_wrong: Option<String>,
    /// Nanoseconds, to three digits.
    latency: Histogram<u64>,
}

impl Default for Report {
    fn default() -> Report {
        Report {
            elapsed: Duration::ZERO,
            requests: 0,
            reactions: 0,
            failed: 0,
            shed: 0,
            unsent: 0,
            wrong: 0,
            first_wrong: None,
            latency: Histogram::new(3).expect("three digits are within the limit"),
        }
    }
}

impl Report {
    pub fn requests_per_second(&self) -> f64 {
        self.requests as f64 / self.elapsed.as_secs_f64()
    }

    pub fn reactions_per_second(&self) -> f64 {
        self.reactions as f64 / self.elapsed.as_secs_f64()
    }

    /// The latency that this fraction of the requests kept within.
    pub fn latency(&self, quantile: f64) -> Duration {
        Duration::from_nanos(self.latency.value_at_quantile(quantile))
    }

    pub fn ensure_right(&self) -> Result<()> {
        match &self.first_wrong {
            Some(first) => bail!("{} of the replies were wrong; one was at {first}", self.wrong),
            None => Ok(()),
        }
    }

    /// Takes in a run that came before or after this one.
    pub fn add(&mut self, other: &Report) {
        self.elapsed += other.elapsed;
        self.requests += other.requests;
        self.reactions += other.reactions;
        self.failed += other.failed;
        self.shed += other.shed;
        self.unsent += other.unsent;
        self.wrong += other.wrong;
        self.first_wrong = self.first_wrong.take().or_else(|| other.first_wrong.clone());
        self.latency.add(&other.latency).expect("the histogram grows as needed");
    }

    pub(crate) fn record(&mut self, latency: Duration) {
        self.latency.record(latency.as_nanos() as u64).expect("the histogram grows as needed");
    }

    pub(crate) fn with(self, checked: Checked) -> Report {
        let Checked { replies, failed, wrong, first_wrong } = checked;
        Report { reactions: replies, failed, wrong, first_wrong, ..self }
    }

    pub fn to_json(&self) -> Json {
        let micros = |quantile| json!(self.latency(quantile).as_nanos() as f64 / 1e3);
        let latency = PERCENTILES.map(|(name, quantile)| (name.to_owned(), micros(quantile)));
        json!({
            "seconds": self.elapsed.as_secs_f64(),
            "requests": self.requests, "requests_per_second": self.requests_per_second(),
            "reactions": self.reactions, "reactions_per_second": self.reactions_per_second(),
            "failed": self.failed, "shed": self.shed, "unsent": self.unsent,
            "wrong": self.wrong, "first_wrong": self.first_wrong,
            "latency_micros": Json::Object(latency.into_iter().collect()),
        })
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Report { requests, reactions, failed, shed, unsent, wrong, .. } = self;
        let rate = self.requests_per_second();
        writeln!(f, "time       {:.2?}", self.elapsed)?;
        writeln!(f, "requests   {requests} ({rate:.0}/s), {shed} shed, {unsent} unsent")?;
        let rate = self.reactions_per_second();
        writeln!(
            f,
            "reactions  {reactions} ({rate:.0}/s), {failed} rightly failed, {wrong} wrong"
        )?;
        let latency = PERCENTILES.map(|(name, at)| format!("{name} {:.1?}", self.latency(at)));
        write!(f, "latency    {}", latency.join(", "))
    }
}
