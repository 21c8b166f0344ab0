//! The files of a store: its lock, its format version and its database.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use redb::Database;

use crate::{Error, Result};

const FORMAT: u32 = 1;
const FORMAT_PREFIX: &str = "lockstep store ";
const FORMAT_FILE: &str = "format";
pub const DATA_FILE: &str = "data.redb";

/// The service holds every session in memory anyway, so only inner pages are worth caching.
const CACHE_BYTES: usize = 8 << 20;

/// A directory that this process has to itself.
pub struct Directory {
    path: PathBuf,
    // The database's own lock would lapse while it is reopened after a failed write.
    _lock: File,
}

impl Directory {
    pub fn claim(path: PathBuf) -> Result<Directory> {
        let failed = |error| failure(&path, error);
        if path.metadata().is_ok_and(|found| !found.is_dir()) {
            return Err(failed(ErrorKind::NotADirectory.into()));
        }
        fs::create_dir_all(&path).map_err(failed)?;
        let lock = File::create(path.join("lock")).map_err(failed)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(Error::Locked(path)),
            Err(TryLockError::Error(error)) => return Err(failed(error)),
        }
        let directory = Directory { path, _lock: lock };
        directory.check_or_create()?;
        Ok(directory)
    }

    pub fn open_database(&self) -> Result<Database> {
        let mut builder = Database::builder();
        Ok(builder.set_cache_size(CACHE_BYTES).open(self.path.join(DATA_FILE))?)
    }

    fn check_or_create(&self) -> Result<()> {
        match fs::read_to_string(self.path.join(FORMAT_FILE)) {
            Ok(text) => Error::check_format(parse_format(&text)?, FORMAT),
            Err(error) if error.kind() == ErrorKind::NotFound => {
                self.create().map_err(|error| failure(&self.path, error))
            }
            Err(error) => Err(failure(&self.path, error)),
        }
    }

    /// The format file comes last, so a database that is missing beside one is an error.
    fn create(&self) -> io::Result<()> {
        if !self.path.join(DATA_FILE).try_exists()? {
            self.create_whole(DATA_FILE, |path| {
                Database::create(path).and_then(Database::close).map_err(io::Error::other)
            })?;
        }
        self.create_whole(FORMAT_FILE, |path| {
            writeln!(File::create(path)?, "{FORMAT_PREFIX}{FORMAT}")
        })?;
        sync_directory(&self.path.join(".."))
    }

    /// Makes a file appear complete or not at all.
    fn create_whole(&self, name: &str, fill: impl Fn(&Path) -> io::Result<()>) -> io::Result<()> {
        let draft = self.path.join(format!("{name}.new"));
        let file = File::create(&draft)?;
        fill(&draft)?;
        file.sync_all()?;
        fs::rename(draft, self.path.join(name))?;
        sync_directory(&self.path)
    }
}

/// Not every system lets a directory be opened, nor every user its parent.
fn sync_directory(path: &Path) -> io::Result<()> {
    File::open(path).map_or(Ok(()), |directory| directory.sync_all())
}

fn parse_format(text: &str) -> Result<u32> {
    let version = text.trim_end().strip_prefix(FORMAT_PREFIX).and_then(|rest| rest.parse().ok());
    version.ok_or_else(|| Error::Corrupt(format!("its `{FORMAT_FILE}` file names no version")))
}

fn failure(path: &Path, error: io::Error) -> Error {
    Error::Failed(format!("{}: {error}", path.display()))
}
