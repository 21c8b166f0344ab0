//! The time that each semantics takes for one reaction of the benchmark programs, as a table.

use std::hint::black_box;
use std::time::{Duration, Instant};

use lockstep_kernel::{Kernel, SourceFile};
use lockstep_semantics::{Semantics, react};
use lockstep_testkit::{Case, CorpusCase, Step, corpus};

const PROGRAMS: [&str; 6] = [
    "pure/abcd",
    "pure/greycounter",
    "pure/tcint",
    "pure/atds-100",
    "causality/ring32",
    "data/mca200-nofunc",
];

fn main() {
    let corpus = corpus().expect("set LOCKSTEP_TEST_CORPUS to the corpus's directory");
    println!("| program | statements | cbs, µs | css, µs | micro, µs |");
    println!("| --- | ---: | ---: | ---: | ---: |");
    for name in PROGRAMS {
        let case = Case { seed: 0, kernel: compile(&corpus.case(name)) };
        let mut steps: Vec<Step> = (0..4).flat_map(|lane| case.trace(lane, 250)).collect();
        steps.retain(|step| step.expected.is_ok());
        let times = [Semantics::Cbs, Semantics::Css, Semantics::Micro].map(|semantics| {
            match semantics.supports(&case.kernel) {
                true => format!("{:.1}", microseconds(semantics, &case.kernel, &steps)),
                false => "refuses data".to_owned(),
            }
        });
        println!("| {name} | {} | {} |", case.kernel.statements().len(), times.join(" | "));
    }
}

fn compile(case: &CorpusCase) -> Kernel {
    let bytes = std::fs::read(&case.program).expect("the program can be read");
    let text = lockstep_trace::text::decode(&bytes).expect("the program is text").text;
    let file = SourceFile { name: case.name.clone(), text };
    lockstep_syntax::compile(&[file], &Default::default()).expect("the program compiles").kernel
}

/// The sum over batches of each batch's fastest pass, so that an interrupted pass does not count.
fn microseconds(semantics: Semantics, kernel: &Kernel, steps: &[Step]) -> f64 {
    let mut fastest = vec![Duration::MAX; steps.len().div_ceil(10)];
    let started = Instant::now();
    while started.elapsed() < Duration::from_secs(1) {
        for (batch, fastest) in steps.chunks(10).zip(&mut fastest) {
            let pass = Instant::now();
            for step in batch {
                black_box(react(semantics, kernel, &step.state, &step.event)).expect("it reacts");
            }
            *fastest = pass.elapsed().min(*fastest);
        }
    }
    fastest.iter().sum::<Duration>().as_secs_f64() * 1e6 / steps.len() as f64
}
