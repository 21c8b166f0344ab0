//! Markdown, and the spelling of figures.

use std::fmt;
use std::time::Duration;

pub struct Table<const COLUMNS: usize>(Vec<[String; COLUMNS]>);

impl<const COLUMNS: usize> Table<COLUMNS> {
    pub fn new(heads: [&str; COLUMNS]) -> Table<COLUMNS> {
        let rule =
            std::array::from_fn(|column| if column == 0 { "---" } else { "---:" }.to_owned());
        Table(vec![heads.map(str::to_owned), rule])
    }

    pub fn row(&mut self, cells: [&str; COLUMNS]) {
        self.0.push(cells.map(str::to_owned));
    }
}

impl<const COLUMNS: usize> fmt::Display for Table<COLUMNS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|row| writeln!(f, "| {} |", row.join(" | ")))
    }
}

/// To three digits, with commas between the thousands.
pub fn number(value: f64) -> String {
    let magnitude = value.abs().max(1e-3).log10().floor() as i32;
    if magnitude < 3 || !value.is_finite() {
        return format!("{value:.*}", (2 - magnitude).max(0) as usize);
    }
    let unit = 10f64.powi(magnitude - 2);
    let mut text = format!("{:.0}", (value / unit).round() * unit);
    for place in (1 + usize::from(value < 0.0)..=text.len() - 3).rev().step_by(3) {
        text.insert(place, ',');
    }
    text
}

pub fn seconds(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let (unit, name) = units.into_iter().find(|(unit, _)| seconds >= *unit).unwrap_or((1e-9, "ns"));
    format!("{} {name}", number(seconds / unit))
}

pub fn time(duration: Duration) -> String {
    seconds(duration.as_secs_f64())
}

pub fn times(ratio: f64) -> String {
    format!("{}×", number(ratio))
}

pub fn percent(ratio: f64) -> String {
    format!("{:.1}%", 100.0 * ratio)
}

/// A sentence that sets a figure beside its target.
pub fn verdict(claim: String, target: &str, is_met: bool) -> String {
    format!("- {claim} (target: {target}; {}).\n", if is_met { "met" } else { "**missed**" })
}

pub fn machine(backend: &str) -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let line = info.lines().find(|line| line.starts_with("model name"));
    let model = line.and_then(|line| line.split_once(": ")).map_or("unknown", |(_, model)| model);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    format!("{model}, {cores} cores shared by the service and the client, back end {backend}.")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_have_three_digits() {
        let figures = [0.0, 0.5, 12.345, 999.0, 1234.0, 123_456.0, 98_765_432.0, -123_456.0];
        let spelled = "0.00000 0.500 12.3 999 1,230 123,000 98,800,000 -123,000";
        assert_eq!(figures.map(number).join(" "), spelled);
        assert_eq!([2.5, 0.001_234, 4e-10].map(seconds), ["2.50 s", "1.23 ms", "0.400 ns"]);
    }
}
