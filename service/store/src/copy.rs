//! Copying one store into another: migration, backup and restore.

use std::collections::HashSet;
use std::sync::Arc;

use crate::{Error, Fetched, Result, Revision, Session, Store, Write};

/// Pages grow to this many sessions while they stay under [`PAGE_BYTES`].
const MAX_PAGE_SESSIONS: usize = 8192;
const PAGE_BYTES: usize = 32 << 20;

/// What a copy has done so far.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Copied {
    pub programs: usize,
    pub sessions: usize,
    pub reproducers: usize,
    /// Sessions that the destination had already, byte for byte.
    pub identical: usize,
    /// Sessions that the destination has in another state, and keeps.
    pub differing: usize,
}

struct Copy<'a> {
    from: &'a Store,
    to: &'a Store,
    overwrite: bool,
    programs: HashSet<Arc<str>>,
    copied: Copied,
}

impl Store {
    /// Adds this store's programs, sessions and reproducers to `to`. A session that `to` has in
    /// another state is replaced only if `overwrite` is set. It can be run again after a failure.
    pub async fn copy_to(
        &self,
        to: &Store,
        overwrite: bool,
        mut progress: impl FnMut(&Copied),
    ) -> Result<Copied> {
        let (programs, copied) = Default::default();
        let mut copy = Copy { from: self, to, overwrite, programs, copied };
        for program in self.programs().await? {
            copy.program(&program.id).await?;
        }
        let (mut after, mut limit) = (None, 4);
        loop {
            let page = self.list(None, after.as_deref(), limit).await?;
            let largest = page.sessions.iter().map(|session| session.record.len()).max();
            limit = (PAGE_BYTES / largest.unwrap_or(1).max(1))
                .clamp(1, MAX_PAGE_SESSIONS.min(8 * limit));
            copy.sessions(page.sessions).await?;
            progress(&copy.copied);
            let Some(next) = page.next else { break };
            after = Some(next);
        }
        copy.reproducers().await?;
        Ok(copy.copied)
    }
}

impl Copy<'_> {
    /// Copies a program once, and says whether the source has it.
    async fn program(&mut self, id: &str) -> Result<bool> {
        if self.programs.contains(id) {
            return Ok(true);
        }
        let found = self.from.program(id).await?.zip(self.from.program_blob(id).await?);
        let Some((program, blob)) = found else { return Ok(false) };
        if self.to.put_program(id, blob, program.settings.clone()).await? {
            self.copied.programs += 1;
        } else if self.overwrite {
            self.to.update_settings(id, move |_| program.settings.clone()).await?;
        }
        self.programs.insert(id.into());
        Ok(true)
    }

    async fn sessions(&mut self, sessions: Vec<Session>) -> Result<()> {
        let ids: Vec<_> = sessions.iter().map(|s| (s.id.clone(), Revision::NONE)).collect();
        let mut writes = Vec::new();
        for (session, present) in sessions.into_iter().zip(self.to.fetch_all(&ids).await) {
            let Session { id, program, record, .. } = session;
            let expected = match present? {
                Fetched::Found(present)
                    if present.record == record && present.program == program =>
                {
                    self.copied.identical += 1;
                    continue;
                }
                Fetched::Found(_) if !self.overwrite => {
                    self.copied.differing += 1;
                    continue;
                }
                Fetched::Found(present) => present.revision,
                Fetched::Missing | Fetched::Unchanged => Revision::NONE,
            };
            // A live source may have gained the program since the copy began.
            if self.program(&program).await? {
                writes.push(Write { id, program, expected, record: Some(record) });
            }
        }
        for result in self.to.write_all(writes).await {
            match result {
                Ok(_) => self.copied.sessions += 1,
                Err(Error::Conflict) => self.copied.differing += 1,
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    async fn reproducers(&mut self) -> Result<()> {
        let present: HashSet<String> = self.to.reproducers().await?.into_iter().collect();
        for id in self.from.reproducers().await? {
            if !present.contains(&id)
                && let Some(content) = self.from.reproducer(&id).await?
            {
                self.to.put_reproducer(&id, content).await?;
                self.copied.reproducers += 1;
            }
        }
        Ok(())
    }
}
