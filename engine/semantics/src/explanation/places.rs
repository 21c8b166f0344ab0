//! Lines, columns and excerpts for many spans, without a scan of the file for each.

use lockstep_kernel::{Kernel, NodeId, Span, Statement};

use super::Place;

const EXCERPT_CHARS: usize = 40;

pub(super) struct Places<'a> {
    kernel: &'a Kernel,
    files: Vec<Index>,
}

struct Index {
    line_starts: Vec<usize>,
    /// The offsets of the bytes that do not begin a character.
    continuations: Vec<usize>,
}

impl Index {
    fn of(text: &str) -> Index {
        let offsets = |wanted: fn(u8) -> bool| {
            text.bytes().enumerate().filter(move |(_, byte)| wanted(*byte)).map(|(at, _)| at)
        };
        let after_newlines = offsets(|byte| byte == b'\n').map(|at| at + 1);
        Index {
            line_starts: std::iter::once(0).chain(after_newlines).collect(),
            continuations: offsets(|byte| byte & 0xC0 == 0x80).collect(),
        }
    }

    fn line_and_column(&self, offset: usize) -> (u32, u32) {
        let chars = |end: usize| end - self.continuations.partition_point(|&at| at < end);
        let line = self.line_starts.partition_point(|&start| start <= offset);
        (line as u32, (chars(offset) - chars(self.line_starts[line - 1]) + 1) as u32)
    }
}

impl<'a> Places<'a> {
    pub fn new(kernel: &'a Kernel) -> Places<'a> {
        Places {
            kernel,
            files: kernel.sources().iter().map(|file| Index::of(&file.text)).collect(),
        }
    }

    pub fn of(&self, node: NodeId) -> Option<Place> {
        self.of_span(self.kernel.span(node))
    }

    pub fn of_span(&self, span: Span) -> Option<Place> {
        let file = self.kernel.sources().get(span.file as usize)?;
        let offsets = [span.start, span.end.max(span.start)];
        let [start, end] = offsets.map(|offset| file.text.floor_char_boundary(offset as usize));
        let [(line, column), (end_line, end_column)] =
            [start, end].map(|offset| self.files[span.file as usize].line_and_column(offset));
        let text = &file.text[start..end];
        let head: String = text.chars().take_while(|&c| c != '\n').take(EXCERPT_CHARS).collect();
        let mut excerpt = head.trim_end().replace(char::is_control, " ");
        if head.len() < text.len() {
            excerpt += " …";
        }
        Some(Place { file: file.name.clone(), line, column, end_line, end_column, span, excerpt })
    }

    /// How a sentence names a statement.
    pub fn mention(&self, node: NodeId) -> String {
        let is_test =
            matches!(self.kernel.statement(node), Statement::Present { .. } | Statement::If { .. });
        let kind = if is_test { "the test " } else { "" };
        match self.of(node) {
            Some(Place { excerpt, line, .. }) if self.files.len() == 1 => {
                format!("{kind}`{excerpt}` at line {line}")
            }
            Some(Place { excerpt, file, line, .. }) => {
                format!("{kind}`{excerpt}` at {file}:{line}")
            }
            None => format!("statement {}", node.0),
        }
    }
}
