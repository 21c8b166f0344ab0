//! Every way to react, on every back end, against the constructive semantics on random programs.

use lockstep_circuit::{Options, Passes};
use lockstep_kernel::{Row, State};
use lockstep_runtime::{LANES, Machine, Position, Run, Sample};
use lockstep_testkit::{Case, Coverage, Profile, Step};
use lockstep_trace::packed::Layout;

use crate::matrices::{Chunk, machines};

const PROGRAMS: u64 = 300;
/// More than one tile of rows.
const INSTANTS: usize = 20;
const IN_PLACE: usize = 6;
/// Lanes take these in turn. It is a prime, so that no two words of a plane are alike.
const TRACES: usize = 5;

struct Subject<'a> {
    case: &'a Case,
    traces: &'a [Vec<Step>],
    machine: &'a Machine,
    lanes: usize,
    layout: Layout,
    name: String,
}

#[test]
fn pure_programs_agree_with_the_reference() {
    agree(Profile::Pure);
}

#[test]
fn programs_with_data_agree_with_the_reference() {
    agree(Profile::Data);
}

fn agree(profile: Profile) {
    let mut coverage = Coverage::default();
    let variants = Passes::variants();
    for seed in 0..PROGRAMS {
        let case = Case::new(seed, profile);
        let traces: Vec<_> = (0..TRACES as u64).map(|lane| case.trace(lane, INSTANTS)).collect();
        coverage.record(&case.kernel, &traces[0]);
        let (variant, passes) = variants[seed as usize % variants.len()];
        for machine in &machines(&case.kernel, &Options { probes: seed % 3 == 0, passes }) {
            let subject = Subject {
                case: &case,
                traces: &traces,
                machine,
                lanes: if seed % 16 < 2 { LANES + 70 } else { 11 },
                layout: [Layout::Planes, Layout::Rows][seed as usize % 2],
                name: format!("{} with {variant}: {case}", machine.backend()),
            };
            subject.alone();
            subject.in_place();
            subject.replayed(seed);
        }
    }
    coverage.assert_enough(profile);
}

fn after(step: &Step) -> &State {
    step.expected.as_ref().map_or(&step.state, |reaction| &reaction.next)
}

impl Subject<'_> {
    fn step(&self, lane: usize, instant: usize) -> &Step {
        &self.traces[lane % TRACES][instant]
    }

    fn alone(&self) {
        let (name, kernel) = (&self.name, &self.case.kernel);
        let inputs = |step: &Step| Row::of(kernel.inputs(), &step.event);
        let due = |step: &Step| step.expected.clone().ok().map(|it| it.with_row(kernel));
        for trace in self.traces {
            let mut instance = self.machine.instance();
            for step in trace {
                let expected = step.expected.clone().ok();
                assert!(self.machine.admits(&step.state), "{name}");
                assert_eq!(self.machine.react(&step.state, &inputs(step)), due(step), "{name}");
                assert_eq!(instance.react(&step.event), expected.map(|it| it.outputs), "{name}");
                assert_eq!(&instance.state(), after(step), "{name}");
                assert_eq!(instance.is_terminated(), after(step).is_terminated(&self.case.kernel));
            }
        }
        let steps = || self.traces.iter().flatten().cycle().take(self.lanes.max(60));
        let rows: Vec<_> = steps().map(inputs).collect();
        let batch: Vec<_> = steps().map(|step| &step.state).zip(&rows).collect();
        let expected: Vec<_> = steps().map(due).collect();
        assert!(self.machine.react_batch(&batch) == expected, "{name}");
    }

    /// A failing lane keeps its state and goes on, as the reference's traces do.
    fn in_place(&self) {
        let (name, kernel) = (&self.name, &self.case.kernel);
        let mut lanes = self.machine.lanes(self.lanes);
        for instant in 0..IN_PLACE {
            let step = |lane| self.step(lane, instant);
            let mut chunk =
                Chunk::new(kernel, self.layout, (self.lanes, 1), |lane, _| &step(lane).event);
            let report = chunk.react(&mut lanes);
            let failing = (0..self.lanes).filter(|&lane| step(lane).expected.is_err());
            assert!(report.failures.iter().map(|at| at.lane).eq(failing), "{name}");
            let blocks = 0..self.lanes.div_ceil(LANES);
            let states: Vec<State> = blocks.flat_map(|block| lanes.states(block)).collect();
            for (lane, state) in states.iter().enumerate() {
                let expected =
                    step(lane).expected.as_ref().map(|reaction| reaction.outputs.clone());
                assert_eq!(chunk.output(lane, 0), expected.unwrap_or_default(), "{name}");
                assert_eq!(state, after(step(lane)), "{name}");
            }
            let terminated = states.iter().filter(|state| state.is_terminated(kernel));
            assert_eq!(lanes.terminated_count(), terminated.count(), "{name}");

            if instant == IN_PLACE / 2 {
                lanes = self.machine.lanes(self.lanes);
                for (block, states) in states.chunks(LANES).enumerate() {
                    lanes.set_states(block, &states.iter().collect::<Vec<_>>());
                }
            }
        }
    }

    /// In two chunks, with traces of unequal length, and with samples.
    fn replayed(&self, seed: u64) {
        let (name, mut rng) = (&self.name, fastrand::Rng::with_seed(seed));
        let mut lanes = self.machine.lanes(self.lanes);
        let lengths: Vec<usize> =
            (0..self.lanes).map(|_| rng.usize(..3 * INSTANTS).min(INSTANTS)).collect();
        let failure = |lane| (0..lengths[lane]).find(|&at| self.step(lane, at).expected.is_err());
        let end = |lane| failure(lane).unwrap_or(lengths[lane]);
        let cut = if seed.is_multiple_of(3) { rng.usize(..=INSTANTS) } else { rng.usize(..3) };
        for (first, instants) in [(0, cut), (cut, INSTANTS - cut)] {
            let step = |lane, instant| self.step(lane, first + instant);
            let shape = (self.lanes, instants);
            let mut chunk =
                Chunk::new(&self.case.kernel, self.layout, shape, |l, i| &step(l, i).event);
            let left: Vec<u32> =
                lengths.iter().map(|all| all.saturating_sub(first) as u32).collect();
            let positions = (0..self.lanes)
                .flat_map(|lane| (0..instants).map(move |instant| Position { lane, instant }));
            let samples: Vec<_> =
                positions.clone().filter(|_| rng.usize(..self.lanes * 4) == 0).collect();
            let report = chunk.replay(
                &mut lanes,
                &Run { lengths: Some(&left), samples: &samples, serial: false },
            );

            let succeeds = |at: &Position| first + at.instant < end(at.lane);
            let fails = |at: &Position| failure(at.lane) == Some(first + at.instant);
            for at in positions.clone() {
                let reaction =
                    step(at.lane, at.instant).expected.as_ref().ok().filter(|_| succeeds(&at));
                let expected =
                    reaction.map(|reaction| reaction.outputs.clone()).unwrap_or_default();
                assert_eq!(chunk.output(at.lane, at.instant), expected, "{at:?} on {name}");
            }
            assert_eq!(
                report.reactions,
                positions.clone().filter(succeeds).count() as u64,
                "{name}"
            );
            assert_eq!(report.failures, positions.filter(fails).collect::<Vec<_>>(), "{name}");
            let expected = samples.into_iter().filter(|at| succeeds(at) || fails(at)).map(|at| {
                let step = step(at.lane, at.instant);
                Sample {
                    at,
                    before: step.state.clone(),
                    after: succeeds(&at).then(|| after(step).clone()),
                }
            });
            assert_eq!(report.samples, expected.collect::<Vec<_>>(), "{name}");
        }
        for lane in 0..self.lanes {
            let expected = end(lane)
                .checked_sub(1)
                .map_or(&self.step(lane, 0).state, |last| after(self.step(lane, last)));
            assert_eq!(&lanes.state(lane), expected, "{name}");
            assert_eq!(lanes.is_stopped(lane), failure(lane).is_some(), "{name}");
        }
    }
}
