//! How long proofs and validation take on the benchmark programs, as a table.

use std::time::{Duration, Instant};

use lockstep_engine::unstable::{CheckOptions, Executable, Proof, Sample, Sources, Tuning};
use lockstep_testkit::{Case, corpus};

const PROGRAMS: [&str; 6] = [
    "pure/abcd",
    "pure/greycounter",
    "pure/tcint",
    "pure/atds-100",
    "causality/ring32",
    "data/mca200-nofunc",
];

/// The budget of each proof, so that the whole table ends in bounded time.
const TIME: Duration = Duration::from_secs(2);

fn main() {
    let corpus = corpus().expect("set LOCKSTEP_TEST_CORPUS to the corpus's directory");
    println!(
        "| program | constructiveness, ms | `--never` on each output: proved / refuted / unknown \
         | slowest answer, ms | one sample checked, µs |"
    );
    println!("| --- | ---: | ---: | ---: | ---: |");
    for name in PROGRAMS {
        let mut sources = Sources::default();
        let bytes = std::fs::read(corpus.case(name).program).expect("the program can be read");
        sources.add(name, &bytes).expect("the program is text");
        let program = Executable::compile(&sources, &Tuning::default()).expect("it compiles");

        let (proof, constructive) = timed_check(&program, None);
        assert_eq!(proof.verdict(), "proved", "{name}");
        let outputs = program.interface().outputs().iter();
        let never: Vec<(Proof, f64)> =
            outputs.map(|output| timed_check(&program, Some(output.name.clone()))).collect();
        let counts = ["proved", "refuted", "unknown"].map(|verdict| {
            never.iter().filter(|(proof, _)| proof.verdict() == verdict).count().to_string()
        });
        let answered = never.iter().filter(|(proof, _)| !matches!(proof, Proof::Unknown { .. }));
        let slowest = answered.map(|&(_, time)| time).fold(0.0, f64::max);
        let (counts, sample) = (counts.join(" / "), microseconds_per_sample(&program));
        println!("| {name} | {constructive:.1} | {counts} | {slowest:.0} | {sample:.1} |");
    }
}

fn timed_check(program: &Executable, never: Option<String>) -> (Proof, f64) {
    let started = Instant::now();
    let proof = program.check(&CheckOptions { never, time: TIME, ..CheckOptions::default() });
    (proof.expect("the signal exists"), started.elapsed().as_secs_f64() * 1e3)
}

/// The median over the reactions of a random trace, so that an interruption does not count.
fn microseconds_per_sample(program: &Executable) -> f64 {
    let steps = Case { seed: 0, kernel: program.kernel().clone() }.trace(0, 1000);
    let times = steps.into_iter().filter(|step| step.expected.is_ok()).map(|step| {
        let result = program.react(&step.state, &step.event);
        let sample = Sample::new(program, step.state, step.event, &result);
        let started = Instant::now();
        sample.check().expect("the circuit agrees with the CBS");
        started.elapsed()
    });
    let mut times: Vec<Duration> = times.collect();
    times.sort_unstable();
    times[times.len() / 2].as_secs_f64() * 1e6
}
