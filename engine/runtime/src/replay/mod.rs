//! Runs blocks of lanes over many instants. A block stays in one workspace for all its instants,
//! and threads share out the blocks.

mod block;
mod ports;
mod space;

use std::ops::Range;

use lockstep_kernel::State;
use rayon::prelude::*;

pub(crate) use space::BlockSpace;

use self::block::BlockRun;
use self::ports::Destination;
use crate::data::Columns;
use crate::machine::{Compiled, Traffic};
use crate::{Inputs, LANES, Outputs, Plane, Presence};

/// From this many bytes, planes are taken not to fit in the cache.
const STREAMED_BYTES: usize = 16 << 20;

/// One instant's rows are contiguous across blocks, not across time. So every block takes this many
/// instants before any takes more, and memory is read as a few sequential streams.
const ROW_TILE: usize = 16;

/// The fewest operations on planes that are worth handing to another thread.
const SMALLEST_SHARE: usize = 25_000;

/// A long call is cut into shares of about this many operations, in case a thread is held up. A short
/// one is cut once for each thread: sharing it out again would cost more than it saves.
const LONG_SHARE: usize = 2_000_000;

const MOST_SHARES_PER_THREAD: usize = 16;

#[derive(Clone, Copy, Debug, Default)]
pub struct Run<'a> {
    /// How many of these instants each lane takes part in. All of them, if `None`.
    pub lengths: Option<&'a [u32]>,
    /// The reactions whose states are wanted.
    pub samples: &'a [Position],
    /// Whether to stay on this thread. Otherwise blocks run in the current rayon pool.
    pub serial: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub lane: usize,
    /// Counted from the start of this call.
    pub instant: usize,
}

/// A lane's state around one reaction, read out of the run that gave the outputs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sample {
    pub at: Position,
    pub before: State,
    /// `None` if the reaction failed.
    pub after: Option<State>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Report {
    /// How many succeeded.
    pub reactions: u64,
    /// By rising lane.
    pub failures: Vec<Position>,
    /// By rising position. There is none where the lane had ended or stopped.
    pub samples: Vec<Sample>,
    /// For each of the circuit's probes, whether a reaction that succeeded reached it.
    pub reached: Vec<bool>,
}

/// The states of some consecutive blocks.
pub(crate) struct Blocks<'a> {
    pub lanes: Range<usize>,
    pub registers: &'a mut [Plane],
    /// Empty if the state has no values.
    pub columns: &'a mut [Columns],
}

/// What all blocks of one call share.
struct Job<'a> {
    compiled: &'a Compiled,
    lane_count: usize,
    inputs: &'a Inputs<'a>,
    lengths: Option<&'a [u32]>,
    stopped: &'a [Plane],
    /// By block, then by instant.
    samples: Vec<Position>,
    traffic: Traffic,
    /// How many instants a block takes at a time.
    tile: usize,
}

impl<'a> Blocks<'a> {
    /// Removes the first `count` blocks, or as many as there are.
    #[inline]
    fn take(&mut self, count: usize, registers_per_block: usize) -> Blocks<'a> {
        let lanes = self.lanes.start..self.lanes.end.min(self.lanes.start + count * LANES);
        self.lanes.start = lanes.end;
        let registers = front(&mut self.registers, count * registers_per_block);
        Blocks { lanes, registers, columns: front(&mut self.columns, count) }
    }
}

/// Removes the first `count` items, or as many as there are.
#[inline]
fn front<'a, T>(items: &mut &'a mut [T], count: usize) -> &'a mut [T] {
    items.split_off_mut(..count.min(items.len())).expect("the range is in bounds")
}

pub(crate) fn run(
    compiled: &Compiled,
    mut blocks: Blocks,
    stopped: &[Plane],
    (inputs, outputs): (&Inputs, Outputs),
    run: &Run,
) -> Report {
    let (lane_count, plan) = (blocks.lanes.len(), &compiled.plan);
    assert!(
        run.lengths.is_none_or(|lengths| lengths.len() == lane_count),
        "a length for each lane"
    );
    ports::check_inputs(compiled, inputs, lane_count);
    let mut destination = Destination::new(compiled, outputs, lane_count, inputs.instants);

    let mut samples = run.samples.to_vec();
    samples.retain(|at| at.lane < lane_count);
    samples.sort_unstable_by_key(|at| (at.lane / LANES, at.instant, at.lane));
    samples.dedup();
    let block_count = lane_count.div_ceil(LANES);
    let steps = block_count * inputs.instants;
    let bytes = steps * (plan.input_count + plan.output_count) * size_of::<Plane>();
    let traffic = if bytes < STREAMED_BYTES { Traffic::Cached } else { Traffic::Streamed };
    let has_rows = matches!(inputs.presence, Presence::Rows(_));
    // Values are too dear to copy in and out for each tile.
    let is_tiled = has_rows && block_count > 1 && blocks.columns.is_empty();
    let tile = if is_tiled { ROW_TILE } else { inputs.instants.max(1) };
    let job =
        Job { tile, compiled, lane_count, inputs, lengths: run.lengths, stopped, samples, traffic };

    let work = steps.saturating_mul(plan.ops.len());
    let mut share_count = if run.serial { 1 } else { block_count.min(work / SMALLEST_SHARE) };
    if share_count > 1 {
        let threads = rayon::current_num_threads();
        let each = (work / LONG_SHARE / threads).clamp(1, MOST_SHARES_PER_THREAD);
        share_count = if threads == 1 { 1 } else { share_count.min(threads * each) };
    }
    let mut report = if share_count <= 1 {
        job.run(blocks, destination)
    } else {
        let size = block_count.div_ceil(share_count);
        let shares: Vec<_> = (0..block_count.div_ceil(size))
            .map(|_| (blocks.take(size, compiled.circuit.next.len()), destination.take(size)))
            .collect();
        let reports = shares.into_par_iter().map(|(blocks, outputs)| job.run(blocks, outputs));
        reports.reduce_with(Report::merge).expect("there are shares")
    };
    report.failures.sort_unstable();
    report.samples.sort_unstable_by_key(|sample| sample.at);
    report
}

impl Job<'_> {
    fn run(&self, blocks: Blocks, mut destination: Destination) -> Report {
        let compiled = self.compiled;
        let reached = vec![false; compiled.circuit.probes.len()];
        let mut report = Report { reached, ..Report::default() };
        let Blocks { lanes, registers, columns } = blocks;
        let block_count = lanes.len().div_ceil(LANES);
        // The lanes that have failed in an earlier tile.
        let mut failed =
            vec![Plane::NONE; if self.tile < self.inputs.instants { block_count } else { 0 }];
        let work = |space: &mut BlockSpace| {
            for start in (0..self.inputs.instants).step_by(self.tile) {
                let instants = start..self.inputs.instants.min(start + self.tile);
                let mut blocks = Blocks { lanes: lanes.clone(), registers, columns };
                for index in 0..block_count {
                    let block = blocks.take(1, compiled.circuit.next.len());
                    let known = report.failures.len();
                    let excluded = failed.get(index).copied().unwrap_or_default();
                    BlockRun::new(self, space, block, (&mut destination, index), &mut report)
                        .finish(instants.clone(), excluded);
                    if let Some(failed) = failed.get_mut(index) {
                        report.failures[known..]
                            .iter()
                            .for_each(|at| failed.set(at.lane % LANES, true));
                    }
                }
            }
        };
        compiled.blocks.with(|| BlockSpace::new(compiled), work);
        report
    }
}

impl Report {
    fn merge(mut self, other: Report) -> Report {
        self.reactions += other.reactions;
        self.failures.extend(other.failures);
        self.samples.extend(other.samples);
        self.reached.iter_mut().zip(other.reached).for_each(|(reached, other)| *reached |= other);
        self
    }
}
