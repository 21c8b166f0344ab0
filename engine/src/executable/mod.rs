//! A program that is ready to run, and the reactions of lone instances.

mod corrupt;
mod definition;

use std::fmt;
use std::sync::{Arc, OnceLock};

use lockstep_circuit::export::{ExportError, ExportFormat};
use lockstep_circuit::{Circuit, Options, Passes, Step};
use lockstep_kernel::{Event, Kernel, Reaction, Row, Span, State, StateError, Type};
use lockstep_runtime::{Backend, Machine};
use lockstep_semantics::Semantics;
use lockstep_trace::Interface;
use rayon::prelude::*;

pub(crate) use self::definition::Definition;
use crate::envelope::FormatError;
use crate::failure::ReactionError;
use crate::location::Place;
use crate::sources::{Sources, content_id};
use crate::{CompileError, Diagnostic, Location};

pub(crate) const UNSUPPORTED: &str = "unsupported";

/// How a program is run. No choice here changes a reaction, but for the LBS.
#[derive(Clone, Debug, Default)]
pub struct Tuning {
    /// `None` is the circuit.
    pub semantics: Option<Semantics>,
    /// `None` is the fastest that this processor has.
    pub backend: Option<Backend>,
    pub passes: Passes,
}

/// Clones share one copy.
#[derive(Clone)]
pub struct Executable(Arc<Shared>);

struct Shared {
    definition: Arc<Definition>,
    tuning: Tuning,
    engine: Engine,
    gate_count: usize,
    /// Probes cost gates, so only a replay that asks for coverage runs them.
    probed: OnceLock<Result<Machine, CompileError>>,
}

pub(crate) enum Engine {
    Circuit(Machine),
    Reference(Semantics),
}

impl Executable {
    pub fn compile(sources: &Sources, tuning: &Tuning) -> Result<Executable, CompileError> {
        let (kernel, warnings) = sources.lower()?;
        Executable::load(Arc::new(Definition::new(sources.id(), kernel, warnings)), tuning)
    }

    pub fn from_kernel(kernel: Kernel, tuning: &Tuning) -> Result<Executable, CompileError> {
        let id = content_id(&kernel.to_bytes());
        Executable::load(Arc::new(Definition::new(id, kernel, Vec::new())), tuning)
    }

    /// The form in which a store keeps the program. It holds the kernel term beside the source, so
    /// a later release reads the same states however it desugars.
    pub fn to_stored(&self) -> Vec<u8> {
        self.0.definition.to_bytes()
    }

    pub fn from_stored(bytes: &[u8], tuning: &Tuning) -> Result<Executable, FormatError> {
        Ok(Executable::load(Arc::new(Definition::from_bytes(bytes)?), tuning)?)
    }

    pub(crate) fn load(
        definition: Arc<Definition>,
        tuning: &Tuning,
    ) -> Result<Executable, CompileError> {
        let kernel = &definition.kernel;
        let engine = match tuning.semantics {
            None => Engine::Circuit(machine(kernel, circuit(kernel, tuning, false)?, tuning)?),
            Some(semantics) if semantics.supports(kernel) => Engine::Reference(semantics),
            Some(semantics) => {
                let refusal = lockstep_semantics::Error::NeedsPure(semantics);
                return Err(CompileError::new(refusal.code(), refusal.message(kernel)));
            }
        };
        Ok(Executable::assemble(definition, tuning.clone(), engine))
    }

    fn assemble(definition: Arc<Definition>, tuning: Tuning, engine: Engine) -> Executable {
        let gate_count = match &engine {
            Engine::Circuit(machine) => machine.circuit().gate_count(),
            Engine::Reference(_) => 0,
        };
        let probed = OnceLock::new();
        Executable(Arc::new(Shared { definition, tuning, engine, gate_count, probed }))
    }

    /// The same circuit on another back end.
    pub fn on_backend(&self, backend: Backend) -> Result<Executable, CompileError> {
        let (kernel, definition) = (self.kernel(), self.0.definition.clone());
        let tuning = Tuning { semantics: None, backend: Some(backend), ..self.0.tuning };
        let Some(own) = self.machine() else { return Executable::load(definition, &tuning) };
        let engine = Engine::Circuit(machine(kernel, own.circuit().clone(), &tuning)?);
        Ok(Executable::assemble(definition, tuning, engine))
    }

    /// The same program with one gate inverted, for tests of validation.
    ///
    /// # Panics
    /// If the program is not run as a circuit.
    pub fn with_corrupt_gate(&self) -> Executable {
        let mut circuit = self.machine().expect("only a circuit has gates").circuit().clone();
        corrupt::invert_a_gate(&mut circuit);
        let Shared { definition, tuning, .. } = &*self.0;
        let machine = machine(self.kernel(), circuit, tuning).expect("the back end is in use");
        Executable::assemble(definition.clone(), tuning.clone(), Engine::Circuit(machine))
    }

    pub fn id(&self) -> &str {
        &self.0.definition.id
    }

    pub fn kernel(&self) -> &Kernel {
        &self.0.definition.kernel
    }

    pub fn interface(&self) -> &Interface {
        &self.0.definition.interface
    }

    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.definition.warnings
    }

    /// 0 if a semantics runs the program.
    pub fn gate_count(&self) -> usize {
        self.0.gate_count
    }

    /// A rough guide to the nanoseconds that one lone reaction takes.
    pub fn cost(&self) -> usize {
        let layout = self.kernel().layout();
        match self.machine() {
            Some(machine) => {
                let state = layout.bit_count() + 10 * layout.holders().len();
                100 + self.gate_count() + machine.circuit().steps.len() + state
            }
            None => 100 * self.kernel().statements().len(),
        }
    }

    /// Whether some of the circuit is evaluated in three values until it settles.
    pub fn is_cyclic(&self) -> bool {
        self.machine().is_some_and(|machine| {
            machine.circuit().steps.iter().any(|step| matches!(step, Step::Cycle(_)))
        })
    }

    /// The name of the back end, or of the semantics.
    pub fn backend_name(&self) -> &'static str {
        match self.engine() {
            Engine::Circuit(machine) => machine.backend().name(),
            Engine::Reference(semantics) => semantics.name(),
        }
    }

    /// What each instance of a population takes, the text of its strings aside.
    pub fn bytes_per_instance(&self) -> f64 {
        let bytes_of = |ty: Type| match ty {
            Type::Boolean => 0.125,
            Type::Integer | Type::Float => 4.0,
            Type::Double => 8.0,
            Type::String => 16.0,
        };
        let layout = self.kernel().layout();
        let values: f64 = layout.holders().iter().map(|holder| bytes_of(holder.ty)).sum();
        layout.bit_count() as f64 / 8.0 + values
    }

    pub fn locate(&self, span: Span) -> Option<Location> {
        self.0.definition.locate(span)
    }

    /// The statements at which control rests, in source order.
    pub fn active_pauses(&self, state: &State) -> Vec<Place> {
        let kernel = self.kernel();
        self.places(state.active_pauses(kernel).map(|pause| kernel.span(kernel.pause_node(pause))))
    }

    pub fn initial_state(&self) -> State {
        State::initial(self.kernel())
    }

    pub fn is_terminated(&self, state: &State) -> bool {
        state.is_terminated(self.kernel())
    }

    /// Checks a state from outside, which must be done before it reacts.
    pub fn admit(&self, state: &State) -> Result<(), FormatError> {
        state.check(self.kernel())?;
        self.admit_checked(state)
    }

    /// Reads and checks what [`State::to_bytes`] wrote.
    pub fn state_from_bytes(&self, bytes: &[u8]) -> Result<State, FormatError> {
        let state = State::from_bytes(self.kernel(), bytes)?;
        self.admit_checked(&state).map(|()| state)
    }

    fn admit_checked(&self, state: &State) -> Result<(), FormatError> {
        match self.machine().is_none_or(|machine| machine.admits(state)) {
            true => Ok(()),
            false => Err(UNREACHABLE.into()),
        }
    }

    /// One reaction. The event is sorted, and holds only inputs with values of their types.
    pub fn react(&self, state: &State, event: &Event) -> Result<Reaction, ReactionError> {
        let kernel = self.kernel();
        match self.engine() {
            Engine::Circuit(_) => {
                Ok(self.react_row(state, &Row::of(kernel.inputs(), event))?.with_event(kernel))
            }
            Engine::Reference(semantics) => {
                lockstep_semantics::react(*semantics, kernel, state, event)
                    .map_err(|error| ReactionError::of_semantics(self, error))
            }
        }
    }

    /// One reaction, in the form that a circuit takes and gives.
    pub fn react_row(&self, state: &State, inputs: &Row) -> Result<Reaction<Row>, ReactionError> {
        let (kernel, event) = (self.kernel(), || inputs.to_event(self.kernel().inputs()));
        match self.machine() {
            Some(machine) => {
                machine.react(state, inputs).ok_or_else(|| self.diagnose(state, &event()))
            }
            None => Ok(self.react(state, &event())?.with_row(kernel)),
        }
    }

    /// One reaction of each of many instances, as lanes.
    pub fn react_batch(
        &self,
        batch: &[(&State, &Row)],
    ) -> Vec<Result<Reaction<Row>, ReactionError>> {
        let Some(machine) = self.machine() else {
            return batch.par_iter().map(|(state, inputs)| self.react_row(state, inputs)).collect();
        };
        let diagnose = |(state, inputs): &(&State, &Row)| {
            self.diagnose(state, &inputs.to_event(self.kernel().inputs()))
        };
        let results = machine.react_batch(batch).into_iter().zip(batch);
        results.map(|(result, given)| result.ok_or_else(|| diagnose(given))).collect()
    }

    pub fn export(&self, format: ExportFormat) -> Result<String, ExportError> {
        lockstep_circuit::export::export(self.kernel(), self.0.tuning.passes, format)
    }

    pub(crate) fn definition(&self) -> &Arc<Definition> {
        &self.0.definition
    }

    pub(crate) fn engine(&self) -> &Engine {
        &self.0.engine
    }

    pub(crate) fn machine(&self) -> Option<&Machine> {
        match self.engine() {
            Engine::Circuit(machine) => Some(machine),
            Engine::Reference(_) => None,
        }
    }

    /// The circuit with a probe on each pause and each `emit`.
    pub(crate) fn probed_machine(&self) -> Result<&Machine, CompileError> {
        let (kernel, tuning) = (self.kernel(), &self.0.tuning);
        let build = || machine(kernel, circuit(kernel, tuning, true)?, tuning);
        self.0.probed.get_or_init(build).as_ref().map_err(Clone::clone)
    }

    /// The distinct places among `spans`, in source order.
    pub(crate) fn places(&self, spans: impl IntoIterator<Item = Span>) -> Vec<Place> {
        let mut spans: Vec<Span> = spans.into_iter().collect();
        spans.sort_unstable();
        spans.dedup();
        let place = |span| Some(Place { span, location: self.locate(span)? });
        spans.into_iter().filter_map(place).collect()
    }
}

pub(crate) const UNREACHABLE: StateError = StateError("no inputs lead to it");

fn circuit(kernel: &Kernel, tuning: &Tuning, probes: bool) -> Result<Circuit, CompileError> {
    let options = Options { probes, passes: tuning.passes };
    lockstep_circuit::compile(kernel, &options).map_err(CompileError::of_circuit)
}

fn machine(kernel: &Kernel, circuit: Circuit, tuning: &Tuning) -> Result<Machine, CompileError> {
    match tuning.backend {
        None => Ok(Machine::new(kernel, circuit)),
        Some(backend) => Machine::with_backend(kernel, circuit, backend)
            .map_err(|error| CompileError::new(UNSUPPORTED, error)),
    }
}

impl fmt::Debug for Executable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({}, {})", self.kernel().name(), self.id(), self.backend_name())
    }
}
