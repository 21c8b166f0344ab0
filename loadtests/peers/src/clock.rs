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

/// The processor time of the child processes that have ended.
pub fn children_seconds() -> anyhow::Result<f64> {
    // `USER_HZ` is 100 on x86 and ARM.
    const TICK: f64 = 0.01;
    let stat = std::fs::read_to_string("/proc/self/stat")?;
    // `cutime` and `cstime` are fields 16 and 17. The second, the name, may hold spaces.
    let after_name = stat.rsplit(") ").next().unwrap_or_default().split(' ');
    Ok(after_name.skip(13).take(2).map(str::parse::<f64>).sum::<Result<f64, _>>()? * TICK)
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
