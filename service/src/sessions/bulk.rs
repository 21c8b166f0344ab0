//! Listing, resetting, deleting and expiring many sessions.

use std::sync::Arc;
use std::time::Duration;

use super::Session;
use super::record::Head;
use super::transaction::Draft;
use crate::housekeeping::unix_seconds;
use crate::model::{Count, Paging, Selection, SessionPage, SessionView, Status};
use crate::work::Weight;
use crate::{Call, Kind, Problem, Service, stored};

/// So many sessions are locked and written together.
const GROUP: usize = 4096;

/// Changes a session or leaves it, and says which.
trait Edit: Fn(&mut Draft<'_>) -> bool + Send + Sync + 'static {}

impl<F: Fn(&mut Draft<'_>) -> bool + Send + Sync + 'static> Edit for F {}

/// Which sessions to visit. An edit must test them again, as they may have changed since.
struct Filter {
    program: Option<String>,
    written_before: Option<u32>,
}

impl Service {
    /// In order of id, or with a shared store in an order of its own.
    pub async fn list_sessions(
        &self,
        call: Call,
        program: Option<String>,
        paging: Paging,
    ) -> Result<SessionPage, Problem> {
        let (limit, after) = (paging.checked_limit()?, paging.after.filter(|id| !id.is_empty()));
        if after.as_deref().is_some_and(|id| !stored::is_id(id)) {
            return Err(Problem::invalid("`after` is too long for a session id"));
        }
        if let Some(program) = &program {
            self.current_program(program).await?;
        }
        let service = self.clone();
        let list = async move {
            let (_call, program, after) = (call, program.as_deref(), after.as_deref());
            match service.store.is_shared() {
                true => service.list_stored(program, after, limit).await,
                false => Ok(service.list_held(program, after, limit).await),
            }
        };
        self.workers.see_through(Weight::Heavy, list).await
    }

    async fn list_held(
        &self,
        program: Option<&str>,
        after: Option<&str>,
        limit: usize,
    ) -> SessionPage {
        let is_listed = |session: &Session| {
            program.is_none_or(|id| id == session.program.id()) && Some(&*session.id) > after
        };
        let found = self.sessions.first(limit + 1, is_listed);
        let mut sessions = Vec::new();
        for session in found.iter().take(limit) {
            sessions.extend(session.held.lock().await.content.as_ref().map(|c| session.view(c)));
        }
        SessionPage {
            sessions,
            next: (found.len() > limit).then(|| found[limit - 1].id.to_string()),
        }
    }

    async fn list_stored(
        &self,
        program: Option<&str>,
        after: Option<&str>,
        limit: usize,
    ) -> Result<SessionPage, Problem> {
        let page = self.store.list(program, after, limit).await?;
        let mut sessions = Vec::new();
        for stored in &page.sessions {
            match self.decode(stored).await {
                Ok((_, content)) => sessions.push(SessionView {
                    id: stored.id.to_string(),
                    program: stored.program.to_string(),
                    instant: content.instant(),
                    status: Status::of(content.is_terminated()),
                    instances: content.instances().into(),
                }),
                Err(problem) if problem.kind() == Kind::NotFound => {}
                Err(problem) => return Err(problem),
            }
        }
        Ok(SessionPage { sessions, next: page.next })
    }

    pub async fn reset_sessions(&self, call: Call, selection: Selection) -> Result<Count, Problem> {
        self.edit_selection(call, selection, |draft| draft.reset()).await
    }

    pub async fn delete_sessions(
        &self,
        call: Call,
        selection: Selection,
    ) -> Result<Count, Problem> {
        self.edit_selection(call, selection, |draft| draft.delete()).await
    }

    /// Resets every session of a program.
    pub async fn reset_program(&self, call: Call, id: &str) -> Result<Count, Problem> {
        self.reset_sessions(call, Selection { ids: None, program: Some(id.to_owned()) }).await
    }

    async fn edit_selection(
        &self,
        call: Call,
        selection: Selection,
        change: fn(&mut Draft<'_>),
    ) -> Result<Count, Problem> {
        match (&selection.ids, &selection.program) {
            (Some(ids), None) => self.check_batch_size(ids.len())?,
            (None, Some(program)) => drop(self.current_program(program).await?),
            _ => return Err(Problem::invalid("give either `ids` or `program`")),
        }
        let (service, Selection { ids, program }) = (self.clone(), selection);
        let filter = Filter { program: program.clone(), written_before: None };
        let edit = move |draft: &mut Draft<'_>| {
            let is_selected = program.as_ref().is_none_or(|id| id == draft.session.program.id());
            is_selected.then(|| change(draft)).is_some()
        };
        let work = async move {
            let _call = call;
            match ids {
                Some(mut ids) => {
                    ids.sort_unstable();
                    ids.dedup();
                    service.edit(&ids.iter().map(String::as_str).collect::<Vec<_>>(), &edit).await
                }
                None => service.edit_filtered(&filter, &edit).await,
            }
        };
        Ok(Count { count: self.workers.see_through(Weight::Heavy, work).await? })
    }

    pub(crate) async fn expire_sessions(self, timeout: Duration) -> Result<(), Problem> {
        // A time of writing may be two seconds early: it is rounded down, and read off a slow clock.
        let seconds = u32::try_from(timeout.as_secs_f64().ceil() as u64 + 1).unwrap_or(u32::MAX);
        let cutoff = unix_seconds().saturating_sub(seconds);
        let service = self.clone();
        let expire = async move {
            let edit = move |draft: &mut Draft<'_>| {
                (draft.content().written() < cutoff).then(|| draft.delete()).is_some()
            };
            let filter = Filter { program: None, written_before: Some(cutoff) };
            service.metrics.expired.inc_by(service.edit_filtered(&filter, &edit).await?);
            Ok(())
        };
        self.workers.see_through(Weight::Heavy, expire).await
    }

    async fn edit_filtered(&self, filter: &Filter, edit: &impl Edit) -> Result<u64, Problem> {
        let program = filter.program.as_deref();
        if !self.store.is_shared() {
            let is_old = |session: &Session, cutoff| {
                let held = session.held.try_lock();
                held.is_ok_and(|held| held.content.as_ref().is_some_and(|c| c.written() < cutoff))
            };
            let sessions: Vec<Arc<Session>> = self.sessions.select(|session| {
                program.is_none_or(|id| id == session.program.id())
                    && filter.written_before.is_none_or(|cutoff| is_old(session, cutoff))
            });
            return self.edit(&sessions.iter().map(|s| &*s.id).collect::<Vec<_>>(), edit).await;
        }
        let is_old =
            |record: &[u8], cutoff| Head::read(record).is_ok_and(|(h, _)| h.written < cutoff);
        let (mut count, mut after) = (0, None);
        loop {
            let page = self.store.list(program, after.as_deref(), GROUP).await?;
            let passing = page.sessions.iter().filter(|stored| {
                filter.written_before.is_none_or(|cutoff| is_old(&stored.record, cutoff))
            });
            let ids: Vec<&str> = passing.map(|stored| &*stored.id).collect();
            count += self.edit(&ids, edit).await?;
            after = page.next;
            if after.is_none() {
                return Ok(count);
            }
        }
    }

    /// Counts the sessions that were changed. It stops at the first group in which a write fails.
    async fn edit(&self, ids: &[&str], edit: &impl Edit) -> Result<u64, Problem> {
        let mut count = 0;
        for ids in ids.chunks(GROUP) {
            let mut is_changed = vec![false; ids.len()];
            let step = |drafts: &mut [Draft<'_>]| {
                drafts.iter_mut().for_each(|draft| is_changed[draft.items[0]] = edit(draft));
            };
            for (item, problem) in self.transact_all(None, ids, step).await {
                if problem.kind() != Kind::NotFound {
                    return Err(problem);
                }
                is_changed[item] = false;
            }
            count += is_changed.into_iter().map(u64::from).sum::<u64>();
        }
        Ok(count)
    }
}
