//! The figures as Markdown tables.

use crate::Settings;
use crate::measure::{Bandwidth, Figures};

/// One figure of a program, if it was measured.
pub type Pick = fn(&Figures) -> Option<f64>;

/// The workloads that are compared with CEC on dense inputs.
pub const WORKLOADS: [(&str, Pick); 4] = [
    ("planes streamed from memory", |it| it.streamed),
    ("planes in cache", |it| it.in_cache),
    ("packed rows", |it| it.rows),
    ("one instance", |it| it.alone),
];

pub fn cec(figures: &Figures) -> Option<f64> {
    Some(figures.cec.as_ref()?.dense)
}

fn sparse_cec(figures: &Figures) -> Option<f64> {
    Some(figures.cec.as_ref()?.sparse)
}

pub fn geometric_mean(values: impl ExactSizeIterator<Item = Option<f64>>) -> Option<f64> {
    let count = values.len();
    let logarithms: f64 = values.map(|value| value.map(f64::ln)).sum::<Option<_>>()?;
    (count > 0).then(|| (logarithms / count as f64).exp())
}

/// With three significant digits.
pub fn number(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{value:.decimals$}")
}

fn cell(value: Option<f64>, unit: &str) -> String {
    value.map_or("–".to_owned(), |value| number(value) + unit)
}

fn ratio(theirs: Option<f64>, ours: Option<f64>) -> Option<f64> {
    Some(theirs? / ours?)
}

/// A table with a column for each program.
struct Table<'a> {
    programs: &'a [&'a Figures],
    text: String,
}

impl<'a> Table<'a> {
    fn new(title: &str, programs: &'a [&'a Figures], last: &[&str]) -> Table<'a> {
        let mut table = Table { programs, text: format!("\n### {title}\n\n") };
        let last = last.iter().map(|&heading| heading.to_owned());
        table.row("", |it| it.name.clone(), last.clone());
        table.row("---", |_| "---:".to_owned(), last.map(|_| "---:".to_owned()));
        table
    }

    fn row(
        &mut self,
        label: &str,
        of: impl Fn(&Figures) -> String,
        last: impl IntoIterator<Item = String>,
    ) {
        let cells: Vec<String> = self.programs.iter().map(|it| of(it)).chain(last).collect();
        self.text += &format!("| {label} | {} |\n", cells.join(" | "));
    }

    fn numbers(&mut self, label: &str, of: impl Fn(&Figures) -> Option<f64>, unit: &str) {
        self.row(label, |it| cell(of(it), unit), []);
    }

    fn mean(&self, of: impl Fn(&Figures) -> Option<f64>) -> Option<f64> {
        geometric_mean(self.programs.iter().map(|it| of(it)))
    }

    /// Times, and the mean of their ratios to a peer's.
    fn times(&mut self, label: &str, of: impl Fn(&Figures) -> Option<f64>, peer: Pick) {
        let speedup = self.mean(|it| ratio(peer(it), of(it)));
        self.row(label, |it| cell(of(it), ""), [cell(speedup, "×")]);
    }
}

pub fn markdown(settings: &Settings, groups: [&[Figures]; 3], bandwidth: &Bandwidth) -> String {
    let [pure, cyclic, data] = groups.map(|group| group.iter().collect::<Vec<_>>());
    let all = [&pure[..], &cyclic, &data].concat();
    let mut text = format!("Back end: {}. Times are nanoseconds per reaction.\n", settings.backend);
    text += &circuits(&all);
    if !pure.is_empty() {
        text += &(dense(&pure) + &sparse(&pure) + &back_ends(&pure) + &limits(&pure, bandwidth));
    }
    if !cyclic.is_empty() {
        text += &per_gate(&[pure, cyclic].concat());
    }
    if !data.is_empty() {
        text += &with_data(&data);
    }
    for note in all.iter().flat_map(|it| &it.notes) {
        text += &format!("\n{note}\n");
    }
    text
}

fn circuits(programs: &[&Figures]) -> String {
    let mut table = Table::new("Circuits and compile time", programs, &[]);
    table.row("inputs, outputs", |it| format!("{}, {}", it.inputs, it.outputs), []);
    table.row("registers", |it| it.registers.to_string(), []);
    table.row("gates", |it| it.gates.to_string(), []);
    let theirs = |it: &Figures| Some(it.cec.as_ref()?.build_seconds * 1e3);
    let ours = |it: &Figures| Some(it.compile_seconds * 1e3);
    table.numbers("source to runnable code", ours, " ms");
    table.numbers("CEC and gcc", theirs, " ms");
    table.numbers("ratio", |it| ratio(theirs(it), ours(it)), "×");
    table.text
}

fn dense(programs: &[&Figures]) -> String {
    let mut table = Table::new("Inputs present with probability 1/2", programs, &["× CEC"]);
    let name =
        |it: &Figures| it.cec.as_ref().map_or("–".to_owned(), |cec| cec.name.replace("CEC ", ""));
    table.row("CEC's fastest back end", name, [String::new()]);
    table.times("CEC", cec, cec);
    table.times("CEC, its input functions bypassed", |it| it.cec.as_ref()?.bypassed, cec);
    table.times("Verilator", |it| it.verilator, cec);
    WORKLOADS.into_iter().for_each(|(label, of)| table.times(label, of, cec));
    table.text
}

fn sparse(programs: &[&Figures]) -> String {
    let mut table = Table::new("Inputs present with probability 1/16", programs, &["× CEC"]);
    table.times("CEC", sparse_cec, sparse_cec);
    table.times("planes in cache", |it| it.sparse_in_cache, sparse_cec);
    table.times("one instance", |it| it.sparse_alone, sparse_cec);
    table.text
}

fn back_ends(programs: &[&Figures]) -> String {
    let mut table = Table::new("The other back ends, on planes in cache", programs, &["× CEC"]);
    for (index, (backend, _)) in programs[0].back_ends.iter().enumerate() {
        table.times(backend.name(), |it| Some(it.back_ends[index].1), cec);
    }
    table.text
}

fn limits(programs: &[&Figures], bandwidth: &Bandwidth) -> String {
    let mut table = Table::new("Memory and threads", programs, &["mean"]);
    let traffic = |it: &Figures| ratio(Some((it.inputs + it.outputs) as f64 / 8.0), it.streamed);
    let rows: [(&str, Pick, &str); 2] = [
        ("traffic of streamed planes", traffic, " GB/s"),
        ("two threads against one, in cache", |it| it.two_threads, "×"),
    ];
    for (label, of, unit) in rows {
        let mean = cell(table.mean(of), unit);
        table.row(label, |it| cell(of(it), unit), [mean]);
    }
    let (read, copy) = (number(bandwidth.read), number(bandwidth.copy));
    table.text
        + &format!(
            "\nOne thread reads memory at {read} GB/s, and copies at {copy} GB/s, reads and writes added.\n"
        )
}

fn per_gate(programs: &[&Figures]) -> String {
    let mut table = Table::new("Cycles, on planes in cache", programs, &[]);
    let picoseconds = |time: f64, gates: usize| time * 1e3 / gates as f64;
    table.numbers("as compiled, per gate", |it| Some(picoseconds(it.in_cache?, it.gates)), " ps");
    let rolled = |it: &Figures| it.worklist.map(|(time, gates)| picoseconds(time, gates));
    table.numbers("on the worklist, per gate", rolled, " ps");
    table.numbers("as compiled, per reaction", |it| it.worklist.and(it.in_cache), " ns");
    table.numbers("on the worklist, per reaction", |it| Some(it.worklist?.0), " ns");
    table.text
}

fn with_data(programs: &[&Figures]) -> String {
    let mut table = Table::new("Data", programs, &["× CEC"]);
    table.times("CEC", cec, cec);
    table.times("many instances", |it| it.in_cache, cec);
    table.times("one instance", |it| it.alone, cec);
    table.times("CEC, probability 1/16", sparse_cec, sparse_cec);
    table.times("many instances, probability 1/16", |it| it.sparse_in_cache, sparse_cec);
    table.text
}
