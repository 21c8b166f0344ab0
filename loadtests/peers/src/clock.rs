//! Timing. Every figure is the fastest of several passes, as it is for the peers.

use rustix::time::{ClockId, clock_gettime};

/// A pass repeats its work until it lasts this long, so that reading the clock does not count.
const SHORTEST_PASS: f64 = 0.005;

#[derive(Clone, Copy)]
pub enum Clock {
    /// This thread's processor time.
    Thread,
    Wall,
}

impl Clock {
    pub fn seconds(self) -> f64 {
        let now = clock_gettime(match self {
            Clock::Thread => ClockId::ThreadCPUTime,
            Clock::Wall => ClockId::Monotonic,
        });
        now.tv_sec as f64 + now.tv_nsec as f64 * 1e-9
    }

    /// Nanoseconds for each unit of `work`, which returns how many units it did.
    pub fn fastest(self, seconds: f64, mut work: impl FnMut() -> u64) -> f64 {
        let end = self.seconds() + seconds;
        let (mut fastest, mut passes, mut repeats) = (f64::INFINITY, 0, 1);
        while passes < 3 || self.seconds() < end {
            let start = self.seconds();
            let units: u64 = (0..repeats).map(|_| work()).sum();
            let taken = self.seconds() - start;
            if taken < SHORTEST_PASS {
                repeats *= 2;
            } else {
                fastest = fastest.min(taken * 1e9 / units as f64);
                passes += 1;
            }
        }
        fastest
    }
}
