//! `lockstep completions`: a script for the shell's Tab key.

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::Cli;
use crate::output::save;
use crate::stop::Done;

/// Print a shell's completion script
#[derive(Args)]
#[command(after_help = "Example:
  lockstep completions bash > ~/.local/share/bash-completion/completions/lockstep")]
pub struct Completions {
    shell: Shell,
}

impl Completions {
    pub fn execute(self) -> Done {
        // The generator panics if it cannot write, as on a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "lockstep", &mut script);
        save(None, script)
    }
}
