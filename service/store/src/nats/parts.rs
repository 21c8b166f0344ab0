//! Contents too large for one message.
//!
//! The parts are written first, under a name of their own, and the key's compare-and-set then
//! makes them its content all at once. Parts are never changed, only removed.

use std::future::ready;
use std::sync::OnceLock;
use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use serde::{Deserialize, Serialize};

use super::table::{Head, Table, Value, has_parts};
use crate::records::unix_millis;
use crate::{Error, Result, Revision};

/// Read back in base64, this still fits NATS's default limit of 1 MiB.
const MAX_PART_BYTES: usize = 512 << 10;
const PARTS_IN_FLIGHT: usize = 4;
const MAX_UPLOAD_TIME: Duration = Duration::from_secs(600);
/// Parts this old that no key refers to were left by a node that died.
pub const ORPHAN_AGE: Duration = Duration::from_secs(3600);
/// How often a reader starts again because its content was replaced under it.
const MAX_READS: usize = 8;

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Parts {
    /// When the upload began, in milliseconds, then `-` and a random number.
    name: String,
    sequences: Vec<u64>,
}

impl Table {
    fn part_bytes(&self) -> usize {
        (self.log.link.client.max_payload() / 2).clamp(1, MAX_PART_BYTES)
    }

    fn part_subject(&self, key: &str, name: &str, index: usize) -> String {
        self.subject(&format!("part.{name}.{index}.{key}"))
    }

    pub async fn upload(&self, key: &str, content: &Bytes) -> Result<Parts> {
        let started = tokio::time::Instant::now();
        let name = &format!("{}-{:x}", unix_millis(), fastrand::u64(..));
        let size = self.part_bytes();
        let mut parts = Parts { name: name.clone(), sequences: Vec::new() };
        let failure = OnceLock::<Error>::new();
        // After a failure the parts under way are still awaited, so that they can be removed.
        let mut uploads = stream::iter(0..content.len().div_ceil(size))
            .take_while(|_| ready(failure.get().is_none()))
            .map(|index| async move {
                let part = content.slice(index * size..content.len().min((index + 1) * size));
                let subject = self.part_subject(key, name, index);
                self.log.append(&subject, part).await
            })
            .buffered(PARTS_IN_FLIGHT);
        while let Some(upload) = uploads.next().await {
            match upload {
                Ok(sequence) => parts.sequences.push(sequence),
                Err(fault) => drop(failure.set(fault.into())),
            }
        }
        let error = match failure.get() {
            None if started.elapsed() < MAX_UPLOAD_TIME => return Ok(parts),
            None => Error::Unavailable("NATS is too slow for a value this large".into()),
            Some(error) => error.clone(),
        };
        self.discard(Some(&parts)).await;
        Err(error)
    }

    /// `None` if a part is gone.
    pub async fn download(&self, key: &str, parts: &Parts) -> Result<Option<Bytes>> {
        let mut downloads =
            stream::iter(0..parts.sequences.len())
                .map(|index| async move {
                    self.log.last(&self.part_subject(key, &parts.name, index)).await
                })
                .buffered(PARTS_IN_FLIGHT);
        let mut content = Vec::new();
        while let Some(part) = downloads.try_next().await? {
            let Some((_, part)) = part else { return Ok(None) };
            content.extend_from_slice(&part);
        }
        Ok(Some(content.into()))
    }

    /// What cannot be removed now is left to [`Table::remove_orphans`].
    pub async fn discard(&self, parts: Option<&Parts>) {
        let Some(parts) = parts.filter(|_| self.log.link.is_connected()) else { return };
        let _ = stream::iter(parts.sequences.clone())
            .map(Ok)
            .try_for_each_concurrent(4 * PARTS_IN_FLIGHT, |sequence| self.log.remove(sequence))
            .await;
    }

    /// [`Table::swap`] for a value with fresh parts, which are removed if it is refused.
    pub async fn commit(&self, key: &str, expected: Revision, value: Value) -> Result<Revision> {
        let parts = value.parts.clone();
        let result = self.swap(key, expected, Some(value)).await;
        if result.as_ref().is_err_and(|error| *error != Error::OutcomeUnknown) {
            self.discard(parts.as_ref()).await;
        }
        result
    }

    /// Compare-and-set of a content of any size; `None` deletes.
    pub async fn write(
        &self,
        key: &str,
        expected: Revision,
        label: &str,
        content: Option<Bytes>,
    ) -> Result<Revision> {
        let mut replaced = None;
        if has_parts(expected) {
            let head = self.head(key).await?.filter(|head| head.revision == expected);
            replaced = head.ok_or(Error::Conflict)?.value.parts;
        }
        let revision = match content {
            None => self.swap(key, expected, None).await?,
            Some(content) => {
                let mut value = Value { label: label.to_owned(), ..Value::default() };
                if content.len() > self.part_bytes() {
                    value.parts = Some(self.upload(key, &content).await?);
                } else {
                    value.inline = content;
                }
                self.commit(key, expected, value).await?
            }
        };
        self.discard(replaced.as_ref()).await;
        Ok(revision)
    }

    /// Completes a head with its content, or a newer head if the key is written meanwhile.
    pub async fn content(&self, key: &str, mut head: Head) -> Result<Option<(Head, Bytes)>> {
        for _ in 0..MAX_READS {
            let content = match &head.value.parts {
                Some(parts) => self.download(key, parts).await?,
                None => Some(head.value.inline.clone()),
            };
            if let Some(content) = content {
                return Ok(Some((head, content)));
            }
            self.barrier().await?;
            let Some(newer) = self.head(key).await? else { return Ok(None) };
            head = newer;
        }
        Err(Error::Unavailable(format!("the parts of {key} are missing or keep being replaced")))
    }

    pub async fn read(&self, key: &str) -> Result<Option<Bytes>> {
        let Some(head) = self.head(key).await? else { return Ok(None) };
        Ok(self.content(key, head).await?.map(|(_, content)| content))
    }

    /// Sets or deletes a key, whatever it holds.
    pub async fn overwrite(&self, key: &str, content: Option<Bytes>) -> Result<()> {
        super::until_no_conflict(|| async {
            self.barrier().await?;
            match self.head(key).await?.map(|head| head.revision) {
                None if content.is_none() => Ok(()),
                head => {
                    self.write(key, head.unwrap_or_default(), "", content.clone()).await.map(drop)
                }
            }
        })
        .await
    }

    /// Removes the parts older than `age` that their key does not refer to.
    pub async fn remove_orphans(&self, age: Duration) -> Result<()> {
        self.barrier().await?;
        let cutoff = unix_millis().saturating_sub(age.as_millis() as u64);
        for part in self.keys("part.>").await? {
            let [_, name, _, key] = part.splitn(4, '.').collect::<Vec<_>>()[..] else { continue };
            let began = name.split('-').next().and_then(|millis| millis.parse::<u64>().ok());
            if began.is_none_or(|began| began > cutoff) {
                continue;
            }
            let current = self.head(key).await?.and_then(|head| head.value.parts);
            if current.is_none_or(|parts| parts.name != name)
                && let Some((sequence, _)) = self.log.last(&self.subject(&part)).await?
            {
                self.log.remove(sequence).await?;
            }
        }
        Ok(())
    }
}
