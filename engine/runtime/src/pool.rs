//! Scratch space that outlives a call.

use std::sync::{LazyLock, Mutex, PoisonError};
use std::thread::{self, ThreadId};

static CORES: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));

thread_local! {
    static THIS_THREAD: ThreadId = thread::current().id();
}

/// A thread gets back the item that it had last, which may still be in its core's cache: fetching
/// one from another core's takes longer than a reaction. It takes another's only when there is one
/// idle for each core, so many threads do not make many items.
// Aligned, so that locking it does not take its neighbours out of other cores' caches.
#[repr(align(128))]
pub(crate) struct Pool<T>(Mutex<Vec<(ThreadId, Box<T>)>>);

impl<T> Pool<T> {
    pub fn new() -> Pool<T> {
        Pool(Mutex::default())
    }

    pub fn with<R>(&self, make: impl FnOnce() -> T, work: impl FnOnce(&mut T) -> R) -> R {
        let items = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let thread = THIS_THREAD.with(|id| *id);
        let spare = {
            let mut items = items();
            let own = items.iter().rposition(|(last, _)| *last == thread);
            let longest_idle = (items.len() >= *CORES).then_some(0);
            own.or(longest_idle).map(|index| items.remove(index))
        };
        let mut item = spare.map_or_else(|| Box::new(make()), |(_, item)| item);
        let result = work(&mut item);
        items().push((thread, item));
        result
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;

    #[test]
    fn a_thread_keeps_its_item_and_many_threads_share_few() {
        let (pool, made) = (Pool::new(), AtomicUsize::new(0));
        let take = || pool.with(|| made.fetch_add(1, Relaxed), |item| *item);
        let own = take();
        for _ in 0..3 * *CORES {
            thread::scope(|scope| scope.spawn(take).join().unwrap());
            assert_eq!(take(), own);
        }
        assert_eq!(made.load(Relaxed), *CORES);
    }
}
