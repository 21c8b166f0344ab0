//! The conformance corpus, which lies outside the project.

use std::path::PathBuf;

const VARIABLE: &str = "LOCKSTEP_TEST_CORPUS";

pub struct Corpus(PathBuf);

#[derive(Clone, Debug)]
pub struct CorpusCase {
    /// As in `pure/tcint`.
    pub name: String,
    pub program: PathBuf,
    pub traces: Option<PathBuf>,
}

/// The corpus that `LOCKSTEP_TEST_CORPUS` names, or `None` if that is not set.
///
/// # Panics
/// If it names no directory.
pub fn corpus() -> Option<Corpus> {
    let root = PathBuf::from(std::env::var_os(VARIABLE)?);
    assert!(root.is_dir(), "{VARIABLE} names {}, which is not a directory", root.display());
    Some(Corpus(root))
}

impl Corpus {
    /// The cases of a folder, by name.
    ///
    /// # Panics
    /// If there are none.
    pub fn cases(&self, folder: &str) -> Vec<CorpusCase> {
        let entries = std::fs::read_dir(self.0.join(folder)).into_iter().flatten().flatten();
        let names = entries.filter_map(|entry| {
            Some(format!("{folder}/{}", entry.file_name().to_str()?.strip_suffix(".strl")?))
        });
        let mut cases: Vec<CorpusCase> = names.map(|name| self.case(&name)).collect();
        assert!(!cases.is_empty(), "the corpus has no programs in {folder}");
        cases.sort_by(|a, b| a.name.cmp(&b.name));
        cases
    }

    /// # Panics
    /// If there is no such program.
    pub fn case(&self, name: &str) -> CorpusCase {
        let program = self.0.join(format!("{name}.strl"));
        assert!(program.is_file(), "the corpus has no {name}");
        let traces = Some(self.0.join(format!("{name}.eso"))).filter(|path| path.is_file());
        CorpusCase { name: name.to_owned(), program, traces }
    }
}
