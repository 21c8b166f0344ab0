//! Programs, and the rule that one with sessions cannot be deleted.
//!
//! A deleter marks the program, looks for a session of it, and deletes it only if the mark is
//! still there. A creator writes its session and then reads the program: it takes a mark off, or
//! undoes the session if the program is gone. Whatever the order, one of them sees the other.

use std::pin::pin;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};

use super::keys::{id_of, token};
use super::table::{Head, Value};
use super::{IN_FLIGHT, Nats, until_no_conflict};
use crate::{Error, Program, Result, Revision};

const DELETING: &str = "deleting";

fn key(id: &str) -> String {
    format!("program.{}", token(id))
}

impl Nats {
    async fn program_head(&self, id: &str) -> Result<Option<Head>> {
        self.current().await?.head(&key(id)).await
    }

    pub async fn put_program(&self, id: &str, blob: Bytes, settings: Bytes) -> Result<bool> {
        until_no_conflict(|| async {
            if self.program_head(id).await?.is_some() {
                return Ok(false);
            }
            let parts = Some(self.table().upload(&key(id), &blob).await?);
            let value = Value { label: String::new(), inline: settings.clone(), parts };
            self.table().commit(&key(id), Revision::NONE, value).await.map(|_| true)
        })
        .await
    }

    pub async fn program(&self, id: &str) -> Result<Option<Program>> {
        let head = self.program_head(id).await?;
        Ok(head.map(|head| Program { id: id.to_owned(), settings: head.value.inline }))
    }

    pub async fn program_blob(&self, id: &str) -> Result<Option<Bytes>> {
        self.current().await?.read(&key(id)).await
    }

    pub async fn programs(&self) -> Result<Vec<Program>> {
        let table = self.current().await?;
        let mut programs: Vec<Program> = stream::iter(table.keys("program.*").await?)
            .map(|key| async move {
                let head = table.head(&key).await?;
                Ok(head.map(|head| Program { id: id_of(&key), settings: head.value.inline }))
            })
            .buffered(IN_FLIGHT)
            .filter_map(|program: Result<_>| async { program.transpose() })
            .try_collect()
            .await?;
        programs.sort_by(|a, b| a.id.cmp(&b.id));
        Ok(programs)
    }

    pub async fn update_settings(
        &self,
        id: &str,
        change: impl Fn(&[u8]) -> Bytes + Sync,
    ) -> Result<Bytes> {
        until_no_conflict(|| async {
            let Head { revision, value } =
                self.program_head(id).await?.ok_or(Error::ProgramMissing)?;
            let inline = change(&value.inline);
            let value = Value { inline: inline.clone(), ..value };
            self.table().swap(&key(id), revision, Some(value)).await.map(|_| inline)
        })
        .await
    }

    async fn relabel(&self, id: &str, head: &mut Head, label: &str) -> Result<()> {
        head.value.label = label.to_owned();
        head.revision =
            self.table().swap(&key(id), head.revision, Some(head.value.clone())).await?;
        Ok(())
    }

    /// A mark that stays behind does no harm: the next session's creator takes it off.
    pub async fn delete_program(&self, id: &str) -> Result<bool> {
        until_no_conflict(|| async {
            let Some(mut head) = self.program_head(id).await? else { return Ok(false) };
            self.relabel(id, &mut head, DELETING).await?;
            if pin!(self.session_heads(Some(id), None).await?).try_next().await?.is_some() {
                return Err(Error::ProgramInUse);
            }
            self.table().swap(&key(id), head.revision, None).await?;
            self.table().discard(head.value.parts.as_ref()).await;
            Ok(true)
        })
        .await
    }

    /// Whether the program exists. If so, no deletion that has begun can still succeed.
    pub(super) async fn hold_program(&self, id: &str) -> Result<bool> {
        until_no_conflict(|| async {
            self.table().barrier().await?;
            let Some(mut head) = self.table().head(&key(id)).await? else { return Ok(false) };
            if head.value.label == DELETING {
                self.relabel(id, &mut head, "").await?;
            }
            Ok(true)
        })
        .await
    }
}
