//! Keeping simultaneous writes to one key out of a replicated stream, before nats-server 2.11.
//!
//! Those servers refuse the loser of a race only after replicating it, and count such refusals in
//! memory until their next snapshot. A replica that crashes in between forgets the count, and
//! stores that many of the last messages again, which brings old values back.
//!
//! So the race is run on another stream, whose contents do not matter: a writer first claims what
//! it replaces, as a message id that JetStream remembers for a few seconds. The compare-and-set
//! still decides; a claim only keeps it from being contested.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use async_nats::HeaderMap;
use async_nats::header::NATS_MESSAGE_ID;
use bytes::Bytes;
use serde_json::json;

use super::link::{Fault, Link, code};
use crate::Result;

/// Longer than a write waits for its reply. A node that dies holds up a key for this long.
const CLAIM_TIME: Duration = Duration::from_secs(4);

fn refuses_after_replicating(version: &str) -> bool {
    let mut numbers = version.split('.').map(|number| number.parse::<u32>().unwrap_or(0));
    (numbers.next(), numbers.next()) < (Some(2), Some(11))
}

impl Link {
    fn claims_subject(&self) -> String {
        format!("{}.claims", self.prefix)
    }

    /// Finds out whether these servers need claims, and creates their stream if so.
    pub async fn prepare_claims(&self) -> Result<()> {
        let server = self.client.server_info();
        let needed = server.cluster.is_some() && refuses_after_replicating(&server.version);
        if needed {
            let config = json!({
                "subjects": [self.claims_subject()],
                "max_age": CLAIM_TIME.as_nanos() as u64,
                "duplicate_window": CLAIM_TIME.as_nanos() as u64,
            });
            self.ensure_stream(&format!("{}_claims", self.prefix), config).await?;
        }
        if self.needs_claims.swap(needed, Relaxed) != needed && needed {
            let version = server.version;
            tracing::warn!(
                version,
                "use nats-server 2.11 or later: this one is slower and less safe"
            );
        }
        Ok(())
    }

    /// Says whether nobody else has claimed `what` lately.
    pub async fn claim(&self, what: &str) -> Result<bool, Fault> {
        let mut headers = HeaderMap::new();
        headers.insert(NATS_MESSAGE_ID, what);
        match self.publish(&self.claims_subject(), headers, Bytes::new()).await {
            Ok(ack) => Ok(!ack.duplicate),
            Err(fault) if fault.is(&code::OVERTAKEN) => Ok(false),
            Err(fault) if fault.is(&code::OUT_OF_ROOM) => Err(fault),
            Err(_) => Err(Fault::Undelivered("JetStream is not serving")),
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn versions_compare_as_numbers() {
        let versions = ["2.9.10", "2.10.29", "2.11.0-RC.1", "2.100.0", "3.0.0", ""];
        let verdicts = versions.map(super::refuses_after_replicating);
        assert_eq!(verdicts, [true, true, false, false, false, true]);
    }
}
