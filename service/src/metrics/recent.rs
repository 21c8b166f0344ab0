//! Percentiles of the latest latencies.

use std::time::Duration;

use hdrhistogram::Histogram;
use parking_lot::Mutex;

use crate::model::Latency;

/// The window that is being filled, and the one before it. Both count nanoseconds.
pub(crate) struct Recent(Mutex<[Histogram<u32>; 2]>);

impl Recent {
    pub fn new() -> Recent {
        let window = |_| Histogram::new(2).expect("two significant digits are allowed");
        Recent(Mutex::new(std::array::from_fn(window)))
    }

    pub fn record(&self, latency: Duration) {
        let _ = self.0.lock()[0].record(latency.as_nanos() as u64);
    }

    /// Forgets the older window.
    pub fn rotate(&self) {
        let mut windows = self.0.lock();
        windows.swap(0, 1);
        windows[0].reset();
    }

    pub fn latency(&self) -> Option<Latency> {
        let [mut both, older] = self.0.lock().clone();
        both.add(older).ok()?;
        let micros = |quantile| both.value_at_quantile(quantile) as f64 / 1e3;
        (!both.is_empty()).then(|| Latency {
            count: both.len(),
            p50_micros: micros(0.5),
            p99_micros: micros(0.99),
            p999_micros: micros(0.999),
            max_micros: micros(1.0),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_cover_two_windows_and_no_more() {
        let recent = Recent::new();
        (1..=500).for_each(|micros| recent.record(Duration::from_micros(micros)));
        recent.rotate();
        (501..=1000).for_each(|micros| recent.record(Duration::from_micros(micros)));
        let latency = recent.latency().unwrap();
        let found = [latency.p50_micros, latency.p99_micros, latency.p999_micros];
        for (found, exact) in found.into_iter().zip([500.0, 990.0, 999.0]) {
            assert!((found / exact - 1.0).abs() < 0.01, "{found} for {exact}");
        }
        recent.rotate();
        assert_eq!(recent.latency().unwrap().count, 500);
        recent.rotate();
        assert!(recent.latency().is_none());
    }
}
