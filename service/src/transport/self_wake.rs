//! Keeps a connection that wakes itself on its thread.
//!
//! hyper hands a request's body over through a channel whose two ends are in one task, so reading
//! a body wakes the task that is running. tokio takes that for a yield: it queues the task again,
//! and wakes another thread to steal it.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::AcqRel};
use std::task::{Context, Poll, Wake, Waker};

use futures_util::task::AtomicWaker;

const POLLING: u8 = 1;
const WOKEN: u8 = 2;

#[derive(Default)]
struct Relay {
    state: AtomicU8,
    task: AtomicWaker,
}

impl Wake for Relay {
    fn wake(self: Arc<Relay>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Relay>) {
        if self.state.fetch_or(WOKEN, AcqRel) & POLLING == 0 {
            self.task.wake();
        }
    }
}

/// Polls `future` again at once if it was woken while it was polled. Only once, so that a future
/// that means to yield still does.
pub(super) fn repoll<F: Future>(mut future: Pin<&mut F>) -> impl Future<Output = F::Output> {
    let relay = Arc::new(Relay::default());
    let waker = Waker::from(relay.clone());
    std::future::poll_fn(move |context| {
        let relayed = &mut Context::from_waker(&waker);
        relay.task.register(context.waker());
        relay.state.swap(POLLING, AcqRel);
        let poll = future.as_mut().poll(relayed);
        match (poll, relay.state.swap(0, AcqRel) & WOKEN != 0) {
            (Poll::Pending, true) => future.as_mut().poll(relayed),
            (poll, _) => poll,
        }
    })
}

#[cfg(test)]
mod tests {
    use std::cell::{Cell, RefCell};
    use std::future::poll_fn;
    use std::pin::pin;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;

    #[derive(Default)]
    struct Task(AtomicUsize);

    impl Wake for Task {
        fn wake(self: Arc<Task>) {
            self.0.fetch_add(1, Relaxed);
        }
    }

    #[test]
    fn every_wake_is_followed_by_a_poll_or_reaches_the_task() {
        // Wakes of itself; then its polls, and the wakes that the task gets.
        for (own_wakes, expected) in [(0, (1, 0)), (1, (2, 0)), (2, (2, 1)), (9, (2, 1))] {
            let (polls, kept) = (Cell::new(0), RefCell::new(None));
            let inner = pin!(poll_fn(|context| {
                if polls.replace(polls.get() + 1) < own_wakes {
                    context.waker().wake_by_ref();
                }
                kept.replace(Some(context.waker().clone()));
                Poll::<()>::Pending
            }));
            let (task, mut outer) = (Arc::new(Task::default()), pin!(repoll(inner)));
            let waker = Waker::from(task.clone());
            assert!(outer.as_mut().poll(&mut Context::from_waker(&waker)).is_pending());
            assert_eq!((polls.get(), task.0.load(Relaxed)), expected);

            kept.take().unwrap().wake();
            assert_eq!(task.0.load(Relaxed), 1);
        }
    }
}
