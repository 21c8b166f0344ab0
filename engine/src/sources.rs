//! A program as its author gives it: files and options.

use lockstep_kernel::{Kernel, SourceFile};
use lockstep_syntax::{Constant, Options, Severity};
use lockstep_trace::text;

use crate::{CompileError, Diagnostic};

const ENCODING: &str = "encoding";

#[derive(Clone, Debug, Default)]
pub struct Sources {
    pub files: Vec<SourceFile>,
    pub options: Options,
    /// What decoding the files had to guess.
    guesses: Vec<Diagnostic>,
}

impl Sources {
    /// Adds a file in any encoding that [`text::decode`] reads.
    pub fn add(&mut self, name: &str, bytes: &[u8]) -> Result<(), CompileError> {
        let decoded = text::decode(bytes)
            .map_err(|error| CompileError::new(ENCODING, format!("{name}: {error}")))?;
        let guess = decoded.warning.map(|warning| format!("{name}: {warning}"));
        self.guesses.extend(guess.map(|guess| Diagnostic::new(Severity::Warning, ENCODING, guess)));
        self.files.push(SourceFile { name: name.to_owned(), text: decoded.text });
        Ok(())
    }

    pub fn add_text(&mut self, name: &str, text: &str) {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        self.files.push(SourceFile { name: name.to_owned(), text });
    }

    /// A hash of the names, texts and options. It does not depend on the release.
    pub fn id(&self) -> String {
        let Options { main, constants, strict, ignore_relations } = &self.options;
        let constants: Vec<_> = constants
            .iter()
            .map(|(name, constant)| match constant {
                Constant::Text(text) => (name, Some(text), None),
                Constant::Value(value) => (name, None, Some(value)),
            })
            .collect();
        let content = (&self.files, main, constants, strict, ignore_relations);
        content_id(&crate::envelope::encode(&content, Vec::new()))
    }

    /// The kernel term, and the warnings.
    pub fn lower(&self) -> Result<(Kernel, Vec<Diagnostic>), CompileError> {
        let compiled = lockstep_syntax::compile(&self.files, &self.options)
            .map_err(CompileError::of_syntax)?;
        Ok((compiled.kernel, self.warnings(&compiled.warnings)))
    }

    /// Static errors only: host objects and constants need not be supplied. Returns the warnings.
    pub fn check(&self) -> Result<Vec<Diagnostic>, CompileError> {
        let warnings =
            lockstep_syntax::check(&self.files, &self.options).map_err(CompileError::of_syntax)?;
        Ok(self.warnings(&warnings))
    }

    fn warnings(&self, of_syntax: &[lockstep_syntax::Diagnostic]) -> Vec<Diagnostic> {
        self.guesses.iter().cloned().chain(of_syntax.iter().map(Diagnostic::of_syntax)).collect()
    }
}

pub(crate) fn content_id(content: &[u8]) -> String {
    blake3::hash(content).to_hex()[..32].to_owned()
}
