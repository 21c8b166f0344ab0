//! What a program is, apart from how it is run, and its stored form.

use std::sync::OnceLock;

use lockstep_kernel::{Kernel, Span};
use lockstep_trace::Interface;

use crate::envelope::{Envelope, FormatError, encode, take};
use crate::location::LineStarts;
use crate::{Diagnostic, Location};

/// The body is the id and the warnings, and then the kernel term, which holds the source text.
const STORED: Envelope = Envelope { name: "stored program", magic: *b"LSPG", version: 1 };

#[derive(Debug)]
pub(crate) struct Definition {
    pub id: String,
    pub kernel: Kernel,
    pub warnings: Vec<Diagnostic>,
    pub interface: Interface,
    lines: OnceLock<LineStarts>,
}

impl Definition {
    pub fn new(id: String, kernel: Kernel, warnings: Vec<Diagnostic>) -> Definition {
        let interface = Interface::of(&kernel);
        Definition { id, kernel, warnings, interface, lines: OnceLock::new() }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = encode(&(&self.id, &self.warnings), STORED.begin());
        bytes.extend(self.kernel.to_bytes());
        STORED.seal(bytes)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Definition, FormatError> {
        let mut body = STORED.open(bytes)?;
        let (id, warnings) = take(&mut body)?;
        Ok(Definition::new(id, Kernel::from_bytes(body)?, warnings))
    }

    pub fn locate(&self, span: Span) -> Option<Location> {
        let files = self.kernel.sources();
        self.lines.get_or_init(|| LineStarts::of(files)).locate(files, span)
    }
}
