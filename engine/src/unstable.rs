//! The operations behind the service and the command line. They may change in any release.

pub use lockstep_circuit::Passes;
pub use lockstep_circuit::export::{ExportError, ExportFormat};
pub use lockstep_runtime::Backend;
pub use lockstep_semantics::Semantics;

pub use crate::bench::{BenchOptions, BenchReport, bench};
pub use crate::cancel::Cancel;
pub use crate::check::{CheckOptions, Counterexample, Proof};
pub use crate::diagnostic::{CompileError, Diagnostic};
pub use crate::envelope::FormatError;
pub use crate::executable::{Executable, Tuning};
pub use crate::failure::ReactionError;
pub use crate::location::{Location, Place};
pub use crate::population::{Population, PopulationReaction};
pub use crate::replay::{Coverage, CoverageReport, ReplayError, ReplayOptions, Replayer};
pub use crate::snapshot::{Instances, Snapshot};
pub use crate::sources::Sources;
pub use crate::validation::{Audit, Checking, Reproducer, Rerun, Sample};
pub use crate::views::ShapeError;
