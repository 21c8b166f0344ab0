//! A value of which each thread has, as far as it can, a copy to itself.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crossbeam_utils::CachePadded;
use parking_lot::{Mutex, MutexGuard};

/// More than there are cores, so that two busy threads seldom have the same.
static STRIPES: LazyLock<usize> =
    LazyLock::new(|| 4 * std::thread::available_parallelism().map_or(1, usize::from).min(32));
static THREADS_SEEN: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static OWN_STRIPE: usize = THREADS_SEEN.fetch_add(1, Relaxed) % *STRIPES;
}

pub(super) struct Striped<T>(Box<[CachePadded<Mutex<T>>]>);

impl<T: Default> Striped<T> {
    pub fn new() -> Striped<T> {
        Striped((0..*STRIPES).map(|_| CachePadded::default()).collect())
    }

    pub fn own(&self) -> MutexGuard<'_, T> {
        self.0[OWN_STRIPE.with(|stripe| *stripe)].lock()
    }

    pub fn each(&self) -> impl Iterator<Item = MutexGuard<'_, T>> {
        self.0.iter().map(|stripe| stripe.lock())
    }
}
