//! The service itself: what it holds, and how it starts and stops.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use lockstep_store::{JobLimits, Jobs, Store};
use tokio_util::sync::CancellationToken;

use crate::access::Keys;
use crate::housekeeping::unix_seconds;
use crate::metrics::Metrics;
use crate::programs::Catalogue;
use crate::sessions::Table;
use crate::validation::Validator;
use crate::work::Workers;
use crate::{Settings, StartError};

/// Clones share one service.
#[derive(Clone)]
pub struct Service(Arc<Parts>);

pub struct Parts {
    pub(crate) settings: Settings,
    pub(crate) keys: Keys,
    pub(crate) store: Store,
    pub(crate) jobs: Jobs,
    pub(crate) programs: Catalogue,
    pub(crate) sessions: Table,
    pub(crate) validator: Validator,
    pub(crate) workers: Workers,
    pub(crate) metrics: Arc<Metrics>,
    pub(crate) opened: Instant,
    /// Unix time in seconds, as of the last tick.
    pub(crate) clock: AtomicU32,
    pub(crate) at_work: CachePadded<AtWork>,
    /// The lines that clients can still cause in this second.
    pub(crate) log_allowance: AtomicU32,
    pub(crate) is_draining: AtomicBool,
    draining: CancellationToken,
}

/// Every request changes these, so they are kept apart from what it only reads.
#[derive(Default)]
pub(crate) struct AtWork {
    pub requests: AtomicUsize,
    pub buffered_bytes: AtomicUsize,
}

impl Deref for Service {
    type Target = Parts;

    fn deref(&self) -> &Parts {
        &self.0
    }
}

impl Service {
    /// Opens the store and loads what it holds.
    pub async fn open(settings: Settings) -> Result<Service, StartError> {
        let store = Store::open(&settings.store, &settings.nats).await;
        let store = store.map_err(|error| StartError::of("cannot open the store", error))?;
        Service::with_store(settings, store).await
    }

    /// As [`Service::open`], on a store that is open already.
    pub async fn with_store(settings: Settings, store: Store) -> Result<Service, StartError> {
        let metrics = Arc::new(Metrics::new(settings.metrics_programs));
        let job_limits = JobLimits {
            queue_chunks: settings.job_queue_chunks,
            memory_bytes: settings.job_memory_bytes,
        };
        let service = Service(Arc::new(Parts {
            keys: Keys::load(&settings)?,
            jobs: store.jobs(job_limits),
            programs: Catalogue::default(),
            sessions: Table::new(&settings),
            validator: Validator::start(&settings, &store, &metrics)?,
            workers: Workers::new(&settings)?,
            opened: Instant::now(),
            clock: AtomicU32::new(unix_seconds()),
            at_work: CachePadded::default(),
            log_allowance: AtomicU32::new(0),
            is_draining: false.into(),
            draining: CancellationToken::new(),
            metrics,
            store,
            settings,
        }));
        if service.store.is_durable() && !service.store.is_shared() {
            let loaded = async {
                service.load_programs().await?;
                service.load_sessions().await
            };
            if let Err(problem) = loaded.await {
                service.store.close().await;
                return Err(StartError::of("cannot load the store", problem));
            }
            service.expire_before_serving().await;
        }
        service.start_housekeeping();
        Ok(service)
    }

    pub fn settings(&self) -> &Settings {
        &self.0.settings
    }

    pub fn is_ready(&self) -> bool {
        self.store.is_ready() && !self.is_draining.load(Relaxed)
    }

    /// Resolves when the service stops taking requests.
    pub async fn draining(&self) {
        self.draining_token().cancelled().await;
    }

    pub(crate) fn draining_token(&self) -> CancellationToken {
        self.0.draining.child_token()
    }

    pub(crate) fn start_draining(&self) {
        self.is_draining.store(true, Relaxed);
        self.0.draining.cancel();
    }

    /// Resolves when no request is at work, not even one whose client has left.
    pub(crate) async fn idle(&self) {
        while self.at_work.requests.load(Relaxed) > 0 {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
        self.findings_saved().await;
    }

    /// Stops the background work, and lets go of the store.
    pub async fn close(&self) {
        self.start_draining();
        self.store.close().await;
    }
}
