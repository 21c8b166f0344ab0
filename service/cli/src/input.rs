//! Opening trace files, and finding them in folders.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use lockstep_trace::text::Encoding;
use lockstep_trace::{Batch, Batcher, Error, Format, Interface, Item, ReadOptions, Reader};
use walkdir::WalkDir;

use crate::inputs_read::{Content, remember};
use crate::program::SOURCE_EXTENSION;
use crate::report;
use crate::stop::{Done, Stop};

#[derive(Args)]
pub struct InputArgs {
    /// The format of the traces [default: by the file's extension, or else by its content]
    #[arg(long, value_name = "FORMAT", value_parser = formats(Format::is_readable))]
    pub input_format: Option<Format>,
    /// The encoding of traces that have no byte-order mark, such as shift_jis [default: UTF-8]
    #[arg(long, value_parser = encoding)]
    encoding: Option<&'static Encoding>,
}

/// One trace file. Its errors and warnings bear its name.
pub struct TraceFile<'a> {
    pub name: String,
    reader: Reader<Box<dyn Read + 'a>>,
}

pub fn formats(is_offered: fn(Format) -> bool) -> impl TypedValueParser<Value = Format> {
    let offered = Format::ALL.into_iter().filter(|&format| is_offered(format));
    PossibleValuesParser::new(offered.map(Format::name)).try_map(|name| name.parse::<Format>())
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("it is not an encoding, as utf-8, windows-1251 and shift_jis are")
}

impl InputArgs {
    /// `-` is standard input. `results` says whether the stated results are wanted. `on_read` is
    /// given the size of the last read before each next one, which may have to wait.
    pub fn open<'a>(
        &self,
        path: &Path,
        interface: &Interface,
        results: bool,
        on_read: impl FnMut(usize) + 'a,
    ) -> Done<TraceFile<'a>> {
        if has_extension(path, SOURCE_EXTENSION) {
            let path = path.display();
            return Err(Stop::Usage(format!(
                "{path} is not a trace; to add it to the program, write --source {path}"
            )));
        }
        let (name, input): (_, Box<dyn Read>) = match is_standard(path) {
            true => ("standard input".to_owned(), Box::new(io::stdin())),
            false if path.is_dir() => {
                return Err(Stop::cannot("read", path, "it is a folder; `replay` takes those"));
            }
            false => {
                let file = File::open(path).map_err(|error| Stop::cannot("read", path, error))?;
                remember(path, Content::Traces);
                (path.display().to_string(), Box::new(file))
            }
        };
        let format = self.input_format.or(Format::from_file_name(path));
        let options = ReadOptions { format, results, encoding: self.encoding };
        let input: Box<dyn Read> = Box::new(Watched { input, on_read, last: 0 });
        let reader = Reader::new(input, interface, &options).map_err(|e| misread(&name, &e))?;
        Ok(TraceFile { name, reader })
    }
}

struct Watched<F> {
    input: Box<dyn Read>,
    on_read: F,
    last: usize,
}

impl<F: FnMut(usize)> Read for Watched<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (self.on_read)(std::mem::take(&mut self.last));
        self.last = self.input.read(buffer)?;
        Ok(self.last)
    }
}

impl TraceFile<'_> {
    pub fn read(&mut self) -> Done<Option<Item<'_>>> {
        self.warn();
        self.reader.read().map_err(|error| misread(&self.name, &error))
    }

    pub fn read_batch(&mut self, batcher: &mut Batcher) -> Done<Option<Batch>> {
        let batch = batcher.next(&mut self.reader);
        self.warn();
        batch.map_err(|error| misread(&self.name, &error))
    }

    fn warn(&mut self) {
        for warning in self.reader.take_warnings() {
            report::warning(format!("{}: {}", place(&self.name, warning.line), warning.message));
        }
    }
}

impl Drop for TraceFile<'_> {
    fn drop(&mut self) {
        self.warn();
    }
}

fn misread(file: &str, error: &Error) -> Stop {
    Stop::Wrong(format!("{}: {}", place(file, error.line().unwrap_or(0)), error.message()))
}

/// `file:line`, or the file alone where the line is 0.
pub fn place(file: &str, line: u64) -> String {
    if line == 0 { file.to_owned() } else { format!("{file}:{line}") }
}

/// `file:line: trace 2, instant 5`.
pub fn instant_place(
    file: &str,
    line: u64,
    trace: u64,
    name: Option<&str>,
    instant: u64,
) -> String {
    let trace = name.map_or_else(|| trace.to_string(), |name| name.escape_debug().to_string());
    format!("{}: trace {trace}, instant {instant}", place(file, line))
}

/// Whether the path is `-`, which stands for standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

pub fn is_trace(path: &Path) -> bool {
    Format::from_file_name(path).is_some_and(Format::is_readable)
}

/// The wanted files under a folder, in the order of their names and without hidden ones. Any other
/// path stands for itself.
pub fn files_in(path: &Path, is_wanted: impl Fn(&Path) -> bool) -> Done<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let walk = WalkDir::new(path).min_depth(1).follow_links(true).sort_by_file_name().into_iter();
    let mut files = Vec::new();
    for entry in walk.filter_entry(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."))
    {
        let entry = entry.map_err(|error| Stop::cannot("read", path, error))?;
        if entry.file_type().is_file() && is_wanted(entry.path()) {
            files.push(entry.into_path());
        }
    }
    Ok(files)
}

/// The files that the paths name, and the traces under those that are folders.
pub fn trace_files(paths: &[PathBuf]) -> Done<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        match files_in(path, is_trace)? {
            found if found.is_empty() => return Err(Stop::cannot("use", path, "it has no traces")),
            found => files.extend(found),
        }
    }
    Ok(files)
}
