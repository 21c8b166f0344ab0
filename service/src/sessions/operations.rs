//! Reading, resetting, restoring and deleting one session.

use std::sync::Arc;

use bytes::Bytes;
use lockstep_kernel::State;

use super::transaction::Draft;
use super::{Content, Session};
use crate::model::{SessionView, Snapshot, Start, StateView};
use crate::work::Weight;
use crate::{Call, Kind, Problem, Program, Service};

impl Service {
    /// Reads a session as it is now.
    async fn read<T: Send + 'static>(
        &self,
        call: impl Into<Option<Call>>,
        id: &str,
        read: impl Fn(&Session, &Content) -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        let step = move |_: &Service, draft: &mut Draft<'_>| read(draft.session, draft.content());
        self.transact(call.into(), id, Weight::Light, step).await
    }

    pub async fn get_session(&self, call: Call, id: &str) -> Result<SessionView, Problem> {
        self.read(call, id, |session, content| Ok(session.view(content))).await
    }

    pub async fn get_state(
        &self,
        call: Call,
        id: &str,
        instance: u64,
    ) -> Result<StateView, Problem> {
        let view = move |Session { program, instances, .. }: &Session, content: &Content| {
            let state = content.state(program, instance).ok_or_else(|| {
                Problem::wrong_shape(format!("the session's instances are 0 to {}", instances - 1))
            })?;
            Ok(program.state_view(&state, content.instant()))
        };
        self.read(call, id, view).await
    }

    pub async fn snapshot(&self, call: Call, id: &str) -> Result<Snapshot, Problem> {
        let snapshot = |Session { program, instances, .. }: &Session, content: &Content| {
            Ok(Snapshot {
                program: program.id().to_owned(),
                instant: content.instant(),
                instances: (*instances).into(),
                snapshot: content.snapshot(program).into(),
            })
        };
        self.read(call, id, snapshot).await
    }

    /// Sets the state and the instant. A snapshot of one instance is copied to all.
    pub async fn restore(
        &self,
        call: Call,
        id: &str,
        snapshot: Bytes,
    ) -> Result<SessionView, Problem> {
        let restore = move |service: &Service, draft: &mut Draft<'_>| {
            let Session { program, instances, .. } = draft.session;
            let most = service.settings.max_instances.max(*instances as usize);
            let content = Content::from_snapshot(program, &snapshot, most, draft.now)?;
            draft.replace(match content.instances() == *instances {
                true => content,
                false => content.copied(program, *instances, draft.now)?,
            });
            Ok(draft.session.view(draft.content()))
        };
        self.transact(Some(call), id, Weight::Heavy, restore).await
    }

    pub async fn reset_session(&self, call: Call, id: &str) -> Result<SessionView, Problem> {
        let reset = |_: &Service, draft: &mut Draft<'_>| {
            draft.reset();
            Ok(draft.session.view(draft.content()))
        };
        self.transact(Some(call), id, Weight::Light, reset).await
    }

    pub async fn delete_session(&self, call: Call, id: &str) -> Result<(), Problem> {
        let delete = |_: &Service, draft: &mut Draft<'_>| {
            draft.delete();
            Ok(())
        };
        self.transact(Some(call), id, Weight::Light, delete).await
    }

    /// The state of one instance of `program`, or `None` for the initial one.
    pub(crate) async fn start_state(
        &self,
        program: &Arc<Program>,
        start: Start,
    ) -> Result<Option<State>, Problem> {
        let (program, most) = (program.clone(), self.settings.max_instances);
        match start {
            Start::Initial => Ok(None),
            Start::Snapshot(bytes) => {
                let read = move || {
                    only_state(&program, &Content::from_snapshot(&program, &bytes, most, 0)?)
                };
                Weight::Heavy.compute(read).await
            }
            Start::Session(id) => {
                let read = move |session: &Session, content: &Content| {
                    let program = Some(&program).filter(|program| program.id == session.program.id);
                    let detail = "the session is one of another program";
                    let other = || Problem::new(Kind::Unprocessable, "snapshot-mismatch", detail);
                    only_state(program.ok_or_else(other)?, content)
                };
                self.read(None, &id, read).await
            }
        }
    }
}

fn only_state(program: &Program, content: &Content) -> Result<Option<State>, Problem> {
    match content.instances() {
        1 => Ok(content.state(program, 0)),
        many => {
            Err(Problem::wrong_shape(format!("traces start from one instance, not from {many}")))
        }
    }
}
