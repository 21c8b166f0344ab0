//! Finding sessions: in memory, or else in a shared store.

use std::collections::HashMap;
use std::sync::Arc;

use lockstep_store::{Fetched, Revision, SessionRef};
use parking_lot::Mutex;

use super::{Content, Held, Session, not_found};
use crate::work::Weight;
use crate::{Kind, Problem, Program, Service, stored};

type Found = Result<Arc<Session>, Problem>;

impl Service {
    /// The session of each id, as this node last knew it.
    pub(super) async fn find_all(&self, ids: &[&str]) -> Vec<Found> {
        let cached = ids.iter().map(|id| self.sessions.get(id).ok_or(*id));
        if !self.store.is_shared() {
            return cached.map(|found| found.map_err(not_found)).collect();
        }
        // One object for each id, even if the cache changes meanwhile.
        let mut found: HashMap<&str, Option<Found>> =
            ids.iter().copied().zip(cached.map(|found| found.ok().map(Ok))).collect();
        let missing = found.iter().filter(|(id, found)| found.is_none() && stored::is_id(id));
        let missing: Vec<_> = missing.map(|(id, _)| (Arc::from(*id), Revision::NONE)).collect();
        if !missing.is_empty() {
            for ((id, _), fetched) in missing.iter().zip(self.store.fetch_all(&missing).await) {
                let session = match fetched {
                    Ok(Fetched::Found(stored)) => Some(self.cache(stored).await),
                    Ok(_) => None,
                    Err(error) => Some(Err(error.into())),
                };
                found.get_mut(&**id).into_iter().for_each(|slot| slot.clone_from(&session));
            }
        }
        ids.iter().map(|id| found[id].clone().unwrap_or_else(|| Err(not_found(id)))).collect()
    }

    async fn cache(&self, stored: lockstep_store::Session) -> Found {
        let (program, content) = self.decode(&stored).await?;
        let instances = content.instances();
        let held = Held { content: Some(content), revision: stored.revision };
        let session = Session::new(&stored.id, &program, instances, held);
        self.trim_cache().await?;
        let cached = self.sessions.take_room(&program, instances, 1)?.insert(&session);
        Ok(cached.err().unwrap_or(session))
    }

    pub(super) async fn decode(
        &self,
        stored: &lockstep_store::Session,
    ) -> Result<(Arc<Program>, Content), Problem> {
        let program =
            self.program(&stored.program).await.map_err(|problem| match problem.kind() {
                Kind::NotFound => not_found(&stored.id),
                _ => problem,
            })?;
        let record = stored.record.clone();
        let weight = Weight::of_bytes(record.len());
        weight.compute(move || Content::from_stored(&program, &record).map(|c| (program, c))).await
    }

    /// Drops a random half of a full cache. A request that holds one of those sessions goes on
    /// safely, as the store checks every write.
    pub(super) async fn trim_cache(&self) -> Result<(), Problem> {
        if !(self.store.is_shared() && self.sessions.is_nearly_full()) {
            return Ok(());
        }
        let service = self.clone();
        let trim = move || {
            let sessions = &service.sessions;
            while sessions.is_nearly_full() {
                let half = sessions.select(|_| fastrand::bool());
                half.iter().for_each(|session| sessions.remove(session));
                if half.is_empty() {
                    break;
                }
            }
            Ok(())
        };
        Weight::Heavy.compute(trim).await
    }

    /// Fills the table from a store that is not shared.
    pub(crate) async fn load_sessions(&self) -> Result<(), Problem> {
        let outcome = Arc::new(Mutex::new(Ok(())));
        let (service, noted) = (self.clone(), outcome.clone());
        let visit = move |stored: SessionRef<'_>| {
            if let Err(problem) = service.load_session(stored) {
                *noted.lock() = Err(problem.within(format!("session {}", stored.id)));
            }
        };
        self.store.scan(visit).await?;
        outcome.lock().clone()
    }

    fn load_session(&self, stored: SessionRef<'_>) -> Result<(), Problem> {
        let program = self.programs.get(stored.program);
        let program = program.ok_or(lockstep_store::Error::ProgramMissing)?;
        let content = Content::from_stored(&program, stored.record)?;
        let instances = content.instances();
        let held = Held { content: Some(content), revision: stored.revision };
        let session = Session::new(stored.id, &program, instances, held);
        let _ = self.sessions.take_room(&program, instances, 1)?.insert(&session);
        Ok(())
    }
}
