//! One JetStream stream, read from its leader.

use std::collections::BTreeMap;

use async_nats::HeaderMap;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use bytes::Bytes;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use super::link::{ATTEMPT, Fault, Link, code, persist};
use crate::{Error, Result};

#[derive(Clone)]
pub struct Log {
    pub link: Link,
    pub name: String,
}

#[derive(Deserialize)]
struct Info {
    #[serde(default)]
    total: usize,
    config: InfoConfig,
    state: InfoState,
    cluster: Option<InfoCluster>,
}

#[derive(Deserialize)]
struct InfoConfig {
    /// Negative for no limit.
    max_msgs: i64,
}

#[derive(Deserialize)]
struct InfoState {
    messages: u64,
    #[serde(default)]
    subjects: BTreeMap<String, IgnoredAny>,
}

#[derive(Deserialize)]
struct InfoCluster {
    leader: Option<String>,
}

impl Log {
    /// The sequence number and payload of a subject's last message. This is never a direct get,
    /// which any replica may answer.
    pub async fn last(&self, subject: &str) -> Result<Option<(u64, Bytes)>> {
        self.get(json!({ "last_by_subj": subject })).await
    }

    /// Removes a subject's messages, oldest first: nats-server 2.9 loses track of a subject whose
    /// newest message is removed before the others.
    pub async fn remove_subject(&self, subject: &str) -> Result<()> {
        let mut from = 1;
        while let Some((found, _)) =
            self.get(json!({ "next_by_subj": subject, "seq": from })).await?
        {
            self.remove(found).await?;
            from = found + 1;
        }
        Ok(())
    }

    async fn get(&self, body: Value) -> Result<Option<(u64, Bytes)>> {
        #[derive(Deserialize)]
        struct Reply {
            message: Message,
        }
        #[derive(Deserialize)]
        struct Message {
            seq: u64,
            #[serde(default)]
            data: String,
        }
        let get = || async {
            match self.link.api::<Reply>("STREAM.MSG.GET", &self.name, &body, ATTEMPT).await {
                Err(fault) if fault.is(&[code::NO_MESSAGE]) => Ok(None),
                reply => reply.map(Some),
            }
        };
        let Some(Reply { message }) = persist(get).await? else { return Ok(None) };
        let payload = BASE64_STANDARD.decode(message.data);
        Ok(Some((message.seq, payload.map_err(|error| Error::Corrupt(error.to_string()))?.into())))
    }

    /// Removes one message, if it is still there.
    pub async fn remove(&self, sequence: u64) -> Result<()> {
        let body = json!({ "seq": sequence, "no_erase": true });
        let remove = || async {
            match self.link.api::<IgnoredAny>("STREAM.MSG.DELETE", &self.name, &body, ATTEMPT).await
            {
                Err(fault) if fault.is(&[code::NO_SEQUENCE, code::DELETE_FAILED]) => Ok(()),
                reply => reply.map(drop),
            }
        };
        Ok(persist(remove).await?)
    }

    /// Adds a message at least once.
    pub async fn append(&self, subject: &str, payload: Bytes) -> Result<u64, Fault> {
        Ok(persist(|| self.link.publish(subject, HeaderMap::new(), payload.clone())).await?.seq)
    }

    async fn info(&self, filter: &str, offset: usize) -> Result<Info> {
        let body = json!({ "subjects_filter": filter, "offset": offset });
        let ask = || async {
            let info: Info = self.link.api("STREAM.INFO", &self.name, &body, 3 * ATTEMPT).await?;
            // While there is no leader, a replica answers from its own copy.
            match &info.cluster {
                Some(InfoCluster { leader: None }) => Err(Fault::Undelivered("no stream leader")),
                _ => Ok(info),
            }
        };
        Ok(persist(ask).await?)
    }

    pub async fn message_count(&self) -> Result<u64> {
        Ok(self.info("", 0).await?.state.messages)
    }

    /// How many more messages the stream takes.
    pub async fn room(&self) -> Result<u64> {
        let Info { config, state, .. } = self.info("", 0).await?;
        Ok(u64::try_from(config.max_msgs).unwrap_or(u64::MAX).saturating_sub(state.messages))
    }

    /// The subjects in use that match `filter`, in order.
    pub async fn subjects(&self, filter: &str) -> Result<Vec<String>> {
        let mut subjects = Vec::new();
        loop {
            let Info { total, state, .. } = self.info(filter, subjects.len()).await?;
            let is_last =
                state.subjects.is_empty() || subjects.len() + state.subjects.len() >= total;
            subjects.extend(state.subjects.into_keys());
            if is_last {
                return Ok(subjects);
            }
        }
    }
}
