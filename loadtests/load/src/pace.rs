//! When each caller's requests are due.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use tokio::sync::Semaphore;

/// One caller's part in a run.
pub struct Pace {
    end: Instant,
    fixed: Option<Turns>,
}

/// Request `n` of the whole run is due at `start + n / rate`, whatever became of the others.
#[derive(Clone, Copy)]
struct Schedule {
    start: Instant,
    rate: f64,
    requests: u64,
}

/// The callers take the requests in turn.
struct Turns {
    schedule: Schedule,
    next: u64,
    callers: u64,
    /// A permit for each request that has fallen due.
    due: Arc<Semaphore>,
}

impl Schedule {
    fn time_of(&self, request: u64) -> Instant {
        self.start + Duration::from_secs_f64(request as f64 / self.rate)
    }
}

impl Pace {
    /// Starts the clock.
    pub fn of_callers(callers: usize, rate: Option<f64>, duration: Duration) -> Vec<Pace> {
        let start = Instant::now();
        let Some(rate) = rate else {
            return (0..callers).map(|_| Pace { end: start + duration, fixed: None }).collect();
        };
        let requests = (rate * duration.as_secs_f64()).ceil() as u64;
        let schedule = Schedule { start, rate, requests };
        let bells: Vec<_> = (0..callers).map(|_| Arc::new(Semaphore::new(0))).collect();
        // A backlog gets as long again to clear.
        let end = start + 2 * duration;
        let paces = bells.iter().zip(0..).map(|(due, next)| {
            let turns = Turns { schedule, next, callers: callers as u64, due: due.clone() };
            Pace { end, fixed: Some(turns) }
        });
        let paces = paces.collect();
        // tokio's timers are good to a millisecond, which is longer than a request takes.
        thread::spawn(move || {
            for (request, bell) in (0..requests).zip(bells.iter().cycle()) {
                thread::sleep(schedule.time_of(request).saturating_duration_since(Instant::now()));
                // The caller is gone, so the run has failed or is out of time.
                if Arc::strong_count(bell) == 1 {
                    return bells.iter().for_each(|bell| bell.close());
                }
                bell.add_permits(1);
            }
        });
        paces
    }

    /// Waits until the next request is due, and returns the time from which its latency counts.
    pub async fn next(&mut self) -> Option<Instant> {
        let now = Some(Instant::now()).filter(|&now| now < self.end)?;
        let Some(turns) = &mut self.fixed else { return Some(now) };
        if turns.next >= turns.schedule.requests {
            return None;
        }
        turns.due.acquire().await.ok()?.forget();
        let due = turns.schedule.time_of(turns.next);
        turns.next += turns.callers;
        Some(due)
    }

    /// When the requests were due for which there was no time.
    pub fn unsent(&self) -> impl Iterator<Item = Instant> {
        self.fixed.iter().flat_map(|Turns { schedule, next, callers, .. }| {
            (*next..schedule.requests).step_by(*callers as usize).map(|n| schedule.time_of(n))
        })
    }
}
