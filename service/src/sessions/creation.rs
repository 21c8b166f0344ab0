//! Creating sessions: anew, from a snapshot, or as a fork.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use bytes::Bytes;
use lockstep_store::{Error as StoreError, MAX_ID_BYTES, Revision, Write};

use super::table::Room;
use super::transaction::Draft;
use super::{Content, Held, Session, cost};
use crate::model::{NewSession, NewSessions, SessionView};
use crate::problem::quoted;
use crate::work::Weight;
use crate::{Call, Kind, Problem, Program, Service, stored};

impl Service {
    pub async fn create_session(
        &self,
        call: Call,
        new: NewSession,
    ) -> Result<SessionView, Problem> {
        let NewSession { program, id, instances, snapshot } = new;
        let ids = id.map(|id| vec![id]);
        let count = ids.is_none().then_some(1);
        let new = NewSessions { program, count, ids, instances, snapshot };
        let (mut ids, first) = self.create(call, new).await?;
        Ok(SessionView { id: ids.swap_remove(0), ..first })
    }

    /// Creates all of the sessions, or none.
    pub async fn create_sessions(
        &self,
        call: Call,
        new: NewSessions,
    ) -> Result<Vec<String>, Problem> {
        Ok(self.create(call, new).await?.0)
    }

    pub async fn fork(
        &self,
        call: Call,
        id: &str,
        new_id: Option<String>,
    ) -> Result<SessionView, Problem> {
        let ids = checked_ids(new_id.map(|id| vec![id]), 1)?;
        let copy = |_: &Service, draft: &mut Draft<'_>| {
            let Session { program, instances, .. } = draft.session;
            Ok((program.clone(), draft.content().copied(program, *instances, draft.now)?))
        };
        let (program, content) = self.transact(None, id, Weight::Light, copy).await?;
        let (service, weight) =
            (self.clone(), Weight::of_nanos(cost(&program, content.instances())));
        let fork = async move {
            let _call = call;
            service.trim_cache().await?;
            let room = service.reserve(&program, content.instances(), 1)?;
            service.add(room, &program, &ids, content).await
        };
        self.workers.see_through(weight, fork).await
    }

    /// Gives the ids, and what the first session is like.
    async fn create(
        &self,
        call: Call,
        new: NewSessions,
    ) -> Result<(Vec<String>, SessionView), Problem> {
        let NewSessions { program, count, ids, instances, snapshot } = new;
        let count = match (count, &ids) {
            (Some(count @ 1..), None) => count,
            (None, Some(ids)) if !ids.is_empty() => ids.len(),
            _ => {
                return Err(Problem::invalid(
                    "give either `count` or `ids`, for one session or more",
                ));
            }
        };
        self.check_batch_size(count)?;
        let instances = instances.map(|instances| self.checked_instances(instances)).transpose()?;
        let program = self.program(&program).await?;
        let weight = match snapshot {
            Some(_) => Weight::Heavy,
            None => {
                Weight::of_nanos(count.saturating_mul(500 + cost(&program, instances.unwrap_or(1))))
            }
        };
        let service = self.clone();
        let create = async move {
            let (_call, ids) = (call, checked_ids(ids, count)?);
            let origin = service.origin(&program, snapshot)?;
            let instances = instances.unwrap_or(origin.instances());
            service.trim_cache().await?;
            let room = service.reserve(&program, instances, count)?;
            let content = match instances == origin.instances() {
                true => origin,
                false => origin.copied(&program, instances, origin.written())?,
            };
            let first = service.add(room, &program, &ids, content).await?;
            Ok((ids, first))
        };
        self.workers.see_through(weight, create).await
    }

    fn checked_instances(&self, instances: u64) -> Result<u32, Problem> {
        match self.settings.max_instances as u64 {
            _ if instances == 0 => Err(Problem::invalid("a session has one instance or more")),
            most if instances <= most => Ok(instances as u32),
            most => {
                Err(Problem::too_large(format!("--max-instances allows {most}, not {instances}")))
            }
        }
    }

    fn origin(&self, program: &Program, snapshot: Option<Bytes>) -> Result<Content, Problem> {
        let now = self.clock.load(Relaxed);
        match snapshot {
            Some(bytes) => {
                Content::from_snapshot(program, &bytes, self.settings.max_instances, now)
            }
            None => Ok(Content::initial(program, 1, now)),
        }
    }

    fn reserve(
        &self,
        program: &Arc<Program>,
        instances: u32,
        count: usize,
    ) -> Result<Room<'_>, Problem> {
        match self.sessions.reserve(program, instances, count as u64) {
            // A cache makes room later.
            Err(problem) if problem.kind() == Kind::Exhausted && self.store.is_shared() => {
                self.sessions.take_room(program, instances, count as u64)
            }
            room => room,
        }
    }

    /// Gives what the first session is like. There is at least one id.
    async fn add(
        &self,
        mut room: Room<'_>,
        program: &Arc<Program>,
        ids: &[String],
        content: Content,
    ) -> Result<SessionView, Problem> {
        let unborn = || Held { content: None, revision: Revision::NONE };
        let new = |id: &String| Session::new(id, program, content.instances(), unborn());
        let sessions: Vec<Arc<Session>> = ids.iter().map(new).collect();
        // Whoever finds one of them waits until it is stored, or has left the table again.
        let locked: Vec<_> =
            sessions.iter().filter_map(|session| session.held.try_lock().ok()).collect();
        let stored = async {
            if !self.store.is_shared() {
                sessions
                    .iter()
                    .try_for_each(|new| room.insert(new).map_err(|_| exists(&new.id)))?;
            }
            self.store_new(program, ids, &content).await
        };
        let revisions = stored
            .await
            .inspect_err(|_| sessions.iter().for_each(|new| self.sessions.remove(new)))?;
        let first = sessions[0].view(&content);
        let contents = std::iter::repeat_n(content, ids.len());
        for ((mut held, content), revision) in locked.into_iter().zip(contents).zip(revisions) {
            *held = Held { content: Some(content), revision };
        }
        if self.store.is_shared() {
            // One that is cached under the same id is stale, which its next use will find.
            sessions.iter().for_each(|session| drop(room.insert(session)));
        }
        Ok(first)
    }

    async fn store_new(
        &self,
        program: &Program,
        ids: &[String],
        content: &Content,
    ) -> Result<Vec<Revision>, Problem> {
        if !self.store.is_durable() {
            return Ok(vec![Revision::NONE; ids.len()]);
        }
        let write = |id: &String, expected, record| Write {
            id: id.as_str().into(),
            program: program.id.clone(),
            expected,
            record,
        };
        let record = content.to_stored();
        let writes = ids.iter().map(|id| write(id, Revision::NONE, Some(record.clone())));
        let written = self.store.write_all(writes.collect()).await;
        let outcomes = || ids.iter().zip(&written);
        let Some((id, Err(error))) = outcomes().find(|(_, written)| written.is_err()) else {
            return Ok(written.into_iter().flatten().collect());
        };
        // A shared store writes one by one.
        let undo =
            outcomes().filter_map(|(id, written)| Some(write(id, written.clone().ok()?, None)));
        let undone = self.store.write_all(undo.collect()).await;
        let is_unsure =
            undone.iter().any(Result::is_err) || written.contains(&Err(StoreError::OutcomeUnknown));
        Err(match error {
            _ if is_unsure => StoreError::OutcomeUnknown.into(),
            StoreError::Conflict => exists(id),
            error => error.clone().into(),
        })
    }
}

fn exists(id: &str) -> Problem {
    Problem::new(
        Kind::Exists,
        "session-exists",
        format!("there is a session {} already", quoted(id)),
    )
}

/// The ids that are given, or else so many new ones.
fn checked_ids(given: Option<Vec<String>>, count: usize) -> Result<Vec<String>, Problem> {
    let Some(ids) = given else {
        return Ok((0..count).map(|_| format!("{:024x}", fastrand::u128(..1 << 96))).collect());
    };
    let mut seen = HashSet::with_capacity(ids.len());
    for id in &ids {
        let fits_a_url =
            !id.contains(|c: char| c == '/' || c.is_control()) && id != "." && id != "..";
        if !(stored::is_id(id) && fits_a_url) {
            return Err(Problem::invalid(format!(
                "{} is no session id: one has 1 to {MAX_ID_BYTES} bytes, no `/` and no control \
                 character, and is not `.` or `..`",
                quoted(id)
            )));
        }
        if !seen.insert(id) {
            return Err(Problem::invalid(format!("the id {} is given twice", quoted(id))));
        }
    }
    Ok(ids)
}
