//! What follows a mismatch: a count, a line in the log, a mark on the program, and a reproducer.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use bytes::Bytes;
use lockstep_engine::unstable::{Reproducer, Sample};
use lockstep_store::{Error as StoreError, Store};
use parking_lot::Mutex;
use tokio::runtime::Handle;
use tokio_util::task::TaskTracker;

use super::draw;
use crate::metrics::Metrics;
use crate::model::{ProgramChange, ReproducerList, ReproducerView};
use crate::programs::Marks;
use crate::{Call, Problem, Program, Service};

const MOST_IN_MEMORY: usize = 256;
const SAVE_ATTEMPTS: usize = 60;

pub(super) struct Findings {
    store: Store,
    metrics: Arc<Metrics>,
    runtime: Handle,
    saving: TaskTracker,
    /// The reproducers that are not in the store, or not yet.
    unsaved: Mutex<BTreeMap<String, Bytes>>,
}

impl Findings {
    pub fn new(store: &Store, metrics: &Arc<Metrics>) -> Findings {
        let (store, metrics) = (store.clone(), metrics.clone());
        Findings {
            store,
            metrics,
            runtime: Handle::current(),
            saving: TaskTracker::new(),
            unsaved: Mutex::default(),
        }
    }

    /// Says whether the reference agrees.
    pub fn check(self: &Arc<Self>, program: &Arc<Program>, sample: &Sample) -> bool {
        let verdict = sample.check();
        if let Err(reproducer) = &verdict {
            self.record(program, 1, std::slice::from_ref(reproducer));
        }
        self.count_checked(program, 1);
        verdict.is_ok()
    }

    pub fn count_checked(&self, program: &Program, count: u64) {
        program.sampling.checked.fetch_add(count, Relaxed);
        self.metrics.checked.inc_by(count);
    }

    pub fn record(self: &Arc<Self>, program: &Arc<Program>, count: u64, some: &[Reproducer]) {
        program.suspect();
        let kept = draw(&program.sampling.reproducers_left, some.len() as u64);
        for reproducer in &some[..kept as usize] {
            let content = Bytes::from(reproducer.to_bytes());
            let id = format!("{}-{}", program.id(), &blake3::hash(&content).to_hex()[..12]);
            let answers = reproducer.to_string();
            tracing::error!(
                program = program.id(),
                reproducer = id,
                answers,
                "validation mismatch"
            );
            let mut unsaved = self.unsaved.lock();
            if unsaved.len() < MOST_IN_MEMORY {
                unsaved.insert(id.clone(), content.clone());
            }
            if self.store.is_durable() {
                self.saving
                    .spawn_on(self.clone().save(program.clone(), id, content), &self.runtime);
            }
        }
        // Last, so that whoever sees the count finds the rest.
        self.metrics.mismatches.inc_by(count);
    }

    async fn save(self: Arc<Self>, program: Arc<Program>, id: String, content: Bytes) {
        const SUSPECT: ProgramChange = ProgramChange { deadline_micros: None, suspect: Some(true) };
        for _ in 0..SAVE_ATTEMPTS {
            let saved = async {
                let mark = |old: &[u8]| Marks::change_bytes(old, SUSPECT);
                match self.store.update_settings(program.id(), mark).await {
                    // A refresh from the store may have cleared the mark meanwhile.
                    Ok(_) | Err(StoreError::ProgramMissing) => program.suspect(),
                    Err(error) => return Err(error),
                }
                self.store.put_reproducer(&id, content.clone()).await
            };
            if saved.await.is_ok() {
                self.unsaved.lock().remove(&id);
                return;
            }
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
        tracing::error!(
            reproducer = id,
            "the reproducer could not be stored, and is in memory only"
        );
    }
}

impl Service {
    /// Resolves once the store has every mark and reproducer so far.
    pub(crate) async fn findings_saved(&self) {
        self.validator.findings.saving.close();
        self.validator.findings.saving.wait().await;
    }

    pub async fn list_reproducers(&self, _call: Call) -> Result<ReproducerList, Problem> {
        let mut ids: BTreeSet<_> = self.validator.findings.unsaved.lock().keys().cloned().collect();
        ids.extend(self.store.reproducers().await?);
        let view = |id: String| ReproducerView {
            program: id.split('-').next().unwrap_or_default().to_owned(),
            id,
        };
        Ok(ReproducerList { reproducers: ids.into_iter().map(view).collect() })
    }

    pub async fn get_reproducer(&self, _call: Call, id: &str) -> Result<Bytes, Problem> {
        self.reproducer(id).await
    }

    pub async fn delete_reproducer(&self, _call: Call, id: &str) -> Result<(), Problem> {
        self.reproducer(id).await?;
        self.store.delete_reproducer(id).await?;
        self.validator.findings.unsaved.lock().remove(id);
        Ok(())
    }

    async fn reproducer(&self, id: &str) -> Result<Bytes, Problem> {
        let mut found = self.validator.findings.unsaved.lock().get(id).cloned();
        if found.is_none() && crate::stored::is_id(id) {
            found = self.store.reproducer(id).await?;
        }
        found.ok_or_else(|| Problem::not_found("reproducer-not-found", id))
    }
}
