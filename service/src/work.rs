//! Where work runs, so that the async threads only ever do a little at a time.
//!
//! | work | runs on |
//! | --- | --- |
//! | a small reaction or batch | the request's own task |
//! | a large batch, program or session | a blocking thread |
//! | a compilation | a thread of its own |
//! | a replay, a job's chunk, an explanation, a proof | a thread of its own, at low priority |

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use futures_util::future::BoxFuture;
use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use crate::system::yield_priority;
use crate::{Kind, Problem, Settings, StartError};

/// The most work for an async thread at one time, in nanoseconds.
const LIGHT_NANOS: usize = 50_000;
/// Parsing takes a few nanoseconds a byte.
const LIGHT_BYTES: usize = 16 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Weight {
    Light,
    Heavy,
}

impl Weight {
    pub fn of_nanos(nanos: usize) -> Weight {
        if nanos <= LIGHT_NANOS { Weight::Light } else { Weight::Heavy }
    }

    pub fn of_bytes(bytes: usize) -> Weight {
        if bytes <= LIGHT_BYTES { Weight::Light } else { Weight::Heavy }
    }

    /// The reference semantics is never light.
    pub fn of_validation(validate: bool) -> Weight {
        if validate { Weight::Heavy } else { Weight::Light }
    }

    /// Runs a computation that touches nothing shared.
    pub async fn compute<T: Send + 'static>(
        self,
        work: impl FnOnce() -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        match self {
            Weight::Light => work(),
            Weight::Heavy => tokio::task::spawn_blocking(work).await.map_err(Problem::internal)?,
        }
    }
}

pub(crate) struct Workers {
    heavy: Arc<Semaphore>,
    bulk: Arc<Semaphore>,
    pub compilers: Arc<Semaphore>,
    /// Spreads the lanes of replays over the cores, at low priority.
    pub lanes: rayon::ThreadPool,
}

impl Workers {
    pub fn new(settings: &Settings) -> Result<Workers, StartError> {
        let threads = settings.thread_count();
        let lanes = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .thread_name(|_| "lockstep-lanes".to_owned())
            .start_handler(|_| yield_priority())
            .build()
            .map_err(|error| StartError::of("cannot start threads", error))?;
        Ok(Workers {
            // More than there are cores, as heavy work also waits for locks and for the store. Fewer
            // than tokio's 512 blocking threads, so that what it starts there finds one.
            heavy: Arc::new(Semaphore::new((8 * threads).clamp(32, 256))),
            bulk: Arc::new(Semaphore::new(settings.max_replays)),
            compilers: Arc::new(Semaphore::new(threads.max(2))),
            lanes,
        })
    }

    /// Runs `work` to its end once it has started, even if the caller is dropped. Whatever changes
    /// both the store and the memory goes through here.
    pub fn see_through<T: Send + 'static>(
        &self,
        weight: Weight,
        work: impl Future<Output = Result<T, Problem>> + Send + 'static,
    ) -> impl Future<Output = Result<T, Problem>> + Send {
        // Boxed at once. It takes kilobytes, which every caller's future would otherwise have room
        // for, and copy as it moves, even on a path that never comes here.
        self.see_boxed_through(weight, Box::pin(work))
    }

    async fn see_boxed_through<T: Send + 'static>(
        &self,
        weight: Weight,
        work: BoxFuture<'static, Result<T, Problem>>,
    ) -> Result<T, Problem> {
        if weight == Weight::Light {
            return Undroppable(Some(work)).await;
        }
        let turn = self.heavy.clone().acquire_owned().await.map_err(Problem::internal)?;
        let runtime = Handle::current();
        let work = move || {
            let _turn = turn;
            runtime.block_on(work)
        };
        weight.compute(work).await
    }

    pub fn bulk_slot(&self) -> Result<OwnedSemaphorePermit, Problem> {
        self.bulk.clone().try_acquire_owned().map_err(|_| {
            let detail =
                "as many replays, explanations and proofs are running as --max-replays allows";
            Problem::new(Kind::Exhausted, "too-many-replays", detail)
        })
    }
}

/// Starts `work` on a new thread. It goes on if the future is dropped.
pub(crate) fn on_own_thread<T, W>(
    name: &str,
    work: W,
) -> impl Future<Output = Result<T, Problem>> + Send + use<T, W>
where
    T: Send + 'static,
    W: FnOnce() -> Result<T, Problem> + Send + 'static,
{
    let (done, result) = oneshot::channel();
    let thread = std::thread::Builder::new().name(name.to_owned()).stack_size(8 << 20);
    let started = thread.spawn(move || drop(done.send(work())));
    async move {
        started.map_err(Problem::internal)?;
        result.await.map_err(|_| Problem::internal("the work ended in a panic"))?
    }
}

/// As [`on_own_thread`], at low priority.
pub(crate) fn in_background<T, W>(work: W) -> impl Future<Output = Result<T, Problem>> + Send
where
    T: Send + 'static,
    W: FnOnce() -> Result<T, Problem> + Send + 'static,
{
    on_own_thread("lockstep-bulk", move || {
        yield_priority();
        work()
    })
}

/// A future that becomes a task if it is dropped unfinished: cheaper than always making it one.
struct Undroppable<T: Send + 'static>(Option<BoxFuture<'static, T>>);

impl<T: Send> Future for Undroppable<T> {
    type Output = T;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        // Taken out, so that a future that panics is not polled again.
        let mut future = self.0.take().expect("a finished future is not polled");
        let poll = future.as_mut().poll(context);
        self.0 = poll.is_pending().then_some(future);
        poll
    }
}

impl<T: Send> Drop for Undroppable<T> {
    fn drop(&mut self) {
        if let Some(future) = self.0.take()
            && let Ok(runtime) = Handle::try_current()
        {
            runtime.spawn(future);
        }
    }
}

/// Stops the engine's work when whoever waits for it goes away.
pub(crate) struct CancelOnDrop(pub lockstep_engine::unstable::Cancel);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}
