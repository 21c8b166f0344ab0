//! Replay of a stream of frames. Memory depends on the size of a frame, not on that of a trace.

mod coverage;
mod lanes;
mod reference;
mod single;

use lockstep_kernel::{Event, Failure, State};
use lockstep_runtime::{Machine, Position};
use lockstep_trace::packed::{Frame, LaneError, Matrix};

pub use self::coverage::{Coverage, CoverageReport};
use crate::CompileError;
use crate::cancel::Cancel;
use crate::executable::{Engine, Executable, UNSUPPORTED};
use crate::failure::ReactionError;
use crate::validation::{Audit, Checking};
use crate::views::{ShapeError, check_shape};

/// How many failures of one frame get their full message from the CBS.
const MAX_EXPLAINED: usize = 10_000;

#[derive(Clone, Debug, Default)]
pub struct ReplayOptions {
    /// An admitted state from which every trace starts, in place of the initial one.
    pub start: Option<State>,
    pub coverage: bool,
    pub cancel: Cancel,
    /// The most traces that one frame may hold side by side.
    pub max_lanes: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ReplayError {
    #[error("the replay was cancelled")]
    Cancelled,
    #[error(transparent)]
    Shape(#[from] ShapeError),
    #[error("a frame has {lanes} lanes, and the limit for this program is {limit}")]
    TooManyLanes { lanes: usize, limit: usize },
}

pub struct Replayer {
    program: Executable,
    options: ReplayOptions,
    /// The circuit that runs, with probes if coverage is wanted. `None` if a semantics does.
    machine: Option<Machine>,
    group: Option<Group>,
    audit: Audit,
    coverage: Option<Coverage>,
    spare_outputs: Option<Matrix>,
}

/// The traces that run side by side, from one frame to the next.
struct Group {
    instances: Instances,
    lanes: usize,
    /// The lanes that have failed.
    failed: Vec<u32>,
    is_finished: bool,
}

enum Instances {
    Single(Box<lockstep_runtime::Instance>),
    Lanes(lockstep_runtime::Lanes),
    Reference(Vec<State>),
}

/// The work on one frame.
struct Pass<'a> {
    program: &'a Executable,
    inputs: &'a Matrix,
    outputs: Matrix,
    /// `None` while every lane has every instant.
    lengths: Option<Vec<u32>>,
    errors: Vec<LaneError>,
    checking: Checking,
    cancel: &'a Cancel,
    audit: &'a mut Audit,
    coverage: Option<&'a mut Coverage>,
}

impl Replayer {
    pub fn new(program: &Executable, options: ReplayOptions) -> Result<Replayer, CompileError> {
        let machine = match (program.engine(), options.coverage) {
            (Engine::Circuit(machine), false) => Some(machine.clone()),
            (Engine::Circuit(_), true) => Some(program.probed_machine()?.clone()),
            (Engine::Reference(_), false) => None,
            (Engine::Reference(_), true) => {
                return Err(CompileError::new(UNSUPPORTED, "only the circuit measures coverage"));
            }
        };
        if let Some((machine, start)) = machine.as_ref().zip(options.start.as_ref())
            && !machine.admits(start)
        {
            return Err(CompileError::new("damaged", crate::executable::UNREACHABLE));
        }
        Ok(Replayer {
            program: program.clone(),
            coverage: options.coverage.then(|| Coverage::new(program)),
            options,
            machine,
            group: None,
            audit: Audit::default(),
            spare_outputs: None,
        })
    }

    /// The results of the next frame, in the layout of its inputs. After an error other than
    /// [`ReplayError::Cancelled`] nothing has changed.
    pub fn feed(&mut self, frame: &Frame, checking: Checking) -> Result<Frame, ReplayError> {
        let inputs = self.accept(frame)?;
        let outputs = self.outputs_for(inputs);
        let mut group = match self.group.take() {
            Some(group) if !group.is_finished => group,
            finished => self.begin_group(frame.lanes, finished),
        };
        let mut pass = Pass {
            program: &self.program,
            inputs,
            outputs,
            lengths: frame.lengths.clone(),
            errors: Vec::new(),
            checking,
            cancel: &self.options.cancel,
            audit: &mut self.audit,
            coverage: self.coverage.as_mut(),
        };
        group.failed.iter().for_each(|&lane| pass.cut(lane as usize, 0));
        match &mut group.instances {
            Instances::Single(instance) => single::run(&mut pass, instance)?,
            Instances::Lanes(instances) => lanes::run(&mut pass, instances)?,
            Instances::Reference(states) => reference::run(&mut pass, states)?,
        }
        let Pass { outputs, lengths, mut errors, .. } = pass;
        errors.sort_by_key(|error| error.lane);
        group.failed.extend(errors.iter().map(|error| error.lane));
        group.is_finished = frame.last;
        self.group = Some(group);
        let Frame { lanes, instants, last, .. } = *frame;
        Ok(Frame { lanes, instants, last, lengths, inputs: None, outputs: Some(outputs), errors })
    }

    /// Takes back results that are no longer needed, so that the next ones need no new memory.
    pub fn recycle(&mut self, results: Frame) {
        // Cells of absent signals are not overwritten, so columns would carry old values along.
        self.spare_outputs = results.outputs.filter(|outputs| outputs.columns().is_empty());
    }

    /// What checking has yielded since the last call.
    pub fn take_audit(&mut self) -> Audit {
        std::mem::take(&mut self.audit)
    }

    /// What all frames so far have reached, if coverage was asked for.
    pub fn coverage(&self) -> Option<Coverage> {
        self.coverage.clone()
    }

    /// The state of a lane of the group that was last fed.
    pub fn state(&self, lane: usize) -> Option<State> {
        Some(match &self.group.as_ref().filter(|group| lane < group.lanes)?.instances {
            Instances::Single(instance) => instance.state(),
            Instances::Lanes(instances) => instances.state(lane),
            Instances::Reference(states) => states[lane].clone(),
        })
    }

    fn accept<'a>(&self, frame: &'a Frame) -> Result<&'a Matrix, ReplayError> {
        let refuse = |reason: String| Err(ShapeError(reason).into());
        let Frame { lanes, instants, .. } = *frame;
        if self.options.cancel.is_cancelled() {
            return Err(ReplayError::Cancelled);
        }
        if let Some(limit) = self.options.max_lanes.filter(|&limit| lanes > limit) {
            return Err(ReplayError::TooManyLanes { lanes, limit });
        }
        let Some(inputs) = &frame.inputs else { return refuse("the frame has no inputs".into()) };
        check_shape(inputs, self.program.interface().inputs(), lanes, instants)?;
        if frame.lengths.as_ref().is_some_and(|lengths| {
            lengths.len() != lanes || lengths.iter().any(|&length| length as usize > instants)
        }) {
            return refuse("the lengths of the lanes do not fit the frame".into());
        }
        match self.group.as_ref().filter(|group| !group.is_finished && group.lanes != lanes) {
            Some(group) => {
                refuse(format!("a frame of {lanes} lanes follows one of {}", group.lanes))
            }
            None => Ok(inputs),
        }
    }

    fn outputs_for(&mut self, inputs: &Matrix) -> Matrix {
        let ports = self.program.interface().outputs();
        let (layout, lanes, instants) = (inputs.layout(), inputs.lanes(), inputs.instants());
        // Only the run over lanes overwrites every bit.
        let is_overwritten = self.machine.is_some() && lanes > 1;
        let spare = self.spare_outputs.take().filter(|spare| {
            is_overwritten
                && spare.layout() == layout
                && check_shape(spare, ports, lanes, instants).is_ok()
        });
        spare.unwrap_or_else(|| Matrix::new(ports, layout, lanes, instants))
    }

    fn begin_group(&self, lanes: usize, finished: Option<Group>) -> Group {
        let start = self.options.start.clone().unwrap_or_else(|| self.program.initial_state());
        let instances = match &self.machine {
            None => Instances::Reference(vec![start; lanes]),
            Some(machine) if lanes == 1 => {
                let mut instance = Box::new(machine.instance());
                instance.set_state(&start);
                Instances::Single(instance)
            }
            Some(machine) => {
                let mut instances = match finished.map(|group| group.instances) {
                    Some(Instances::Lanes(instances)) if instances.len() == lanes => instances,
                    _ => machine.lanes(lanes),
                };
                instances.fill(&start);
                Instances::Lanes(instances)
            }
        };
        Group { instances, lanes, failed: Vec::new(), is_finished: false }
    }
}

impl Pass<'_> {
    fn length(&self, lane: usize) -> usize {
        self.lengths.as_ref().map_or(self.inputs.instants(), |lengths| lengths[lane] as usize)
    }

    fn cut(&mut self, lane: usize, length: usize) {
        let whole = || vec![self.inputs.instants() as u32; self.inputs.lanes()];
        self.lengths.get_or_insert_with(whole)[lane] = length as u32;
    }

    fn sampled_positions(&self) -> Vec<Position> {
        self.checking.positions(self.inputs.lanes(), |lane| self.length(lane))
    }

    fn event(&self, at: Position) -> Event {
        self.inputs.event(self.program.interface().inputs(), at.lane, at.instant)
    }

    fn heed_cancel(&self) -> Result<(), ReplayError> {
        if self.cancel.is_cancelled() { Err(ReplayError::Cancelled) } else { Ok(()) }
    }

    /// Ends a lane at a reaction that failed in the circuit, from the state `before`.
    fn fail_in_circuit(&mut self, at: Position, before: impl FnOnce() -> State) {
        let (kernel, event) = (self.program.kernel(), self.event(at));
        if self.errors.len() >= MAX_EXPLAINED && self.checking != Checking::All {
            let received = |signal| event.iter().any(|(id, _)| *id == signal);
            let broken = kernel.relations().iter().position(|relation| !relation.holds(received));
            let stuck = || Failure::NonConstructive { unknown: Vec::new(), waiting: Vec::new() };
            let evident = broken.map(Failure::BrokenRelation).or(kernel.is_pure().then(stuck));
            if let Some(failure) = evident {
                return self.end_lane(at, failure.code(), UNEXPLAINED);
            }
        }
        self.fail(at, &self.program.diagnose(&before(), &event));
    }

    fn fail(&mut self, at: Position, error: &ReactionError) {
        self.audit.note_failure(error);
        let message = if self.errors.len() < MAX_EXPLAINED { error.message() } else { UNEXPLAINED };
        self.end_lane(at, error.code(), message);
    }

    fn end_lane(&mut self, at: Position, code: &str, message: &str) {
        self.cut(at.lane, at.instant + 1);
        let (lane, instant) = (at.lane as u32, at.instant as u32);
        self.errors.push(LaneError { lane, instant, code: code.into(), message: message.into() });
    }
}

const UNEXPLAINED: &str = "one of many failures; replay this trace alone for the reason";

impl ReplayError {
    /// The stable name of this kind of error.
    pub fn code(&self) -> &'static str {
        match self {
            ReplayError::Cancelled => "cancelled",
            ReplayError::Shape(error) => error.code(),
            ReplayError::TooManyLanes { .. } => "too-large",
        }
    }
}
