//! Where results go: to standard output, or to a file that changes only once they are whole.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use lockstep_trace::{Format, Interface, Writer};
use tempfile::NamedTempFile;

use crate::input::{formats, is_standard};
use crate::inputs_read::{Content, check_replacing};
use crate::stop::{Done, Stop};

#[derive(Args)]
pub struct OutputArgs {
    /// The format to write [default: by the extension of --output, or else eso]
    #[arg(long, short, value_parser = formats(|_| true))]
    format: Option<Format>,
    /// Write to this file, not to standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub enum Sink {
    Standard(io::Stdout),
    /// A device or a pipe, which cannot be replaced.
    Special(File),
    /// A temporary file, the path that it will take, and what it holds.
    Replacing(NamedTempFile, PathBuf, Content),
}

impl OutputArgs {
    pub fn is_given(&self) -> bool {
        self.format.is_some() || self.output.is_some()
    }

    pub fn is_standard(&self) -> bool {
        self.output.as_deref().is_none_or(is_standard)
    }

    pub fn format(&self) -> Format {
        let by_name = || Format::from_file_name(self.output.as_ref()?);
        self.format.or_else(by_name).unwrap_or(Format::Eso)
    }

    pub fn writer(&self, interface: &Interface) -> Done<Writer<Sink>> {
        let sink = Sink::create(self.output.as_deref(), Content::Traces)?;
        let is_terminal = self.is_standard() && io::stdout().is_terminal();
        match (self.format(), terminal_size::terminal_size()) {
            (Format::Packed, _) if is_terminal => {
                Err(Stop::usage("the packed form is binary; send it to a file with --output"))
            }
            (Format::Diagram, Some((width, _))) if is_terminal => {
                Ok(Writer::diagram(sink, interface, width.0.into()))
            }
            (format, _) => Ok(Writer::new(sink, interface, format)),
        }
    }
}

impl Sink {
    fn create(path: Option<&Path>, content: Content) -> Done<Sink> {
        match path.filter(|path| !is_standard(path)) {
            None => Ok(Sink::Standard(io::stdout())),
            Some(path) => {
                Sink::for_file(path, content).map_err(|error| Stop::cannot("write", path, error))
            }
        }
    }

    fn for_file(path: &Path, content: Content) -> io::Result<Sink> {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|file| !file.is_file()) || path.starts_with("/dev") {
            return File::create(path).map(Sink::Special);
        }
        let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = target.parent().unwrap_or(&target);
        // Opened as any file is, so that it gets the usual permissions.
        let temporary = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
        if let Some(existing) = existing {
            temporary.as_file().set_permissions(existing.permissions())?;
        }
        Ok(Sink::Replacing(temporary, target, content))
    }

    pub fn finish(mut self) -> Done {
        self.flush()?;
        if let Sink::Replacing(temporary, path, content) = self {
            check_replacing(&path, content)?;
            temporary.persist(&path).map_err(|error| Stop::cannot("write", &path, error.error))?;
        }
        Ok(())
    }

    fn inner(&mut self) -> &mut dyn Write {
        match self {
            Sink::Standard(out) => out,
            Sink::Special(file) => file,
            Sink::Replacing(temporary, ..) => temporary.as_file_mut(),
        }
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner().flush()
    }
}

/// Writes a whole result.
pub fn save(path: Option<&Path>, bytes: impl AsRef<[u8]>) -> Done {
    let mut sink = Sink::create(path, Content::Other)?;
    sink.write_all(bytes.as_ref())?;
    sink.finish()
}

/// Prints lines for people to read, in colour where that is wanted.
pub fn say(text: impl Display) -> Done {
    let text = format!("{}\n", text.to_string().trim_end_matches('\n'));
    Ok(anstream::stdout().write_all(text.as_bytes())?)
}

pub fn print_json(json: &serde_json::Value) -> Done {
    save(None, format!("{json}\n"))
}
