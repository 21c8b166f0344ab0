//! A timing diagram for a terminal, in pages as wide as it is.
//!
//! ```text
//! trace 0  0  1  2  3
//! > A      ▁▁▁██ ▁▁▁▁▁▁
//! < Level  ▁▁▁▁▁▁17 ▁▁▁
//! ```

use std::io::{self, Write};

use lockstep_kernel::Event;

use crate::spelling::Literal;
use crate::writer::{Place, Print, error_of, outputs_of};
use crate::{Interface, Outcome};

/// Longer values are cut short.
const WIDEST_VALUE: usize = 24;

pub(crate) struct Printer {
    /// The ruler, then the inputs, then the outputs.
    rows: Vec<String>,
    labels: Vec<String>,
    columns: usize,
    /// How many columns the instants of this page take.
    used: usize,
    has_printed: bool,
}

impl Printer {
    pub fn new(interface: &Interface, columns: usize) -> Printer {
        let inputs = interface.inputs().iter().map(|port| format!("> {}", port.name));
        let outputs = interface.outputs().iter().map(|port| format!("< {}", port.name));
        let labels: Vec<_> = [String::new()].into_iter().chain(inputs).chain(outputs).collect();
        Printer {
            rows: vec![String::new(); labels.len()],
            labels,
            columns,
            used: 0,
            has_printed: false,
        }
    }

    fn label_width(&self) -> usize {
        self.labels.iter().map(|label| label.chars().count() + 2).max().unwrap_or(0)
    }

    fn print_page(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        if std::mem::take(&mut self.used) == 0 {
            return Ok(());
        }
        if std::mem::replace(&mut self.has_printed, true) {
            writeln!(out)?;
        }
        let width = self.label_width();
        for (label, row) in self.labels.iter().zip(&mut self.rows) {
            writeln!(out, "{label:width$}{}", row.trim_end())?;
            row.clear();
        }
        Ok(())
    }
}

impl Print for Printer {
    fn trace(&mut self, out: &mut Vec<u8>, place: &Place) -> io::Result<()> {
        self.print_page(out)?;
        self.labels[0] = format!("trace {}", shortened(place.name.escape_debug().to_string()));
        Ok(())
    }

    fn instant(
        &mut self,
        out: &mut Vec<u8>,
        place: &Place,
        inputs: &Event,
        result: Option<&Outcome>,
    ) -> io::Result<()> {
        let inputs = place.interface.inputs().statuses(inputs);
        let statuses = inputs.chain(place.interface.outputs().statuses(outputs_of(result)));
        let mut cells = vec![Some(Some(place.instant.to_string()))];
        cells.extend(statuses.map(|(_, status)| {
            status.map(|value| value.as_ref().map(|value| shortened(Literal(value).to_string())))
        }));
        let texts = cells.iter().flatten().flatten();
        let width = texts.map(|text| text.chars().count()).fold(2, usize::max);
        if self.label_width() + self.used + width + 1 > self.columns {
            self.print_page(out)?;
        }
        self.used += width + 1;
        for (row, cell) in self.rows.iter_mut().zip(cells) {
            row.push_str(&match cell {
                None => "▁".repeat(width + 1),
                Some(None) => "█".repeat(width) + " ",
                Some(Some(text)) => format!("{text:width$} "),
            });
        }
        if let Some(code) = error_of(result) {
            self.print_page(out)?;
            writeln!(out, "error at instant {}: {}", place.instant, code.escape_debug())?;
        }
        Ok(())
    }

    fn end(&mut self, out: &mut Vec<u8>, _: &Place) -> io::Result<()> {
        self.print_page(out)
    }
}

fn shortened(text: String) -> String {
    match text.chars().count() {
        0..=WIDEST_VALUE => text,
        _ => text.chars().take(WIDEST_VALUE - 1).chain(['…']).collect(),
    }
}
