//! The flags that say which program, and how to run it.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use lockstep_engine::unstable::{Backend, Executable, Instances, Sources, Tuning};
use lockstep_kernel::{Kernel, SourceFile, State};
use lockstep_semantics::{Semantics, symbolic};
use lockstep_syntax::{Constant, MAX_SOURCE_BYTES};
use lockstep_trace::text;

use crate::input::{files_in, has_extension};
use crate::inputs_read::{Content, remember};
use crate::report;
use crate::stop::{Done, Stop};

pub const SOURCE_EXTENSION: &str = "strl";
pub const SYMBOLIC_EXTENSION: &str = "sym";
/// UTF-16 takes two bytes for each character of a program.
const MAX_FILE_BYTES: usize = 2 * MAX_SOURCE_BYTES + 2;

#[derive(Args)]
pub struct ProgramArgs {
    /// Esterel source, or a .sym file in the symbolic notation
    #[arg(value_name = "PROGRAM")]
    pub path: PathBuf,
    #[command(flatten)]
    pub options: ProgramOptions,
}

#[derive(Args)]
pub struct ProgramOptions {
    /// Another file of the program, or a folder of .strl files; may be repeated
    #[arg(long = "source", short, value_name = "PATH", help_heading = "Program")]
    sources: Vec<PathBuf>,
    /// The main module [default: the one that no other runs]
    #[arg(long, value_name = "MODULE", help_heading = "Program")]
    main: Option<String>,
    /// The value of a constant that is declared without one; may be repeated
    #[arg(long = "const", value_name = "NAME=VALUE", value_parser = constant, help_heading = "Program")]
    constants: Vec<(String, String)>,
    /// Fail a reaction that reads an uninitialised value
    #[arg(long, help_heading = "Program")]
    strict: bool,
    /// Accept inputs that break the main module's relations
    #[arg(long, help_heading = "Program")]
    pub ignore_relations: bool,
}

#[derive(Args)]
pub struct EngineArgs {
    /// What computes the reactions: the circuit, or one of the formal semantics
    #[arg(long, default_value = "circuit", value_parser = engines())]
    engine: String,
    /// The circuit's back end [default: the fastest that this processor has]
    #[arg(long, value_parser = backends())]
    backend: Option<Backend>,
}

fn constant(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

fn engines() -> PossibleValuesParser {
    PossibleValuesParser::new(["circuit"].into_iter().chain(Semantics::ALL.map(Semantics::name)))
}

pub fn backends() -> impl TypedValueParser<Value = Backend> {
    PossibleValuesParser::new(Backend::available().into_iter().map(|backend| backend.name()))
        .try_map(|name| name.parse::<Backend>().map_err(|error| error.to_string()))
}

impl EngineArgs {
    pub fn tuning(&self) -> Tuning {
        Tuning { semantics: self.engine.parse().ok(), backend: self.backend, ..Tuning::default() }
    }
}

impl ProgramArgs {
    pub fn load(&self, tuning: &Tuning) -> Done<Executable> {
        self.options.load(&self.path, tuning)
    }

    /// The kernel term alone, with no circuit.
    pub fn lower(&self) -> Done<Kernel> {
        if has_extension(&self.path, SYMBOLIC_EXTENSION) {
            return self.options.read_symbolic(&self.path);
        }
        let (kernel, warnings) = self.options.sources(&self.path)?.lower()?;
        report::diagnostics(&warnings);
        Ok(kernel)
    }

    /// Static errors alone. The program may need host code.
    pub fn check(&self) -> Done {
        if has_extension(&self.path, SYMBOLIC_EXTENSION) {
            return self.lower().map(drop);
        }
        report::diagnostics(&self.options.sources(&self.path)?.check()?);
        Ok(())
    }
}

impl ProgramOptions {
    pub fn load(&self, path: &Path, tuning: &Tuning) -> Done<Executable> {
        let program = match has_extension(path, SYMBOLIC_EXTENSION) {
            true => Executable::from_kernel(self.read_symbolic(path)?, tuning)?,
            false => Executable::compile(&self.sources(path)?, tuning)?,
        };
        report::diagnostics(program.warnings());
        Ok(program)
    }

    pub fn sources(&self, first: &Path) -> Done<Sources> {
        let mut paths = vec![first.to_owned()];
        for path in &self.sources {
            paths.extend(files_in(path, |file| has_extension(file, SOURCE_EXTENSION))?);
        }
        let (mut sources, mut seen) = (Sources::default(), Vec::new());
        for path in paths {
            let identity = path.canonicalize().unwrap_or_else(|_| path.clone());
            if !seen.contains(&identity) {
                sources.add(&path.display().to_string(), &read_source(&path)?)?;
                seen.push(identity);
            }
        }
        sources.options.main.clone_from(&self.main);
        sources.options.strict = self.strict;
        sources.options.ignore_relations = self.ignore_relations;
        for (name, value) in &self.constants {
            let value = Constant::Text(value.clone());
            if sources.options.constants.insert(name.clone(), value).is_some() {
                return Err(Stop::Usage(format!("--const gives {name} twice")));
            }
        }
        Ok(sources)
    }

    fn read_symbolic(&self, path: &Path) -> Done<Kernel> {
        if self.main.is_some() || !self.sources.is_empty() || !self.constants.is_empty() {
            return Err(Stop::usage("--source, --main and --const do not apply to a .sym file"));
        }
        let name = path.display().to_string();
        let decoded = text::decode(&read_source(path)?);
        let decoded = decoded.map_err(|error| Stop::Wrong(format!("{name}: {error}")))?;
        decoded.warning.iter().for_each(|warning| report::warning(format!("{name}: {warning}")));
        let file = SourceFile { name, text: decoded.text };
        let kernel = symbolic::parse(file.clone()).map_err(|error| {
            Stop::Wrong(format!("{}: {}", file.position(error.span.start), error.message))
        })?;
        if self.ignore_relations && !kernel.relations().is_empty() {
            return Err(Stop::usage(
                "the relations of a .sym file cannot be ignored; export it with --ignore-relations",
            ));
        }
        Ok(kernel)
    }
}

fn read_source(path: &Path) -> Done<Vec<u8>> {
    remember(path, Content::Program);
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| Stop::cannot("read", path, error))?;
    if bytes.len() > MAX_FILE_BYTES {
        let (path, most) = (path.display(), MAX_SOURCE_BYTES >> 20);
        return Err(Stop::Wrong(format!("{path}: a program has at most {most} MiB of source")));
    }
    Ok(bytes)
}

/// Where traces start.
#[derive(Args)]
pub struct StartArgs {
    /// Start every trace from this snapshot, not from the initial state
    #[arg(long, value_name = "FILE")]
    pub snapshot: Option<PathBuf>,
}

impl StartArgs {
    /// The state, and how many instants led to it.
    pub fn load(&self, program: &Executable) -> Done<(State, u64)> {
        let Some(path) = &self.snapshot else { return Ok((program.initial_state(), 0)) };
        let bytes = std::fs::read(path).map_err(|error| Stop::cannot("read", path, error))?;
        let refuse =
            |cause: &dyn std::fmt::Display| Stop::Wrong(format!("{}: {cause}", path.display()));
        let snapshot = program.restore(&bytes, 1).map_err(|error| refuse(&error))?;
        match snapshot.instances {
            Instances::One(state) => Ok((state, snapshot.instant)),
            Instances::Many(_) => Err(refuse(&"a trace starts from one instance, not from many")),
        }
    }
}
