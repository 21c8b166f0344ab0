//! `lockstep reproduce`: a reaction on which the circuit and the reference disagreed, once more.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use lockstep_engine::unstable::Reproducer;

use crate::output::say;
use crate::stop::{Done, Stop, verdict};

/// Run again the reaction that a validation mismatch recorded
///
/// The exit status is 1 if the circuit and the reference still disagree.
#[derive(Args)]
#[command(after_help = "Example:
  curl -o mismatch.json localhost:7878/v1/reproducers/ID
  lockstep reproduce mismatch.json")]
pub struct Reproduce {
    /// A reproducer, from the service or from --validate
    file: PathBuf,
}

impl Reproduce {
    pub fn execute(self) -> Done {
        let bytes =
            std::fs::read(&self.file).map_err(|error| Stop::cannot("read", &self.file, error))?;
        let reproducer = Reproducer::from_bytes(&bytes)
            .map_err(|error| Stop::Wrong(format!("{}: {error}", self.file.display())))?;
        let rerun = reproducer.replay()?;
        verdict(!rerun.still_differs(), say(format!("{reproducer}\n{rerun}")))
    }
}

/// Keeps the reproducer of a mismatch in a file, and stops the command.
pub fn mismatch(reproducer: &Reproducer) -> Stop {
    let keep = || -> io::Result<PathBuf> {
        let mut file =
            tempfile::Builder::new().prefix("lockstep-mismatch-").suffix(".json").tempfile()?;
        file.write_all(&reproducer.to_bytes())?;
        Ok(file.keep()?.1)
    };
    let kept = match keep() {
        Ok(path) => format!("to see it again: lockstep reproduce {}", path.display()),
        Err(error) => format!("the reproducer cannot be saved: {error}"),
    };
    Stop::Wrong(format!("the engine and the reference disagree\n{reproducer}\n{kept}"))
}
