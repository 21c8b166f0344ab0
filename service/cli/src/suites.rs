//! Which traces test which program.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use lockstep_trace::Format;

use crate::input::{files_in, has_extension, is_trace, trace_files};
use crate::program::{SOURCE_EXTENSION, SYMBOLIC_EXTENSION};
use crate::stop::{Done, Stop};

pub struct Suite {
    pub program: PathBuf,
    pub traces: Vec<PathBuf>,
}

fn is_program(path: &Path) -> bool {
    has_extension(path, SOURCE_EXTENSION) || has_extension(path, SYMBOLIC_EXTENSION)
}

/// An `.esi` file states no results, so it is no test.
fn could_be_test(path: &Path) -> bool {
    is_trace(path) && Format::from_file_name(path) != Some(Format::Esi)
}

/// The paths are a program and its traces, or else programs and folders of programs.
pub fn find(paths: &[PathBuf]) -> Done<Vec<Suite>> {
    if let [program, traces @ ..] = paths
        && !program.is_dir()
        && !traces.iter().all(|path| is_program(path))
    {
        let mut files = trace_files(traces)?;
        files.retain(|file| could_be_test(file) || traces.contains(file));
        return Ok(vec![Suite { program: program.clone(), traces: files }]);
    }
    let (mut suites, mut folders) = (Vec::new(), BTreeMap::new());
    for path in paths {
        path.metadata().map_err(|error| Stop::cannot("read", path, error))?;
        for program in files_in(path, is_program)? {
            let folder = program.parent().unwrap_or(Path::new("")).to_owned();
            if !folders.contains_key(&folder) {
                folders.insert(folder.clone(), list(&folder)?);
            }
            suites.push(Suite { traces: traces_of(&program, &folders[&folder]), program });
        }
    }
    Ok(suites)
}

fn list(folder: &Path) -> Done<Vec<PathBuf>> {
    let listed = Path::new(".").join(folder).read_dir().and_then(|entries| {
        entries.map(|entry| Ok(folder.join(entry?.file_name()))).collect::<Result<Vec<_>, _>>()
    });
    let mut files = listed.map_err(|error| Stop::cannot("read", folder, error))?;
    files.sort();
    Ok(files)
}

/// `door.eso` and `door.jam.csv` test `door.strl`, unless there is a `door.jam.strl`.
fn traces_of(program: &Path, beside: &[PathBuf]) -> Vec<PathBuf> {
    let is_its = |trace: &&PathBuf| {
        let stem = trace.file_stem();
        let is_taken = || beside.iter().any(|other| other.file_stem() == stem && is_program(other));
        let shorter = stem.and_then(|stem| Path::new(stem).file_stem());
        stem == program.file_stem() || shorter == program.file_stem() && !is_taken()
    };
    beside.iter().filter(is_its).filter(|trace| could_be_test(trace)).cloned().collect()
}
