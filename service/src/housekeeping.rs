//! What the service does by the clock.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, UNIX_EPOCH};

use crate::{Problem, Service};

const TICK: Duration = Duration::from_secs(1);
const LOG_LINES_IN_A_TICK: u32 = 100;
const LATENCY_WINDOW: Duration = Duration::from_secs(30);
/// How soon a node learns of what another did to a program that it only reacts with.
const PROGRAM_REFRESH: Duration = Duration::from_secs(5);

pub(crate) fn unix_seconds() -> u32 {
    UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_secs() as u32)
}

/// How often to look for what has outlived `age`.
fn sweep_period(age: Duration) -> Duration {
    (age / 4).clamp(TICK / 4, Duration::from_secs(60))
}

impl Service {
    pub(crate) fn start_housekeeping(&self) {
        self.tick();
        self.every(TICK, |service| async move {
            service.tick();
            Ok(())
        });
        self.every(LATENCY_WINDOW, |service| async move {
            for program in service.programs.all() {
                program.meter.flush();
                program.meter.recent.rotate();
            }
            Ok(())
        });
        self.every(sweep_period(self.settings.job_retention), |service| async move {
            Ok(service.jobs.expire(service.settings.job_retention).await?)
        });
        if let Some(timeout) = self.settings.session_idle_timeout {
            self.every(sweep_period(timeout), move |service| service.expire_sessions(timeout));
        }
        if self.store.is_shared() {
            self.every(PROGRAM_REFRESH, |service| async move { service.refresh_programs().await });
        }
        for _ in 0..self.settings.job_workers {
            self.until_draining(self.clone().work_on_jobs());
        }
    }

    /// A request must not revive a session whose time ran out while the service was down.
    pub(crate) async fn expire_before_serving(&self) {
        if let Some(timeout) = self.settings.session_idle_timeout {
            self.note_failure(self.clone().expire_sessions(timeout).await);
        }
    }

    fn note_failure(&self, outcome: Result<(), Problem>) {
        if let Err(problem) = outcome
            && self.is_ready()
        {
            tracing::warn!(code = problem.code(), detail = problem.detail(), "a chore failed");
        }
    }

    fn tick(&self) {
        self.clock.store(unix_seconds(), Relaxed);
        self.log_allowance.store(LOG_LINES_IN_A_TICK, Relaxed);
        self.programs.all().iter().for_each(|program| program.sampling.renew());
    }

    fn every<F>(&self, period: Duration, chore: impl Fn(Service) -> F + Send + 'static)
    where
        F: Future<Output = Result<(), Problem>> + Send,
    {
        let service = self.clone();
        self.until_draining(async move {
            loop {
                tokio::time::sleep(period).await;
                service.note_failure(chore(service.clone()).await);
            }
        });
    }

    fn until_draining(&self, task: impl Future<Output = ()> + Send + 'static) {
        tokio::spawn(self.draining_token().run_until_cancelled_owned(task));
    }
}
