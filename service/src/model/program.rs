use std::collections::BTreeMap;

use lockstep_engine::unstable as engine;
pub use lockstep_syntax::Constant;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::InstantView;

#[derive(Clone, Debug, Default)]
pub struct NewProgram {
    /// Names and contents, in any encoding that the command line reads.
    pub files: Vec<(String, Vec<u8>)>,
    pub main: Option<String>,
    pub constants: BTreeMap<String, Constant>,
    pub strict: bool,
    pub ignore_relations: bool,
    pub deadline_micros: Option<u64>,
}

/// What can change of a program. Whatever is left out stays as it is.
#[derive(Clone, Copy, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ProgramChange {
    /// A request for reactions that takes longer counts as a miss. 0 means no deadline.
    pub deadline_micros: Option<u64>,
    /// `false` clears the mark that a validation mismatch set.
    pub suspect: Option<bool>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Program)]
pub struct ProgramView {
    /// A hash of the files and options.
    pub id: String,
    /// The main module.
    pub name: String,
    /// Inputs, inputoutputs and sensors, in the order of packed matrices.
    pub inputs: Vec<String>,
    /// Outputs and inputoutputs, in the order of packed matrices.
    pub outputs: Vec<String>,
    pub signals: Vec<SignalView>,
    /// The relations that inputs must obey.
    pub relations: Vec<String>,
    /// Whether the program has no data.
    pub pure: bool,
    pub state_bits: u64,
    pub gates: u64,
    /// Its sessions in this node's memory.
    pub sessions: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deadline_micros: Option<u64>,
    /// Whether validation has found a wrong reaction.
    pub suspect: bool,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Signal)]
pub struct SignalView {
    pub name: String,
    pub direction: Direction,
    /// `boolean`, `integer`, `float`, `double` or `string`. A pure signal has none.
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    #[serde(serialize_with = "type_name")]
    pub ty: Option<lockstep_kernel::Type>,
}

fn type_name<S: serde::Serializer>(
    ty: &Option<lockstep_kernel::Type>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    ty.map(lockstep_kernel::Type::name).serialize(serializer)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Input,
    Output,
    InputOutput,
    Sensor,
    Local,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct ProgramPage {
    pub programs: Vec<ProgramView>,
    /// Pass it as `after` for the next page. The last page has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next: Option<String>,
}

/// A program's text, decoded, as places refer to it.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Source)]
pub struct SourceView {
    pub files: Vec<SourceText>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct SourceText {
    pub name: String,
    pub source: String,
}

/// A range of source text. Lines and columns count from 1, in characters; the end is exclusive.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Place {
    pub file: String,
    pub line: u32,
    pub column: u32,
    pub end_line: u32,
    pub end_column: u32,
}

impl From<&engine::Location> for Place {
    fn from(location: &engine::Location) -> Place {
        let &engine::Location { line, column, end_line, end_column, .. } = location;
        Place { file: location.file.clone(), line, column, end_line, end_column }
    }
}

impl Place {
    pub(crate) fn all(places: &[engine::Place]) -> Vec<Place> {
        places.iter().map(|place| Place::from(&place.location)).collect()
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Diagnostic {
    pub severity: Severity,
    pub code: String,
    pub message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub place: Option<Place>,
    /// As the command line prints it, with the source line.
    pub rendered: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

impl From<&engine::Diagnostic> for Diagnostic {
    fn from(diagnostic: &engine::Diagnostic) -> Diagnostic {
        Diagnostic {
            severity: if diagnostic.is_warning() { Severity::Warning } else { Severity::Error },
            code: diagnostic.code().to_owned(),
            message: diagnostic.message().to_owned(),
            hint: diagnostic.hint().map(str::to_owned),
            place: diagnostic.location().map(Place::from),
            rendered: diagnostic.to_string(),
        }
    }
}

#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CheckRequest {
    /// Prove that this signal is never emitted, and not that the program is constructive.
    pub never: Option<String>,
    /// At most `--check-timeout`, which is the default.
    pub timeout_millis: Option<u64>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Proof)]
pub struct CheckView {
    pub verdict: Verdict,
    pub detail: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub counterexample: Option<Counterexample>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Proved,
    Refuted,
    Unknown,
}

/// A shortest trace whose last instant breaks the claim.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Counterexample {
    pub trace: Vec<InstantView>,
    /// The same trace, as an `.esi` file.
    pub esi: String,
    /// It takes data tests as free, and does not break the claim when it is run.
    pub rests_on_data: bool,
    #[serde(skip)]
    pub events: Vec<lockstep_kernel::Event>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct ExampleList {
    pub examples: Vec<Example>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Example {
    pub name: String,
    pub source: String,
    /// The text of an `.eso` or `.esi` file for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trace: Option<String>,
}
