//! What a replay comes to, for those who do not want every reaction.

use crate::packed::{BLOCK_LANES, Frame, LaneError, Layout, Matrix};
use crate::{Batch, DEFAULT_TOLERANCE, Difference, Interface, Located};

const PLANE_WORDS: usize = BLOCK_LANES / 64;

/// "First" means in the trace with the lowest number.
#[derive(Clone, Debug)]
pub struct Summary {
    pub traces: u64,
    /// Failed ones included.
    pub reactions: u64,
    /// How often each output was present.
    pub counts: Vec<u64>,
    /// How many traces ended in an error.
    pub failed: u64,
    pub first_failure: Option<Located<LaneError>>,
    /// How many of those errors the traces do not state themselves.
    pub unexpected: u64,
    pub first_unexpected: Option<Located<LaneError>>,
    /// How many of the reactions have a stated result.
    pub compared: u64,
    /// How many traces depart from their stated results.
    pub differing: u64,
    pub first_difference: Option<Located<Difference>>,
    tolerance: f64,
    interface: Interface,
    /// Which lanes of the present group have departed.
    has_differed: Vec<bool>,
}

impl Summary {
    pub fn new(interface: &Interface) -> Summary {
        Summary::with_tolerance(interface, DEFAULT_TOLERANCE)
    }

    /// Floats may differ from the stated ones by this part of their size.
    pub fn with_tolerance(interface: &Interface, tolerance: f64) -> Summary {
        Summary {
            traces: 0,
            reactions: 0,
            counts: vec![0; interface.outputs().len()],
            failed: 0,
            first_failure: None,
            unexpected: 0,
            first_unexpected: None,
            compared: 0,
            differing: 0,
            first_difference: None,
            tolerance,
            interface: interface.clone(),
            has_differed: Vec::new(),
        }
    }

    /// Adds a batch, with the results of running it. Batches must come in order.
    pub fn add(&mut self, batch: &Batch, results: &Frame) {
        self.reactions += results.reactions();
        self.count_outputs(results);
        for error in &results.errors {
            let (lane, instant) = (error.lane as usize, error.instant as usize);
            let stated = batch.frame.error(lane);
            let is_expected =
                stated.is_some_and(|e| e.instant == error.instant && e.code == error.code);
            self.failed += 1;
            let failure = batch.locate(lane, instant, error.clone());
            if !is_expected {
                self.unexpected += 1;
                keep_first(&mut self.first_unexpected, failure.clone());
            }
            keep_first(&mut self.first_failure, failure);
        }
        if let Some((stated, actual)) = batch.frame.outputs.as_ref().zip(results.outputs.as_ref()) {
            self.compare(batch, results, stated, actual);
        }
        if results.last {
            self.traces += results.lanes as u64;
            self.has_differed.clear();
        }
    }

    fn count_outputs(&mut self, results: &Frame) {
        let Some(outputs) = results.outputs.as_ref().filter(|m| !m.words().is_empty()) else {
            return;
        };
        let mut lengths: Vec<usize> = (0..results.lanes).map(|lane| results.length(lane)).collect();
        results.errors.iter().for_each(|error| lengths[error.lane as usize] -= 1);
        match outputs.layout() {
            Layout::Planes => count_planes(outputs, &lengths, &mut self.counts),
            Layout::Rows => count_rows(outputs, &lengths, &mut self.counts),
        }
    }

    fn compare(&mut self, batch: &Batch, results: &Frame, stated: &Matrix, actual: &Matrix) {
        self.has_differed.resize(results.lanes, false);
        let suspects = Suspects::new(stated, actual);
        for lane in 0..results.lanes {
            let length = results.length(lane).min(batch.frame.length(lane));
            self.compared += batch.stated(lane, length) as u64;
            if self.has_differed[lane] {
                continue;
            }
            let has_error = results.error(lane).or(batch.frame.error(lane)).is_some();
            let searched = if suspects.has_lane(lane) { length } else { 0 };
            let instants = (0..searched).filter(|&instant| suspects.has_cell(lane, instant));
            let found =
                instants.chain(length.checked_sub(1).filter(|_| has_error)).find_map(|instant| {
                    let difference = batch.difference(
                        &self.interface,
                        results,
                        (lane, instant),
                        self.tolerance,
                    )?;
                    Some(batch.locate(lane, instant, difference))
                });
            if let Some(found) = found {
                self.has_differed[lane] = true;
                self.differing += 1;
                keep_first(&mut self.first_difference, found);
            }
        }
    }
}

fn keep_first<T>(first: &mut Option<Located<T>>, found: Located<T>) {
    if first.as_ref().is_none_or(|first| found.trace < first.trace) {
        *first = Some(found);
    }
}

fn count_planes(outputs: &Matrix, lengths: &[usize], counts: &mut [u64]) {
    let (planes, _) = outputs.words().as_chunks::<PLANE_WORDS>();
    let blocks = planes.chunks(outputs.signals() * outputs.instants());
    for (block, lengths) in blocks.zip(lengths.chunks(BLOCK_LANES)) {
        let (mut live, mut next_end) = ([0_u64; PLANE_WORDS], 0);
        for (instant, planes) in block.chunks(outputs.signals()).enumerate() {
            if instant == next_end {
                (live, next_end) = ([0; PLANE_WORDS], usize::MAX);
                for (lane, &length) in lengths.iter().enumerate().filter(|&(_, &l)| l > instant) {
                    live[lane / 64] |= (1_u64 << (lane % 64)).to_le();
                    next_end = next_end.min(length);
                }
            }
            for (count, plane) in counts.iter_mut().zip(planes) {
                let ones = plane.iter().zip(live).map(|(word, live)| (word & live).count_ones());
                *count += u64::from(ones.sum::<u32>());
            }
        }
    }
}

fn count_rows(outputs: &Matrix, lengths: &[usize], counts: &mut [u64]) {
    let width = outputs.signals().div_ceil(8);
    let mut histograms = vec![[0_u64; 256]; width];
    for (instant, rows) in outputs.bytes().chunks(width * outputs.lanes()).enumerate() {
        for (row, _) in rows.chunks(width).zip(lengths).filter(|&(_, &length)| instant < length) {
            histograms.iter_mut().zip(row).for_each(|(seen, &byte)| seen[usize::from(byte)] += 1);
        }
    }
    for (signal, count) in counts.iter_mut().enumerate() {
        let bytes = histograms[signal / 8].iter().enumerate();
        *count +=
            bytes.filter(|(byte, _)| byte >> (signal % 8) & 1 == 1).map(|(_, n)| n).sum::<u64>();
    }
}

/// Rules out, a word or a row at a time, the cells in which two matrices of pure signals agree.
enum Suspects<'a> {
    All,
    Lanes(Vec<u64>),
    Rows(&'a Matrix, &'a Matrix),
}

impl<'a> Suspects<'a> {
    fn new(left: &'a Matrix, right: &'a Matrix) -> Suspects<'a> {
        if !left.columns().is_empty() || left.layout() != right.layout() {
            return Suspects::All;
        }
        if left.bytes() == right.bytes() {
            return Suspects::Lanes(Vec::new());
        }
        if left.layout() == Layout::Rows {
            return Suspects::Rows(left, right);
        }
        let block_words = left.signals() * left.instants() * PLANE_WORDS;
        let blocks = left.words().chunks(block_words).zip(right.words().chunks(block_words));
        let lanes = blocks.flat_map(|(left, right)| {
            let mut lanes = [0; PLANE_WORDS];
            for (place, (a, b)) in left.iter().zip(right).enumerate() {
                lanes[place % PLANE_WORDS] |= u64::from_le(a ^ b);
            }
            lanes
        });
        Suspects::Lanes(lanes.collect())
    }

    fn has_lane(&self, lane: usize) -> bool {
        let Suspects::Lanes(lanes) = self else { return true };
        lanes.get(lane / 64).is_some_and(|word| word >> (lane % 64) & 1 == 1)
    }

    fn has_cell(&self, lane: usize, instant: usize) -> bool {
        let Suspects::Rows(left, right) = self else { return true };
        let width = left.signals().div_ceil(8);
        let start = (instant * left.lanes() + lane) * width;
        left.bytes()[start..][..width] != right.bytes()[start..][..width]
    }
}
