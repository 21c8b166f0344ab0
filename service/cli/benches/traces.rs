//! How fast `lockstep replay` reads each format, and what a trace ten times as long costs.
//!
//! `cargo bench -p lockstep --bench traces [-- PROGRAM]`, on Linux. The program must be pure and
//! take any inputs; its relations are ignored.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use lockstep_engine::unstable::Sources;
use lockstep_trace::packed::{Frame, Layout, Matrix};
use lockstep_trace::{Format, Interface, Writer};

type Fallible<T = ()> = Result<T, Box<dyn std::error::Error>>;

const FRAME_INSTANTS: usize = 250;
const ROUNDS: usize = 3;

struct Workload {
    name: &'static str,
    format: Format,
    layout: Layout,
    lanes: usize,
    /// Of the shorter trace.
    frames: usize,
}

fn main() -> Fallible {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let named = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let program = root.join(named.as_deref().unwrap_or("examples/crossing.strl"));
    let mut sources = Sources::default();
    sources.add("program", &fs::read(&program)?)?;
    // With no outputs, a table states no results.
    let inputs = Interface::of(&sources.lower()?.0).inputs().to_vec();
    let interface = Interface::from_ports(inputs, Vec::new());

    let text = |format: Format| Workload {
        name: format.name(),
        format,
        layout: Layout::Rows,
        lanes: 1,
        frames: 1200,
    };
    let packed = |name, layout, frames| Workload {
        name,
        format: Format::Packed,
        layout,
        lanes: 4096,
        frames,
    };
    let workloads =
        [Format::Esi, Format::JsonLines, Format::Csv, Format::Tv].map(text).into_iter().chain([
            packed("packed rows", Layout::Rows, 20),
            packed("packed planes", Layout::Planes, 40),
        ]);
    println!(
        "| format | reactions | million reactions/s | MB/s | time, 10× ÷ 1× | peak MiB, 1× | peak MiB, 10× |"
    );
    println!("| --- | ---: | ---: | ---: | ---: | ---: | ---: |");
    let file = tempfile::NamedTempFile::new()?;
    for workload in workloads {
        let measure = |frames| -> Fallible<(f64, f64)> {
            workload.write(file.path(), &interface, frames)?;
            let rounds = (0..ROUNDS).map(|_| replay(&program, file.path()));
            let rounds = rounds.collect::<Fallible<Vec<_>>>()?.into_iter();
            Ok(rounds
                .fold((f64::MAX, 0.0), |best, round| (best.0.min(round.0), round.1.max(best.1))))
        };
        let (short, long) = (measure(workload.frames)?, measure(10 * workload.frames)?);
        let reactions = 10 * workload.frames * FRAME_INSTANTS * workload.lanes;
        println!(
            "| {} | {reactions} | {:.1} | {:.0} | {:.1} | {:.1} | {:.1} |",
            workload.name,
            reactions as f64 / long.0 / 1e6,
            fs::metadata(file.path())?.len() as f64 / long.0 / 1e6,
            long.0 / short.0,
            short.1,
            long.1,
        );
    }
    Ok(())
}

impl Workload {
    /// Each input is present with probability ½.
    fn write(&self, path: &Path, interface: &Interface, frames: usize) -> io::Result<()> {
        let mut writer = Writer::new(File::create(path)?, interface, self.format);
        let mut rng = fastrand::Rng::with_seed(1);
        for frame in 1..=frames {
            let mut inputs =
                Matrix::new(interface.inputs(), self.layout, self.lanes, FRAME_INSTANTS);
            rng.fill(inputs.bytes_mut());
            let inputs = Frame { last: frame == frames, ..Frame::of_inputs(inputs) };
            writer.frame(&inputs)?;
        }
        writer.finish()?.flush()
    }
}

/// The seconds of one whole process, and its peak memory in MiB. The trace goes through a pipe, so
/// that the process is still there to be measured when it has read all but the end.
fn replay(program: &Path, trace: &Path) -> Fallible<(f64, f64)> {
    let started = Instant::now();
    let mut command = Command::new(env!("CARGO_BIN_EXE_lockstep"));
    command.args(["replay", "--threads", "1", "--ignore-relations"]).arg(program);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn()?;
    io::copy(&mut File::open(trace)?, child.stdin.as_mut().ok_or("no pipe")?)?;
    let status = fs::read_to_string(format!("/proc/{}/status", child.id()))?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("no peak")?;
    let peak: f64 = peak.trim_end_matches("kB").trim().parse()?;
    match child.wait()?.success() {
        true => Ok((started.elapsed().as_secs_f64(), peak / 1024.0)),
        false => Err("the replay failed".into()),
    }
}
