//! `lockstep examples`: the programs that come with the binary.

use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;
use include_dir::{Dir, File, include_dir};

use crate::input::has_extension;
use crate::output::{save, say};
use crate::program::SOURCE_EXTENSION;
use crate::report::counted;
use crate::stop::{Done, Stop};

static EXAMPLES: Dir = include_dir!("$CARGO_MANIFEST_DIR/../../examples");

/// List the built-in examples, print one, or write them all to a folder
#[derive(Args)]
#[command(after_help = "Examples:
  lockstep examples abro > abro.strl
  lockstep examples --write demo && lockstep test demo")]
pub struct Examples {
    /// A program such as abro, or one of its files such as abro.eso
    name: Option<String>,
    /// Write the examples and their traces to this folder
    #[arg(long, value_name = "FOLDER", conflicts_with = "name")]
    write: Option<PathBuf>,
}

impl Examples {
    pub fn execute(self) -> Done {
        match (self.name, self.write) {
            (Some(name), _) => print(&name),
            (None, Some(folder)) => write_all(&folder),
            (None, None) => list(),
        }
    }
}

fn programs() -> impl Iterator<Item = (String, &'static File<'static>)> {
    let sources = EXAMPLES.files().filter(|file| has_extension(file.path(), SOURCE_EXTENSION));
    sources.map(|file| (file.path().with_extension("").display().to_string(), file))
}

fn list() -> Done {
    let width = programs().map(|(name, _)| name.len()).max().unwrap_or(0);
    programs().try_for_each(|(name, file)| {
        let lines = file.contents_utf8().unwrap_or_default().lines();
        let comment: Vec<&str> =
            lines.map_while(|line| Some(line.strip_prefix('%')?.trim())).collect();
        let comment = comment.join(" ");
        say(format!("{name:width$}  {}", comment.split_inclusive(". ").next().unwrap_or("").trim()))
    })
}

fn print(name: &str) -> Done {
    let file = EXAMPLES.get_file(name).or(EXAMPLES.get_file(format!("{name}.{SOURCE_EXTENSION}")));
    let file = file.ok_or_else(|| {
        let names: Vec<String> = programs().map(|(name, _)| name).collect();
        Stop::Usage(format!("there is no example `{name}`; there are {}", names.join(", ")))
    })?;
    save(None, file.contents())
}

fn write_all(folder: &Path) -> Done {
    let target = |file: &File| folder.join(file.path());
    let is_changed = |file: &&File| fs::read(target(file)).is_ok_and(|old| old != file.contents());
    if let Some(file) = EXAMPLES.files().find(is_changed) {
        return Err(Stop::cannot(
            "write",
            &target(file),
            "it is there already, with other content",
        ));
    }
    fs::create_dir_all(folder).map_err(|error| Stop::cannot("create", folder, error))?;
    EXAMPLES.files().try_for_each(|file| save(Some(&target(file)), file.contents()))?;
    say(format!("wrote {} to {}", counted(programs().count() as u64, "example"), folder.display()))
}
