//! Compiling.

use lockstep_kernel::Value;
use lockstep_syntax::Constant;

use super::{Error, Inputs, Instance, Replayed, Signal, State};
use crate::executable::{Executable, Tuning};
use crate::sources::Sources;
use crate::{CompileError, Diagnostic};

/// A compiled program. Clones share one copy, and may be used on any thread.
#[derive(Clone, Debug)]
pub struct Program(pub(super) Executable);

/// The files and options of a program.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ProgramBuilder {
    sources: Sources,
    unreadable: Option<CompileError>,
}

impl Program {
    /// Compiles one source text with the default options.
    pub fn compile(source: &str) -> Result<Program, CompileError> {
        Program::builder().source("main.strl", source).compile()
    }

    /// For several files, or other options.
    pub fn builder() -> ProgramBuilder {
        ProgramBuilder::default()
    }

    /// A hash of the file names, the texts and the options.
    pub fn id(&self) -> &str {
        self.0.id()
    }

    /// The name of the main module.
    pub fn name(&self) -> &str {
        self.0.kernel().name()
    }

    /// Inputs, inputoutputs and sensors, in the order of declaration.
    pub fn inputs(&self) -> impl ExactSizeIterator<Item = Signal<'_>> {
        self.0.interface().inputs().iter().map(Signal)
    }

    /// Outputs and inputoutputs, in the order of declaration.
    pub fn outputs(&self) -> impl ExactSizeIterator<Item = Signal<'_>> {
        self.0.interface().outputs().iter().map(Signal)
    }

    /// What the compiler remarked on, and accepted.
    pub fn warnings(&self) -> &[Diagnostic] {
        self.0.warnings()
    }

    /// A new instance, before its first reaction.
    pub fn instance(&self) -> Instance {
        State::initial(self).resume()
    }

    /// Runs each trace from the initial state, as [`State::replay`] does.
    pub fn replay(&self, traces: &[impl AsRef<[Inputs]>]) -> Result<Vec<Replayed>, Error> {
        State::initial(self).replay(traces)
    }
}

impl ProgramBuilder {
    /// Adds a file: UTF-8, UTF-16 or Windows-1252, with any line ends. Messages call it `name`.
    pub fn source(mut self, name: &str, content: impl AsRef<[u8]>) -> Self {
        let unreadable = self.sources.add(name, content.as_ref()).err();
        self.unreadable = self.unreadable.or(unreadable);
        self
    }

    /// Chooses the main module. By default it is the one that no other runs.
    pub fn main(mut self, module: impl Into<String>) -> Self {
        self.sources.options.main = Some(module.into());
        self
    }

    /// Supplies a constant that the program declares without a value.
    pub fn constant(mut self, name: impl Into<String>, value: Value) -> Self {
        self.sources.options.constants.insert(name.into(), Constant::Value(value));
        self
    }

    /// Makes reading an uninitialised value fail the reaction. By default it reads as zero.
    pub fn strict(mut self, strict: bool) -> Self {
        self.sources.options.strict = strict;
        self
    }

    /// Accepts inputs that break the main module's relations. By default they fail the reaction.
    pub fn ignore_relations(mut self, ignore: bool) -> Self {
        self.sources.options.ignore_relations = ignore;
        self
    }

    /// Compiles for the fastest back end that this processor has.
    pub fn compile(self) -> Result<Program, CompileError> {
        match self.unreadable {
            Some(error) => Err(error),
            None => Executable::compile(&self.sources, &Tuning::default()).map(Program),
        }
    }
}
