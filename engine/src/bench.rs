//! The workload of `lockstep bench`: random inputs held as bit planes, every output stored.

use std::time::{Duration, Instant};

use lockstep_runtime::Run;
use lockstep_trace::Ports;
use lockstep_trace::packed::{Column, Layout, Matrix};
use serde::Serialize;

use crate::executable::Executable;
use crate::views::{self, ShapeError};

#[derive(Clone, Debug)]
pub struct BenchOptions {
    pub instances: usize,
    pub instants: usize,
    /// 0 is one for each core.
    pub threads: usize,
    /// How likely each input is to be present. It is rounded to a multiple of 2⁻¹⁶.
    pub probability: f64,
    /// The replay is repeated until so much time has passed.
    pub duration: Duration,
}

#[derive(Clone, Debug, Serialize)]
pub struct BenchReport {
    pub reactions_per_second: f64,
    /// Those that succeeded, in all rounds.
    pub reactions: u64,
    pub seconds: f64,
    pub instances: usize,
    pub instants: usize,
    pub threads: usize,
    pub gates: usize,
    pub backend: &'static str,
    /// How many instances stop at a failed reaction, in each round. Random inputs heed no relation.
    pub failed: u64,
}

impl Default for BenchOptions {
    fn default() -> BenchOptions {
        let duration = Duration::from_secs(1);
        BenchOptions { instances: 4096, instants: 256, threads: 0, probability: 0.5, duration }
    }
}

/// Only the replays are timed, each with the reset that comes before it.
pub fn bench(program: &Executable, options: &BenchOptions) -> Result<BenchReport, ShapeError> {
    let &BenchOptions { instances, instants, threads, probability, duration } = options;
    let refuse = |reason: &str| ShapeError(reason.to_owned());
    let machine = program.machine().ok_or_else(|| refuse("only the circuit runs on bit planes"))?;
    if instances == 0 || instants == 0 {
        return Err(refuse("a benchmark needs at least one instance and one instant"));
    }
    if !(0.0..=1.0).contains(&probability) {
        return Err(refuse("a probability is between 0 and 1"));
    }
    let interface = program.interface();
    let size = |ports| Matrix::size(ports, Layout::Planes, instances, instants) as f64;
    let state_size = program.bytes_per_instance() * instances as f64;
    let bytes = size(interface.inputs()) + size(interface.outputs()) + state_size;
    if Vec::<u8>::new().try_reserve_exact(bytes as usize).is_err() {
        return Err(refuse(&format!("the workload needs {:.1} GB of memory", bytes / 1e9)));
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool.map_err(|error| refuse(&format!("cannot start {threads} threads: {error}")))?;

    let inputs = random_planes(interface.inputs(), instances, instants, probability);
    let inputs = views::inputs(&inputs);
    let mut outputs = Matrix::new(interface.outputs(), Layout::Planes, instances, instants);
    let mut lanes = machine.lanes(instances);
    let threads = pool.current_num_threads();
    let run = Run { serial: threads == 1, ..Run::default() };
    pool.install(|| {
        let mut round = || {
            lanes.reset();
            lanes.replay(&inputs, views::outputs(&mut outputs), &run)
        };
        // The first round generates the code and faults the pages in.
        let failed = round().failures.len() as u64;
        let started = Instant::now();
        let mut reactions = round().reactions;
        while started.elapsed() < duration {
            reactions += round().reactions;
        }
        let seconds = started.elapsed().as_secs_f64();
        Ok(BenchReport {
            reactions_per_second: reactions as f64 / seconds,
            reactions,
            seconds,
            instances,
            instants,
            threads,
            gates: program.gate_count(),
            backend: program.backend_name(),
            failed,
        })
    })
}

fn random_planes(ports: &Ports, lanes: usize, instants: usize, probability: f64) -> Matrix {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut matrix = Matrix::new(ports, Layout::Planes, lanes, instants);
    let (words, columns) = matrix.parts_mut();
    words.fill_with(|| random_word(&mut rng, probability));
    let strings = ["", "left", "right"].map(std::sync::Arc::<str>::from);
    for column in columns {
        match column {
            Column::Boolean(cells) => cells.fill_with(|| rng.bool()),
            Column::Integer(cells) => cells.fill_with(|| rng.i32(1..=100)),
            Column::Float(cells) => cells.fill_with(|| rng.f32() * 100.0),
            Column::Double(cells) => cells.fill_with(|| rng.f64() * 100.0),
            Column::String(cells) => {
                cells.fill_with(|| strings[rng.usize(..strings.len())].clone())
            }
        }
    }
    matrix
}

/// Each binary digit of the probability, lowest first, halves the odds so far or their complement.
fn random_word(rng: &mut fastrand::Rng, probability: f64) -> u64 {
    const DIGITS: u32 = 16;
    let odds = (probability * f64::from(1 << DIGITS)).round() as u32;
    let all_or_none = if odds >> DIGITS == 1 { u64::MAX } else { 0 };
    (odds.trailing_zeros()..DIGITS).fold(all_or_none, |word, digit| match odds >> digit & 1 {
        1 => word | rng.u64(..),
        _ => word & rng.u64(..),
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn bits_are_set_with_the_given_probability() {
        let mut rng = fastrand::Rng::with_seed(7);
        for probability in [0.0, 0.0625, 0.3, 0.5, 1.0] {
            let ones: u32 =
                (0..4096).map(|_| super::random_word(&mut rng, probability).count_ones()).sum();
            assert!((f64::from(ones) / (4096.0 * 64.0) - probability).abs() < 0.005);
        }
    }
}
