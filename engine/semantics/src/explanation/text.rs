//! An explanation as text. The short parts come first.

use std::fmt;

use super::{Explanation, Microstep};

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.error {
            Some(problem) => writeln!(f, "Error: {}", problem.message)?,
            None if self.outputs.is_empty() => writeln!(f, "Output: none")?,
            None => writeln!(f, "Output: {}", self.outputs.join(" "))?,
        }
        if !self.cycle.is_empty() {
            writeln!(f, "\nThe cycle, each line held up by the next and the last by the first:")?;
            self.cycle.iter().try_for_each(|link| writeln!(f, "  {}", link.text))?;
        }
        for chain in &self.chains {
            writeln!(f)?;
            for cause in &chain.causes {
                writeln!(f, "{:1$}{2}", "", 2 * cause.depth as usize, cause.text)?;
            }
        }
        if let Some(note) = &self.microsteps_note {
            writeln!(f, "\n{note}")?;
        }
        if !self.microsteps.is_empty() {
            writeln!(f, "\nMicrosteps (* moves control):")?;
        }
        let mut files =
            self.microsteps.iter().filter_map(|step| Some(step.place.as_ref()?.span.file));
        let several_files = files.next().is_some_and(|first| files.any(|file| file != first));
        for (number, step) in (1..).zip(&self.microsteps) {
            writeln!(f, "{number:>5} {}", line(step, several_files))?;
        }
        Ok(())
    }
}

fn line(step: &Microstep, with_file: bool) -> String {
    let (position, excerpt) = step.place.as_ref().map_or((String::new(), ""), |place| {
        let file = if with_file { format!("{}:", place.file) } else { String::new() };
        (format!("{file}{}:{}", place.line, place.column), &place.excerpt)
    });
    let decided = step.signals.iter().map(|decided| {
        format!(", so {} is {}", decided.signal, if decided.present { "present" } else { "absent" })
    });
    let (mark, decided) = (if step.executed { '*' } else { ' ' }, decided.collect::<String>());
    format!("{mark} {:<11} {position:<7} {excerpt:<28} {}{decided}", step.rule, step.effect)
}
