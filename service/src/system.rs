//! What the service asks of the operating system where that is Linux, and does without elsewhere.

pub use self::platform::*;

#[cfg(target_os = "linux")]
mod platform {
    use std::time::Duration;

    use rustix::process::{self, Resource, Rlimit};
    use rustix::time::{ClockId, clock_gettime};

    /// Lets every other thread of the process go before this one. It cannot be undone.
    pub fn yield_priority() {
        const STEPS: i32 = 10;
        let thread = Some(rustix::thread::gettid());
        let niceness = process::getpriority_process(process::Pid::from_raw(own_id()));
        let _ = process::setpriority_process(thread, niceness.unwrap_or(0) + STEPS);
    }

    fn own_id() -> i32 {
        std::process::id() as i32
    }

    /// The processor time that `work` takes on this thread.
    pub fn time_taken(work: impl FnOnce()) -> Duration {
        let now = || Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default();
        let before = now();
        work();
        now().saturating_sub(before)
    }

    /// The usual soft limit of 1,024 files is far below the limit on connections.
    pub fn raise_file_limit() {
        let Rlimit { maximum, .. } = process::getrlimit(Resource::Nofile);
        let _ = process::setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
    }

    pub fn register_process_metrics(registry: &prometheus::Registry) {
        let _ = registry
            .register(Box::new(prometheus::process_collector::ProcessCollector::for_self()));
    }
}

#[cfg(not(target_os = "linux"))]
mod platform {
    pub fn yield_priority() {}

    pub fn time_taken(work: impl FnOnce()) -> std::time::Duration {
        let before = std::time::Instant::now();
        work();
        before.elapsed()
    }

    pub fn raise_file_limit() {}

    pub fn register_process_metrics(_: &prometheus::Registry) {}
}
