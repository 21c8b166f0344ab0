//! Collecting diagnostics during the passes.

use lockstep_kernel::{SourceFile, Span};

use crate::limits::MAX_ERRORS;
use crate::{Diagnostic, Diagnostics, Location, Severity, code};

#[derive(Default)]
pub(crate) struct Report {
    /// At most one more than is shown.
    errors: Vec<Finding>,
    warnings: Vec<Finding>,
    /// Where an error goes that is a repetition, or one too many.
    discarded: Option<Finding>,
}

pub(crate) struct Finding {
    code: &'static str,
    span: Option<Span>,
    message: String,
    hint: Option<String>,
    /// Another place, and the words that lead up to it in the hint.
    related: Option<(&'static str, Span)>,
    discarded: bool,
}

impl Report {
    pub fn error(
        &mut self,
        code: &'static str,
        span: Span,
        message: impl Into<String>,
    ) -> &mut Finding {
        self.add(Finding::new(code, Some(span), message.into()))
    }

    /// An error that lies in no file.
    pub fn unplaced(&mut self, code: &'static str, message: impl Into<String>) -> &mut Finding {
        self.add(Finding::new(code, None, message.into()))
    }

    pub fn warning(&mut self, code: &'static str, span: Span, message: String) -> &mut Finding {
        self.warnings.push_mut(Finding::new(code, Some(span), message))
    }

    fn add(&mut self, finding: Finding) -> &mut Finding {
        // A module that is run twice would have each of its faults reported twice.
        let repeats = |old: &Finding| old.span == finding.span && old.message == finding.message;
        if self.is_full() || self.errors.iter().any(repeats) {
            return self.discarded.insert(Finding { discarded: true, ..finding });
        }
        self.errors.push_mut(finding)
    }

    pub fn is_full(&self) -> bool {
        self.errors.len() > MAX_ERRORS
    }

    /// `None` if there is an error.
    pub fn clean(&self) -> Option<()> {
        self.errors.is_empty().then_some(())
    }

    pub fn finish(mut self, files: &[SourceFile]) -> Diagnostics {
        let more = self.errors.split_off(self.errors.len().min(MAX_ERRORS));
        self.errors.sort_by_key(|finding| finding.span);
        if !more.is_empty() {
            let message = format!("only the first {MAX_ERRORS} errors are shown");
            self.errors.push(Finding::new(code::TOO_MANY_ERRORS, None, message));
        }
        let errors = self.errors.into_iter().map(|error| error.locate(Severity::Error, files));
        let warnings = self.warnings.into_iter().map(|it| it.locate(Severity::Warning, files));
        Diagnostics(errors.chain(warnings).collect())
    }
}

impl Finding {
    fn new(code: &'static str, span: Option<Span>, message: String) -> Finding {
        Finding { code, span, message, hint: None, related: None, discarded: false }
    }

    pub fn hint(&mut self, hint: impl Into<String>) -> &mut Finding {
        self.hint = Some(hint.into());
        self
    }

    /// The hint "`words` at file:line:column".
    pub fn see(&mut self, words: &'static str, span: Span) {
        self.related = Some((words, span));
    }

    /// Hints at the candidate that `name` is most likely a misspelling of, if there is one.
    pub fn suggest<'a>(&mut self, name: &str, candidates: impl IntoIterator<Item = &'a str>) {
        if self.discarded {
            return;
        }
        if let Some(closest) = closest(name, candidates) {
            self.hint(format!("did you mean `{closest}`?"));
        }
    }

    fn locate(self, severity: Severity, files: &[SourceFile]) -> Diagnostic {
        let file = |span: Span| &files[span.file as usize];
        let related = |(words, span)| format!("{words} at {}", file(span).position(span.start));
        Diagnostic {
            severity,
            code: self.code,
            message: self.message,
            hint: self.hint.or(self.related.map(related)),
            location: self.span.map(|span| Location::of(file(span), span)),
        }
    }
}

fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    /// Bounds the search, as a distance takes the product of two lengths.
    const MAX_COMPARED: usize = 48;
    let lower = name.to_ascii_lowercase();
    let tolerance = if name.len() > MAX_COMPARED { 0 } else { (name.len() / 3).min(3) };
    let distance = |candidate: &str| match tolerance {
        _ if candidate.eq_ignore_ascii_case(name) => Some(0),
        0 => None,
        _ if candidate.len().abs_diff(name.len()) > tolerance => None,
        _ => Some(strsim::osa_distance(&lower, &candidate.to_ascii_lowercase())),
    };
    let scored = candidates.into_iter().filter_map(|it| Some((distance(it)?, it)));
    scored.filter(|&(distance, it)| distance <= tolerance && it != name).min().map(|(_, it)| it)
}
