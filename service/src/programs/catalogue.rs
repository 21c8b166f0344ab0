//! The programs in memory: compiling them, loading them, and keeping up with a shared store.

use std::collections::HashMap;
use std::sync::Arc;

use dashmap::DashMap;
use futures_util::future::{BoxFuture, Shared};
use futures_util::{FutureExt, StreamExt, TryStreamExt, stream};
use lockstep_engine::unstable::{Executable, Tuning};
use lockstep_store::Error as StoreError;
use parking_lot::Mutex;

use super::{Marks, Program, not_found};
use crate::sessions::FEWEST_LANES;
use crate::work::on_own_thread;
use crate::{Kind, Problem, Service, stored};

type Build = Shared<BoxFuture<'static, Result<Executable, Problem>>>;

#[derive(Default)]
pub(crate) struct Catalogue {
    loaded: DashMap<Arc<str>, Arc<Program>>,
    /// Requests for one program share one compilation.
    building: Mutex<HashMap<String, Build>>,
    /// Held while a program is added, changed or deleted, in the store and then here.
    pub(super) changing: tokio::sync::Mutex<()>,
}

impl Catalogue {
    pub fn get(&self, id: &str) -> Option<Arc<Program>> {
        self.loaded.get(id).map(|program| program.clone())
    }

    /// In order of id.
    pub fn all(&self) -> Vec<Arc<Program>> {
        let mut all: Vec<_> = self.loaded.iter().map(|program| program.clone()).collect();
        all.sort_by(|a, b| a.id.cmp(&b.id));
        all
    }

    pub(super) fn len(&self) -> usize {
        self.loaded.len()
    }
}

/// Forgets a compilation when the request that started it is over.
pub(super) struct Building(Option<(Service, String)>);

impl Drop for Building {
    fn drop(&mut self) {
        if let Some((service, id)) = &self.0 {
            service.programs.building.lock().remove(id);
        }
    }
}

impl Service {
    /// Compiles on a thread of its own, or joins whoever does. Keep the guard until it is installed.
    pub(super) async fn build(
        &self,
        id: &str,
        compile: impl FnOnce() -> Result<Executable, Problem> + Send + 'static,
    ) -> Result<(Executable, Building), Problem> {
        let mut guard = Building(None);
        let start = || {
            guard.0 = Some((self.clone(), id.to_owned()));
            let compilers = self.workers.compilers.clone();
            let work = async move {
                let turn = compilers.acquire_owned().await.map_err(Problem::internal)?;
                let work = move || {
                    let _turn = turn;
                    compile().inspect(warm_up)
                };
                on_own_thread("lockstep-compile", work).await
            };
            work.boxed().shared()
        };
        let build =
            self.programs.building.lock().entry(id.to_owned()).or_insert_with(start).clone();
        Ok((build.await?, guard))
    }

    pub(super) fn install(&self, executable: Executable, marks: Marks) -> Arc<Program> {
        let entry = self.programs.loaded.entry(executable.id().into());
        entry.or_insert_with(|| Arc::new(Program::new(executable, marks, &self.metrics))).clone()
    }

    pub(super) fn uninstall(&self, id: &str) {
        if let Some((_, program)) = self.programs.loaded.remove(id) {
            program.meter.flush();
        }
        self.metrics.forget(id);
    }

    /// A program that was there lately. A shared store may have lost it since.
    pub(crate) async fn program(&self, id: &str) -> Result<Arc<Program>, Problem> {
        match self.programs.get(id) {
            Some(program) => Ok(program),
            None => self.current_program(id).await,
        }
    }

    /// A program as it is now.
    pub(crate) async fn current_program(&self, id: &str) -> Result<Arc<Program>, Problem> {
        if !self.store.is_shared() || !stored::is_id(id) {
            return self.programs.get(id).ok_or_else(|| not_found(id));
        }
        match self.store.program(id).await? {
            Some(stored) => self.load(&stored).await,
            None => {
                self.uninstall(id);
                Err(not_found(id))
            }
        }
    }

    pub(super) async fn load(
        &self,
        stored: &lockstep_store::Program,
    ) -> Result<Arc<Program>, Problem> {
        let (id, marks) = (&stored.id, Marks::from_bytes(&stored.settings)?);
        if let Some(program) = self.programs.get(id) {
            program.set_marks(marks);
            return Ok(program);
        }
        let blob = self.store.program_blob(id).await?.ok_or_else(|| not_found(id))?;
        let compile = move || {
            let executable = Executable::from_stored(&blob, &Tuning::default());
            executable.map_err(|error| StoreError::Corrupt(error.to_string()).into())
        };
        let built = self.build(id, compile).await;
        let (executable, _building) =
            built.map_err(|error| error.within(format!("program {id}")))?;
        Ok(self.install(executable, marks))
    }

    pub(crate) async fn load_programs(&self) -> Result<(), Problem> {
        let load = |stored| async move { self.load(&stored).await.map(drop) };
        let programs = stream::iter(self.store.programs().await?).map(Ok);
        programs.try_for_each_concurrent(self.settings.thread_count(), load).await
    }

    /// Takes in the deadlines, marks and deletions of other nodes.
    pub(crate) async fn refresh_programs(&self) -> Result<(), Problem> {
        // One by one: listing them makes JetStream look through every session.
        let refresh = |program: Arc<Program>| async move {
            match self.current_program(program.id()).await {
                Err(problem) if problem.kind() != Kind::NotFound => Err(problem),
                _ => Ok(()),
            }
        };
        stream::iter(self.programs.all()).map(Ok).try_for_each_concurrent(64, refresh).await
    }

    pub(super) fn check_room_for_program(&self) -> Result<(), Problem> {
        if self.programs.len() < self.settings.max_programs {
            return Ok(());
        }
        let detail =
            format!("there are {} programs, as --max-programs allows", self.programs.len());
        Err(Problem::new(Kind::Exhausted, "too-many-programs", detail))
    }

    /// Inverts one gate of a program that has no session yet, to test that validation notices.
    #[doc(hidden)]
    pub fn corrupt_gate(&self, id: &str) -> Result<(), Problem> {
        let program = self.programs.get(id).ok_or_else(|| not_found(id))?;
        program.retire().map_err(|_| StoreError::ProgramInUse)?;
        self.uninstall(id);
        self.install(program.executable.with_corrupt_gate(), program.marks());
        Ok(())
    }
}

/// Native code is made on first use, which must not be on an async thread.
fn warm_up(executable: &Executable) {
    let state = executable.initial_state();
    let inputs = lockstep_kernel::Row::absent(executable.kernel().inputs().len());
    let _ = executable.react_row(&state, &inputs);
    executable.react_batch(&[(&state, &inputs); FEWEST_LANES]);
}
