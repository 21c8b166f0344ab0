//! The files that this command has read, so that no result takes the place of one by mistake.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::stop::{Done, Stop};

#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    Program,
    Traces,
    Other,
}

/// A process runs one command, which finds some of its files only as it walks folders.
static READ: Mutex<Vec<(PathBuf, Content)>> = Mutex::new(Vec::new());

pub fn remember(path: &Path, content: Content) {
    let mut read = READ.lock().unwrap_or_else(PoisonError::into_inner);
    read.extend(path.canonicalize().map(|path| (path, content)));
}

/// Traces may replace the traces that they came from. Nothing else replaces an input.
pub fn check_replacing(canonical: &Path, with: Content) -> Done {
    let read = READ.lock().unwrap_or_else(PoisonError::into_inner);
    if read.iter().any(|(path, content)| path == canonical && *content != with) {
        return Err(Stop::cannot("write", canonical, "it is an input of this command"));
    }
    Ok(())
}
