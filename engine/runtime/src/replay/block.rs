//! One block's run through some instants.
//!
//! The block's state is copied into the workspace, and each lane is copied back when it ends. The
//! run stops only where a lane ends, fails or is sampled; between stops it is one call of the code.

use std::ops::Range;

use super::ports::{self, Destination};
use super::{BlockSpace, Blocks, Job, Position, Report, Sample};
use crate::machine::Traffic;
use crate::{LANES, Plane, Presence};

/// Streaming stores end with a fence, which a shorter run would not repay.
const SHORTEST_STREAM: usize = 8;

/// Looking for uniform columns reads them all, which a shorter run would not repay either.
const SHORTEST_SURVEY: usize = 4;

pub(super) struct BlockRun<'a, 'b> {
    job: &'a Job<'a>,
    space: &'a mut BlockSpace,
    home: Blocks<'a>,
    destination: &'a mut Destination<'b>,
    /// This block's place in the destination.
    index: usize,
    report: &'a mut Report,
    live: Plane,
    start: usize,
    instant: usize,
    /// The instant before which the live lanes have the state that is at home.
    checkpoint: usize,
}

impl<'a, 'b> BlockRun<'a, 'b> {
    #[inline]
    pub fn new(
        job: &'a Job<'a>,
        space: &'a mut BlockSpace,
        home: Blocks<'a>,
        (destination, index): (&'a mut Destination<'b>, usize),
        report: &'a mut Report,
    ) -> BlockRun<'a, 'b> {
        let stopped = job.stopped.get(home.lanes.start / LANES).copied().unwrap_or_default();
        let live = Plane::first(home.lanes.len()) & !stopped;
        BlockRun {
            job,
            space,
            home,
            destination,
            index,
            report,
            live,
            start: 0,
            instant: 0,
            checkpoint: 0,
        }
    }

    pub fn finish(mut self, Range { start, end: instants }: Range<usize>, excluded: Plane) {
        (self.start, self.instant, self.checkpoint) = (start, start, start);
        self.live = self.live & !excluded;
        let mut ends = self.early_ends(instants);
        let samples = &self.job.samples;
        let block = self.home.lanes.start / LANES;
        let before = |instant| {
            samples.partition_point(|at| (at.lane / LANES, at.instant) < (block, instant))
        };
        let mut samples = &samples[before(start)..before(instants)];
        self.load();
        loop {
            let mut ended = Plane::NONE;
            while let Some((_, lane)) = ends.pop_if(|(end, _)| *end == self.instant) {
                ended.set(lane, true);
            }
            self.retire(if self.instant == instants { Plane::ALL } else { ended });
            if !self.live.any() {
                break;
            }

            let due;
            (due, samples) =
                samples.split_at(samples.partition_point(|at| at.instant == self.instant));
            let next_sample = if due.is_empty() {
                samples.first().map(|at| at.instant)
            } else {
                Some(self.instant + 1)
            };
            let next_end = ends.last().map_or(instants, |&(end, _)| end);
            let stop = next_sample.map_or(next_end, |next| next.min(next_end));
            let first_sample = self.report.samples.len();
            for &at in due {
                let sample = self.state(at.lane).map(|before| Sample { at, before, after: None });
                self.report.samples.extend(sample);
            }
            self.run_until(stop);
            for index in first_sample..self.report.samples.len() {
                self.report.samples[index].after = self.state(self.report.samples[index].at.lane);
            }
            if !self.live.any() {
                break;
            }
        }
        self.space.outputs.fill(Plane::NONE);
        for instant in self.instant..instants {
            self.destination.write(self.job.compiled, self.space, self.index, instant);
        }
    }

    /// The lanes that end before `end`, with their lengths, the shortest last. Those that have ended
    /// already are no longer live.
    fn early_ends(&mut self, end: usize) -> Vec<(usize, usize)> {
        let lengths = self.job.lengths.map_or(&[][..], |all| &all[self.home.lanes.clone()]);
        let mut ends = Vec::new();
        for (lane, length) in lengths.iter().map(|&length| length as usize).enumerate() {
            if length <= self.start {
                self.live.set(lane, false);
            } else if length < end {
                ends.push((length, lane));
            }
        }
        ends.sort_unstable_by(|a, b| b.cmp(a));
        ends
    }

    fn state(&self, lane: usize) -> Option<lockstep_kernel::State> {
        let (work, lane) = (&self.space.work, lane % LANES);
        let block = (&work.registers[..], &work.data.columns);
        let read = || self.job.compiled.read_state(block, lane, &mut Vec::new());
        self.live.get(lane).then(read)
    }

    fn load(&mut self) {
        let work = &mut self.space.work;
        let (registers, probes) = work.registers.split_at_mut(self.home.registers.len());
        registers.copy_from_slice(self.home.registers);
        probes.fill(Plane::NONE);
        if let Some(columns) = self.home.columns.first() {
            let data = &mut work.data;
            data.columns.copy_lanes(columns, &self.live.0);
            if self.job.inputs.instants < SHORTEST_SURVEY {
                data.uniform.forget(self.live);
            } else {
                data.uniform.survey(&data.columns.narrow, self.live);
            }
        }
        work.set_live(self.live);
    }

    fn commit(&mut self, lanes: Plane) {
        let work = &self.space.work;
        let (registers, probes) = work.registers.split_at(self.home.registers.len());
        if lanes == Plane::ALL {
            self.home.registers.copy_from_slice(registers);
        } else {
            for (home, &register) in self.home.registers.iter_mut().zip(registers) {
                *home = register & lanes | *home & !lanes;
            }
        }
        for (reached, &probe) in self.report.reached.iter_mut().zip(probes) {
            *reached = *reached || (probe & lanes).any();
        }
        if let Some(columns) = self.home.columns.first_mut() {
            columns.copy_lanes(&work.data.columns, &lanes.0);
        }
    }

    /// Sends home those of `lanes` that are live. They have had every instant so far.
    fn retire(&mut self, lanes: Plane) {
        let lanes = lanes & self.live;
        if lanes.any() {
            self.commit(lanes);
            self.report.reactions += (lanes.count() * (self.instant - self.start)) as u64;
            self.live = self.live & !lanes;
            self.space.work.set_live(self.live);
        }
    }

    fn run_until(&mut self, stop: usize) {
        while self.instant < stop && self.live.any() {
            self.instant += self.advance(self.instant..stop);
            if self.instant < stop {
                self.stop_failed_lanes();
            }
        }
    }

    /// Returns how many instants were done before a lane failed.
    fn advance(&mut self, instants: Range<usize>) -> usize {
        let Job { compiled, inputs, traffic, .. } = *self.job;
        if self.live == Plane::ALL
            && compiled.plan.data.is_empty()
            && let Presence::Planes(planes) = inputs.presence
            && let Some(outputs) = self.destination.planes(self.index, instants.start)
        {
            let first = self.home.lanes.start / LANES * inputs.instants + instants.start;
            let ports = (&planes[first * compiled.inputs.len() * 8..], outputs);
            let traffic = if instants.len() < SHORTEST_STREAM { Traffic::Cached } else { traffic };
            return compiled.run(&mut self.space.work, ports, instants.len(), traffic);
        }
        for (done, instant) in instants.clone().enumerate() {
            if !self.step(instant) {
                return done;
            }
            if self.live != Plane::ALL {
                self.space.outputs.iter_mut().for_each(|output| *output = *output & self.live);
            }
            self.destination.write(compiled, self.space, self.index, instant);
        }
        instants.len()
    }

    fn step(&mut self, instant: usize) -> bool {
        ports::read(self.job, self.home.lanes.clone(), instant, self.space);
        self.space.step(self.job.compiled)
    }

    /// The failed instant left the registers alone, but not the values. Those are found again from
    /// the checkpoint, which then moves here, so that no instant is redone twice.
    fn stop_failed_lanes(&mut self) {
        let failed = self.space.work.failed();
        self.space.work.forget_failure();
        if !self.home.columns.is_empty() {
            self.load();
            for instant in self.checkpoint..self.instant {
                assert!(self.step(instant), "an instant that succeeded does so again");
            }
            if self.checkpoint < self.instant {
                self.commit(self.live);
                self.checkpoint = self.instant;
            }
        }
        let (first_lane, instant) = (self.home.lanes.start, self.instant);
        let failures = failed.ones().map(|lane| Position { lane: first_lane + lane, instant });
        self.report.failures.extend(failures);
        self.retire(failed);
    }
}
