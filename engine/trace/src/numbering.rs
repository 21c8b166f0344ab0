//! Following the `trace` and `instant` fields of tables and JSON Lines, so that records which are
//! out of order or missing do not pass for one run.

use std::hash::BuildHasher;

use foldhash::HashSet;

use crate::Error;
use crate::error::quoted;
use crate::reader::Step;

/// How many names are remembered. The bound keeps memory from growing with the file.
const REMEMBERED_NAMES: usize = 1 << 14;

#[derive(Default)]
pub(crate) struct Numbering {
    name: Option<String>,
    earlier_names: HashSet<u64>,
    next_instant: Option<u64>,
}

impl Numbering {
    /// Places one record. With no name, it continues the trace before it.
    pub fn place(&mut self, name: Option<&str>, instant: Option<u64>) -> Result<Step, Error> {
        let step = match name.filter(|&name| self.name.as_deref() != Some(name)) {
            Some(name) => self.start(name)?,
            None => Step::Instant,
        };
        if let Some((found, due)) = instant.zip(self.next_instant).filter(|(a, b)| a != b) {
            return Err(Error::malformed(format!(
                "instant {found} stands where instant {due} is due; list every instant in order, \
                 and give each trace its own name under `trace`"
            )));
        }
        self.next_instant = instant.or(self.next_instant).map(|instant| instant.wrapping_add(1));
        Ok(step)
    }

    fn start(&mut self, name: &str) -> Result<Step, Error> {
        let hash = self.earlier_names.hasher().hash_one(name);
        if self.earlier_names.contains(&hash) {
            return Err(Error::malformed(format!(
                "trace {} goes on after another trace; keep the instants of each trace together",
                quoted(name)
            )));
        }
        if self.earlier_names.len() < REMEMBERED_NAMES {
            self.earlier_names.insert(hash);
        }
        (self.name, self.next_instant) = (Some(name.to_owned()), None);
        Ok(Step::FirstInstant(name.to_owned()))
    }
}

/// Spreadsheets and data frames may write a whole number as `3.0`.
pub(crate) fn parse_instant(text: &str) -> Result<u64, Error> {
    let number = text.strip_suffix(".0").unwrap_or(text).parse();
    number
        .map_err(|_| Error::malformed(format!("{} is not the number of an instant", quoted(text))))
}
