//! Creating, reading, changing and deleting programs.

use std::sync::Arc;

use lockstep_engine::unstable::{Executable, Sources, Tuning};
use lockstep_syntax::Options;

use super::{Marks, Program, not_found};
use crate::model::{
    NewProgram, Paging, ProgramChange, ProgramPage, ProgramView, SourceText, SourceView,
};
use crate::work::Weight;
use crate::{Call, Kind, Problem, Service};

impl Service {
    /// Gives the program, and whether it is new.
    pub async fn create_program(
        &self,
        call: Call,
        new: NewProgram,
    ) -> Result<(ProgramView, bool), Problem> {
        let change = ProgramChange { deadline_micros: new.deadline_micros, suspect: None };
        let weight = Weight::of_bytes(new.files.iter().map(|(_, content)| content.len()).sum());
        let (id, sources) = weight.compute(move || sources(new)).await?;
        let (executable, building) = match self.programs.get(&id) {
            Some(program) => (program.executable.clone(), None),
            None => {
                self.check_room_for_program()?;
                let compile = move || Ok(Executable::compile(&sources, &Tuning::default())?);
                let limit = self.settings.compile_timeout;
                let built = tokio::time::timeout(limit, self.build(&id, compile)).await;
                let (executable, building) = built.map_err(|_| {
                    let detail = format!("the program did not compile within {limit:?}");
                    Problem::new(Kind::Unprocessable, "compile-timeout", detail)
                })??;
                (executable, Some(building))
            }
        };
        let service = self.clone();
        let add = async move {
            let _building = building;
            let (program, is_new) = service.add_program(executable, change).await?;
            if is_new {
                let (request_id, name) = (call.request_id, program.kernel().name());
                tracing::info!(%request_id, program = id, name, "program created");
            }
            Ok((program.view(), is_new))
        };
        self.workers.see_through(Weight::Heavy, add).await
    }

    async fn add_program(
        &self,
        executable: Executable,
        change: ProgramChange,
    ) -> Result<(Arc<Program>, bool), Problem> {
        let _changing = self.programs.changing.lock().await;
        let (id, marks) = (executable.id().to_owned(), Marks::default().changed(change));
        let mut is_new = self.programs.get(&id).is_none();
        if is_new {
            self.check_room_for_program()?;
        }
        // Another node may have added it to a shared store, or deleted it.
        if self.store.is_shared() || (is_new && self.store.is_durable()) {
            let blob = executable.to_stored().into();
            is_new = self.store.put_program(&id, blob, marks.to_bytes()).await?;
        }
        let program = self.install(executable, marks);
        match change.deadline_micros {
            _ if is_new => program.set_marks(marks),
            Some(_) => self.change_marks(&program, change).await?,
            None => drop(self.current_program(&id).await?),
        }
        Ok((program, is_new))
    }

    async fn change_marks(&self, program: &Program, change: ProgramChange) -> Result<(), Problem> {
        let marks = if self.store.is_durable() {
            let update = move |old: &[u8]| Marks::change_bytes(old, change);
            Marks::from_bytes(&self.store.update_settings(program.id(), update).await?)?
        } else {
            program.marks().changed(change)
        };
        program.set_marks(marks);
        if change.suspect == Some(false) {
            program.sampling.allow_reproducers();
        }
        Ok(())
    }

    pub async fn list_programs(&self, _call: Call, paging: Paging) -> Result<ProgramPage, Problem> {
        let limit = paging.checked_limit()?;
        let is_after = |id: &str| Some(id) > paging.after.as_deref();
        let mut programs = Vec::new();
        if self.store.is_shared() {
            let stored = self.store.programs().await?;
            for stored in stored.iter().filter(|stored| is_after(&stored.id)) {
                match self.load(stored).await {
                    Err(problem) if problem.kind() == Kind::NotFound => {}
                    loaded => programs.push(loaded?),
                }
                if programs.len() > limit {
                    break;
                }
            }
        } else {
            programs
                .extend(self.programs.all().into_iter().filter(|program| is_after(&program.id)));
        }
        let next = (programs.len() > limit).then(|| programs[limit - 1].id().to_owned());
        let views = move || Ok(programs.iter().take(limit).map(|program| program.view()).collect());
        Ok(ProgramPage { programs: Weight::Heavy.compute(views).await?, next })
    }

    pub async fn get_program(&self, _call: Call, id: &str) -> Result<ProgramView, Problem> {
        let program = self.current_program(id).await?;
        Weight::of_nanos(20 * program.cost).compute(move || Ok(program.view())).await
    }

    pub async fn get_source(&self, _call: Call, id: &str) -> Result<SourceView, Problem> {
        let program = self.current_program(id).await?;
        let files = program.kernel().sources().iter();
        let files =
            files.map(|file| SourceText { name: file.name.clone(), source: file.text.clone() });
        Ok(SourceView { files: files.collect() })
    }

    pub async fn update_program(
        &self,
        call: Call,
        id: &str,
        change: ProgramChange,
    ) -> Result<ProgramView, Problem> {
        let (service, program) = (self.clone(), self.program(id).await?);
        let update = async move {
            let (_call, _changing) = (call, service.programs.changing.lock().await);
            service.change_marks(&program, change).await?;
            Ok(program.view())
        };
        self.workers.see_through(Weight::Heavy, update).await
    }

    pub async fn delete_program(&self, call: Call, id: &str) -> Result<(), Problem> {
        let (service, id) = (self.clone(), id.to_owned());
        let delete = async move {
            let _changing = service.programs.changing.lock().await;
            match service.store.is_shared() {
                true => service.delete_shared_program(&id).await?,
                false => service.delete_own_program(&id).await?,
            }
            service.uninstall(&id);
            tracing::info!(request_id = %call.request_id, program = id, "program deleted");
            drop(call);
            Ok(())
        };
        self.workers.see_through(Weight::Light, delete).await
    }

    /// Only the store knows of every node's sessions.
    async fn delete_shared_program(&self, id: &str) -> Result<(), Problem> {
        let was_there = crate::stored::is_id(id) && self.store.delete_program(id).await?;
        was_there.then_some(()).ok_or_else(|| not_found(id))
    }

    async fn delete_own_program(&self, id: &str) -> Result<(), Problem> {
        let program = self.programs.get(id).ok_or_else(|| not_found(id))?;
        program.retire().map_err(|count| {
            let detail = format!("the program has sessions ({count}); delete them first");
            Problem::new(Kind::Conflict, "program-in-use", detail)
        })?;
        self.store.delete_program(id).await.inspect_err(|_| program.reinstate())?;
        Ok(())
    }
}

fn sources(new: NewProgram) -> Result<(String, Sources), Problem> {
    let NewProgram { files, main, constants, strict, ignore_relations, .. } = new;
    if files.is_empty() {
        return Err(Problem::invalid("a program needs at least one file"));
    }
    let mut sources = Sources::default();
    sources.options = Options { main, constants, strict, ignore_relations };
    for (name, content) in &files {
        if name.len() > 256 || name.contains(char::is_control) {
            return Err(Problem::invalid(
                "a file's name has up to 256 bytes, and no control character",
            ));
        }
        sources.add(name, content)?;
    }
    Ok((sources.id(), sources))
}
