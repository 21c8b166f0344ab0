//! Keys with compare-and-set, on a stream that keeps the last message of each subject.
//!
//! Two things that JetStream seems to promise need help on nats-server 2.9:
//!
//! - A replicated stream checks `Nats-Expected-Last-Subject-Sequence` before it replicates a
//!   message, so two writes in flight together both pass. Message ids are checked afterwards, in
//!   log order. So a write's message id is the revision that it replaces: each has one successor.
//! - A new leader answers reads before it has applied its whole log. So a read that must be
//!   current follows a write, the [barrier](Table::barrier).
//!
//! A third, that a refused write leaves no trace, is the subject of [`super::claims`].

use std::sync::atomic::Ordering::Relaxed;

use async_nats::HeaderMap;
use async_nats::header::{NATS_EXPECTED_LAST_SUBJECT_SEQUENCE, NATS_MESSAGE_ID};
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use serde_json::json;
use tokio::sync::Mutex;
use tokio::time::{Duration, Instant};

use super::link::{Fault, Link, Patience, code, persist};
use super::log::Log;
use super::parts::Parts;
use crate::records::{decode, encode};
use crate::{Error, Result, Revision};

/// How long JetStream remembers a message id: far longer than a write can be in flight.
const DUPLICATE_WINDOW: Duration = Duration::from_secs(120);

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Value {
    pub label: String,
    pub inline: Bytes,
    pub parts: Option<Parts>,
}

/// The payload of a key's message.
#[derive(Serialize, Deserialize)]
struct Envelope {
    /// Random, so that a writer can recognise its write.
    writer: u64,
    replaces: u64,
    /// `None` marks a deletion, until the message is removed.
    value: Option<Value>,
}

/// A key's current value.
pub struct Head {
    pub revision: Revision,
    pub value: Value,
}

/// A revision is a sequence number, and a bit that tells its successor to remove its parts.
fn revision(sequence: u64, value: &Value) -> Revision {
    Revision::from_u64(sequence << 1 | u64::from(value.parts.is_some()))
}

pub fn has_parts(revision: Revision) -> bool {
    revision.as_u64() & 1 == 1
}

pub struct Table {
    pub log: Log,
    /// What every subject starts with, dot included.
    root: String,
    /// When the last barrier started, and how it ended.
    last_barrier: Mutex<Option<(Instant, Result<()>)>>,
}

impl Table {
    pub fn new(link: Link, name: &str) -> Table {
        let root = format!("{}.{name}.", link.prefix);
        let log = Log { name: format!("{}_{name}", link.prefix), link };
        Table { log, root, last_barrier: Mutex::new(None) }
    }

    /// A `max_age` of zero keeps values for ever.
    pub async fn ensure(&self, max_age: Duration) -> Result<()> {
        let config = json!({
            "subjects": [self.subject(">")],
            "max_msgs_per_subject": 1,
            "max_age": max_age.as_nanos() as u64,
            "duplicate_window": DUPLICATE_WINDOW.as_nanos() as u64,
        });
        self.log.link.ensure_stream(&self.log.name, config).await
    }

    pub fn subject(&self, key: &str) -> String {
        format!("{}{key}", self.root)
    }

    /// The keys that match `filter`, in order. Some may have just been deleted.
    pub async fn keys(&self, filter: &str) -> Result<Vec<String>> {
        let subjects = self.log.subjects(&self.subject(filter)).await?;
        Ok(subjects.into_iter().map(|mut subject| subject.split_off(self.root.len())).collect())
    }

    /// One attempt to pass a message through the stream. A full stream can still be read.
    pub async fn probe(&self) -> Result<(), Fault> {
        match self.log.link.publish(&self.subject("barrier"), HeaderMap::new(), Bytes::new()).await
        {
            Err(fault) if !fault.is(&code::OUT_OF_ROOM) => Err(fault),
            _ => Ok(()),
        }
    }

    /// Makes later reads see every write acknowledged before now. Concurrent callers share one.
    pub async fn barrier(&self) -> Result<()> {
        let asked = Instant::now();
        let mut last = self.last_barrier.lock().await;
        match &*last {
            Some((started, result)) if *started > asked => result.clone(),
            _ => {
                let started = Instant::now();
                let result = persist(|| self.probe()).await.map_err(Error::from);
                // A failure also answers those who came while it was trying.
                let covers = if result.is_ok() { started } else { Instant::now() };
                last.insert((covers, result)).1.clone()
            }
        }
    }

    async fn envelope(&self, key: &str) -> Result<Option<(u64, Envelope)>> {
        let message = self.log.last(&self.subject(key)).await?;
        message.map(|(sequence, payload)| Ok((sequence, decode(&payload)?))).transpose()
    }

    /// Reads a key, and clears away the mark of a deletion if it finds one.
    pub async fn head(&self, key: &str) -> Result<Option<Head>> {
        let Some((sequence, envelope)) = self.envelope(key).await? else { return Ok(None) };
        let Some(value) = envelope.value else {
            return self.log.remove(sequence).await.map(|()| None);
        };
        Ok(Some(Head { revision: revision(sequence, &value), value }))
    }

    /// Sets or deletes a key that is at `expected`, or absent for [`Revision::NONE`].
    pub async fn swap(
        &self,
        key: &str,
        expected: Revision,
        value: Option<Value>,
    ) -> Result<Revision> {
        let envelope =
            Envelope { writer: fastrand::u64(..), replaces: expected.as_u64() >> 1, value };
        let mut result = self.publish(key, &envelope).await;
        // The mark of a deletion may have been in the way.
        if result == Err(Error::Conflict)
            && expected == Revision::NONE
            && self.head(key).await?.is_none()
        {
            result = self.publish(key, &envelope).await;
        }
        match (result?, &envelope.value) {
            (Some(sequence), Some(value)) => Ok(revision(sequence, value)),
            (mark, _) => {
                if let Some(mark) = mark {
                    // The next reader clears it otherwise.
                    let _ = self.log.remove(mark).await;
                }
                Ok(Revision::NONE)
            }
        }
    }

    /// Gives the message's sequence number, or `None` for a deletion whose mark is gone already.
    async fn publish(&self, key: &str, envelope: &Envelope) -> Result<Option<u64>> {
        let (subject, payload) = (self.subject(key), encode(envelope));
        let creates = envelope.replaces == 0;
        let patience = Patience::new();
        // Whether an earlier attempt may have been applied, or may yet be.
        let mut in_doubt = false;
        let mut is_first = true;
        loop {
            let send = async {
                self.take_turn(&subject, envelope.replaces, std::mem::take(&mut is_first)).await?;
                self.log.link.publish(&subject, envelope.headers(), payload.clone()).await
            };
            let sent = send.await;
            let fault = match sent {
                Ok(ack) if !ack.duplicate || creates => return Ok(Some(ack.seq)),
                Ok(_) => None,
                Err(fault) => Some(fault).filter(|fault| !fault.is(&code::OVERTAKEN)),
            };
            match &fault {
                None if !in_doubt => return Err(Error::Conflict),
                None => {
                    if let Some(outcome) = self.find_outcome(key, envelope).await {
                        return outcome;
                    }
                }
                Some(Fault::Undelivered(_)) => {}
                Some(fault) => in_doubt |= !fault.is(&code::OUT_OF_ROOM),
            }
            let is_full = fault.as_ref().is_some_and(|fault| fault.is(&code::OUT_OF_ROOM));
            if is_full || !patience.wait().await {
                return Err(fault.filter(|_| !in_doubt).map_or(Error::OutcomeUnknown, Error::from));
            }
        }
    }

    /// Where claims are needed, fails unless the write is sure to be either stored or refused
    /// before it is replicated. Only a first attempt to replace a value can rely on the leader for
    /// that: a creation is never checked early, and a later attempt may meet a new leader.
    async fn take_turn(&self, subject: &str, replaces: u64, is_first: bool) -> Result<(), Fault> {
        let link = &self.log.link;
        if !link.needs_claims.load(Relaxed) {
            return Ok(());
        }
        let is_claimed = link.claim(&format!("{subject}.{replaces}")).await?;
        if is_claimed && is_first && replaces != 0 {
            return Ok(());
        }
        let last = async {
            self.barrier().await.ok()?;
            self.log.last(subject).await.ok()
        };
        match last.await.map(|last| last.map_or(0, |(sequence, _)| sequence)) {
            None => Err(Fault::Undelivered("JetStream is not serving")),
            Some(sequence) if sequence != replaces => Err(Fault::overtaken()),
            Some(_) if is_claimed => Ok(()),
            Some(_) => Err(Fault::Undelivered("another node is writing the same thing")),
        }
    }

    /// Finds out what became of a write whose reply was lost. `None` if it is still undecided.
    async fn find_outcome(&self, key: &str, mine: &Envelope) -> Option<Result<Option<u64>>> {
        self.barrier().await.ok()?;
        Some(match self.envelope(key).await.ok()? {
            Some((sequence, found)) if found.writer == mine.writer => Ok(Some(sequence)),
            Some((sequence, _)) if sequence == mine.replaces => return None,
            Some((_, found)) if found.replaces == mine.replaces => Err(Error::Conflict),
            None if mine.replaces == 0 => return None,
            None if mine.value.is_none() => Ok(None),
            // Others have written since, over whichever write won.
            _ => Err(Error::OutcomeUnknown),
        })
    }
}

impl Envelope {
    fn headers(&self) -> HeaderMap {
        let id = match self.replaces {
            0 => format!("new-{:x}", self.writer),
            replaces => replaces.to_string(),
        };
        let mut headers = HeaderMap::new();
        headers.insert(NATS_MESSAGE_ID, id);
        headers.insert(NATS_EXPECTED_LAST_SUBJECT_SEQUENCE, self.replaces.to_string());
        headers
    }
}
