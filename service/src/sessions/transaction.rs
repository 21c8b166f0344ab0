//! The one way in which an existing session is read or changed.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use lockstep_store::{Error as StoreError, Fetched, Write};
use tokio::sync::MutexGuard;

use super::{Content, Held, Session, not_found};
use crate::work::Weight;
use crate::{Call, Problem, Service};

/// How long to go on losing compare-and-sets to other nodes.
const CONTENTION_LIMIT: Duration = Duration::from_secs(10);

enum Change {
    Keep,
    Replace(Content),
    Delete,
}

/// A locked session, and what is to become of it.
pub(super) struct Draft<'a> {
    pub session: &'a Session,
    /// Which of the ids name it, in order.
    pub items: &'a [usize],
    /// The time to write into a new content.
    pub now: u32,
    held: MutexGuard<'a, Held>,
    change: Change,
    /// Whether there is no write that could fail.
    is_volatile: bool,
}

impl Draft<'_> {
    /// As changed so far.
    pub fn content(&self) -> &Content {
        match &self.change {
            Change::Replace(content) => content,
            _ => self.held.content.as_ref().expect("a draft is made of a session that exists"),
        }
    }

    /// The content to change in place: the session's own, unless the change may be abandoned.
    pub fn content_mut(&mut self, may_abandon: bool) -> &mut Content {
        if may_abandon || !self.is_volatile {
            self.replace(self.content().clone());
        }
        match &mut self.change {
            Change::Replace(content) => content,
            _ => self.held.content.as_mut().expect("a draft is made of a session that exists"),
        }
    }

    pub fn replace(&mut self, content: Content) {
        self.change = Change::Replace(content);
    }

    pub fn reset(&mut self) {
        self.replace(Content::initial(&self.session.program, self.session.instances, self.now));
    }

    pub fn delete(&mut self) {
        self.change = Change::Delete;
    }

    pub fn abandon(&mut self) {
        self.change = Change::Keep;
    }

    fn write(&self) -> Option<Write> {
        let record = match &self.change {
            Change::Keep => return None,
            Change::Replace(content) => Some(content.to_stored()),
            Change::Delete => None,
        };
        let (id, program) = (Arc::from(&*self.session.id), self.session.program.id.clone());
        Some(Write { id, program, expected: self.held.revision, record })
    }
}

/// The items that failed apart from their step, and those whose session is to be looked up again.
#[derive(Default)]
struct Leftovers {
    failed: Vec<(usize, Problem)>,
    again: Vec<usize>,
}

impl Leftovers {
    fn fail(&mut self, items: &[usize], problem: &Problem) {
        self.failed.extend(items.iter().map(|&item| (item, problem.clone())));
    }
}

impl Service {
    /// Runs `step` on one session, and commits what it changed if it succeeds. It may run more than
    /// once, and goes on if the caller is dropped.
    pub(super) async fn transact<T: Send + 'static>(
        &self,
        mut call: Option<Call>,
        id: &str,
        weight: Weight,
        mut step: impl FnMut(&Service, &mut Draft<'_>) -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        call.iter_mut().for_each(Call::has_arrived);
        let cached = self.sessions.get(id);
        let weight = match &cached {
            Some(session) => weight.max(session.weight()),
            None if self.store.is_shared() => Weight::Heavy,
            None => return Err(not_found(id)),
        };
        // With nothing to wait for, there is nothing to see through.
        if let Some(session) =
            cached.filter(|_| weight == Weight::Light && !self.store.is_durable())
            && let Ok(held) = session.held.try_lock()
            && held.content.is_some()
        {
            let mut draft = self.draft(&session, &[0], held);
            call.iter_mut().for_each(|call| call.starts_on([&session.program]));
            let result = step(self, &mut draft);
            call.iter_mut().for_each(Call::has_evaluated);
            if result.is_ok() {
                self.apply(draft);
            }
            return result;
        }
        let (service, id) = (self.clone(), id.to_owned());
        let work = async move {
            let mut result = Err(Problem::internal("the session was not reached"));
            let each = |drafts: &mut [Draft<'_>]| {
                result = step(&service, &mut drafts[0]).inspect_err(|_| drafts[0].abandon());
            };
            match service.transact_all(call.as_mut(), &[&id], each).await.pop() {
                Some((_, problem)) => Err(problem),
                None => result,
            }
        };
        self.workers.see_through(weight, work).await
    }

    /// Locks the sessions that `ids` name, shows them to `step`, and commits what it changed. A
    /// session that turns out stale is shown again. Gives the items that failed, whatever `step`
    /// made of them. The caller must see it through.
    pub(super) async fn transact_all(
        &self,
        mut call: Option<&mut Call>,
        ids: &[&str],
        mut step: impl FnMut(&mut [Draft<'_>]) + Send,
    ) -> Vec<(usize, Problem)> {
        let mut left = Leftovers { failed: Vec::new(), again: (0..ids.len()).collect() };
        let deadline = Instant::now() + CONTENTION_LIMIT;
        while !left.again.is_empty() {
            let mut items = std::mem::take(&mut left.again);
            items.sort_unstable();
            let wanted: Vec<&str> = items.iter().map(|&item| ids[item]).collect();
            let mut named = Vec::with_capacity(items.len());
            for (item, found) in items.into_iter().zip(self.find_all(&wanted).await) {
                match found {
                    Ok(session) => named.push((session, item)),
                    Err(problem) => left.failed.push((item, problem)),
                }
            }
            // Everyone locks in the order of addresses, so nobody waits in a circle.
            named.sort_unstable_by_key(|(session, item)| (Arc::as_ptr(session), *item));
            let items: Vec<usize> = named.iter().map(|(_, item)| *item).collect();
            let Some(mut drafts) = self.lock(&named, &items).await else {
                left.again = items;
                continue;
            };
            if let Some(call) = &mut call {
                call.starts_on(drafts.iter().map(|draft| &draft.session.program));
            }
            while !drafts.is_empty() {
                step(&mut drafts);
                call.as_deref_mut().map(Call::has_evaluated);
                drafts = self.commit(drafts, &mut left).await;
                if let Some(call) = call.as_mut().filter(|_| self.store.is_durable()) {
                    call.has_committed();
                }
                if !drafts.is_empty() && Instant::now() > deadline {
                    let contended = StoreError::Conflict.into();
                    drafts.drain(..).for_each(|draft| left.fail(draft.items, &contended));
                }
            }
        }
        left.failed
    }

    fn draft<'a>(
        &self,
        session: &'a Session,
        items: &'a [usize],
        held: MutexGuard<'a, Held>,
    ) -> Draft<'a> {
        let (now, is_volatile) = (self.clock.load(Relaxed), !self.store.is_durable());
        Draft { session, items, now, held, change: Change::Keep, is_volatile }
    }

    /// `None` if one of the sessions has left the table since it was found.
    async fn lock<'a>(
        &self,
        named: &'a [(Arc<Session>, usize)],
        mut items: &'a [usize],
    ) -> Option<Vec<Draft<'a>>> {
        let mut drafts = Vec::with_capacity(named.len());
        let mut rest = named;
        while let Some((session, _)) = rest.first() {
            let count = rest.iter().take_while(|(other, _)| Arc::ptr_eq(other, session)).count();
            rest = &rest[count..];
            let held = match session.held.try_lock() {
                Ok(held) => held,
                Err(_) => session.held.lock().await,
            };
            if held.content.is_none() {
                self.sessions.remove(session);
                return None;
            }
            drafts.push(self.draft(session, items.split_off(..count)?, held));
        }
        Some(drafts)
    }

    fn apply(&self, mut draft: Draft<'_>) {
        match std::mem::replace(&mut draft.change, Change::Keep) {
            Change::Keep => {}
            Change::Replace(content) => draft.held.content = Some(content),
            Change::Delete => self.evict(draft),
        }
    }

    fn evict(&self, mut draft: Draft<'_>) {
        self.sessions.remove(draft.session);
        draft.held.content = None;
    }

    /// Gives back the drafts that were stale, brought up to date.
    async fn commit<'a>(&self, drafts: Vec<Draft<'a>>, left: &mut Leftovers) -> Vec<Draft<'a>> {
        if !self.store.is_durable() {
            drafts.into_iter().for_each(|draft| self.apply(draft));
            return Vec::new();
        }
        let writes: Vec<Write> = drafts.iter().filter_map(Draft::write).collect();
        let written =
            if writes.is_empty() { Vec::new() } else { self.store.write_all(writes).await };
        let (mut written, mut doubtful) = (written.into_iter(), Vec::new());
        for mut draft in drafts {
            let is_changed = !matches!(draft.change, Change::Keep);
            match is_changed.then(|| written.next()).flatten() {
                None if self.store.is_shared() => doubtful.push(draft),
                None => {}
                Some(Ok(revision)) => {
                    draft.held.revision = revision;
                    self.apply(draft);
                }
                Some(Err(StoreError::Conflict)) => doubtful.push(draft),
                Some(Err(error)) => {
                    left.fail(draft.items, &error.clone().into());
                    if error == StoreError::OutcomeUnknown && self.store.is_shared() {
                        self.evict(draft);
                    }
                }
            }
        }
        if doubtful.is_empty() { doubtful } else { self.confirm(doubtful, left).await }
    }

    /// Compares sessions with the shared store, and gives back those that were stale.
    async fn confirm<'a>(&self, drafts: Vec<Draft<'a>>, left: &mut Leftovers) -> Vec<Draft<'a>> {
        let known = |draft: &Draft<'_>| (Arc::from(&*draft.session.id), draft.held.revision);
        let known: Vec<_> = drafts.iter().map(known).collect();
        let mut stale = Vec::new();
        for (mut draft, fetched) in drafts.into_iter().zip(self.store.fetch_all(&known).await) {
            let was_refused = !matches!(draft.change, Change::Keep);
            draft.abandon();
            let current = match fetched {
                Ok(Fetched::Unchanged) if !was_refused => continue,
                Ok(Fetched::Unchanged) => {
                    stale.push(draft);
                    continue;
                }
                Ok(Fetched::Missing) => Ok(None),
                Ok(Fetched::Found(stored)) => self.content_for(draft.session, &stored).await,
                Err(error) => Err(error.into()),
            };
            self.metrics.conflicts.inc_by(current.is_ok().into());
            match current {
                Ok(Some(held)) => {
                    *draft.held = held;
                    stale.push(draft);
                }
                Ok(None) => {
                    left.again.extend(draft.items);
                    self.evict(draft);
                }
                Err(problem) => left.fail(draft.items, &problem),
            }
        }
        stale
    }

    /// `None` if the id now names a session of another program or size.
    async fn content_for(
        &self,
        session: &Session,
        stored: &lockstep_store::Session,
    ) -> Result<Option<Held>, Problem> {
        if stored.program != session.program.id {
            return Ok(None);
        }
        let (_, content) = self.decode(stored).await?;
        let fits = content.instances() == session.instances;
        Ok(fits.then_some(Held { content: Some(content), revision: stored.revision }))
    }
}
