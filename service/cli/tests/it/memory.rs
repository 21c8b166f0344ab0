//! A trace ten times as long needs no more memory.

use std::io::Write;
use std::process::Stdio;

use lockstep_trace::Interface;
use lockstep_trace::packed::{Frame, Layout, Matrix, header};

use crate::support::*;

/// The most that the process has had in memory, in KiB.
fn peak(process: u32) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    line.trim_end_matches("kB").trim().parse().unwrap()
}

/// Feeds `part` once and then nine times more. All but a pipe's worth is read at each measurement.
fn assert_level(arguments: &str, start: &[u8], part: &[u8], end: &[u8]) {
    let desk = Desk::new();
    let mut child = desk.command(arguments).stdout(Stdio::null()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(start).unwrap();
    let peaks = [1, 9].map(|times| {
        (0..times).for_each(|_| input.write_all(part).unwrap());
        peak(child.id())
    });
    input.write_all(end).unwrap();
    drop(input);
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{output:?}");
    // Keeping the text would take over 4 MiB more.
    assert!(part.len() > 500_000 && peaks[1] <= peaks[0] + 1536, "{arguments}: {peaks:?} KiB");
}

const NAME: &str = "some_name_that_is_long_enough_to_fill_the_pipe_after_a_few_hundred_instants";

fn assert_level_on(arguments: &str, start: &str, instant: &str) {
    let part = instant.replace("NAME", NAME).repeat(8000);
    assert_level(&format!("{arguments} meter.strl"), start.as_bytes(), part.as_bytes(), b"");
}

#[test]
fn running_text() {
    assert_level_on("run -f csv", "", "A Name(\"NAME\");\n");
    assert_level_on("run -f vcd", "A,B,Speed,Rate,Name\n", "1,0,,,NAME\n");
}

#[test]
fn converting_text() {
    assert_level_on("convert -f packed", "", "{\"values\": {\"Name\": \"NAME\"}}\n");
    assert_level_on("convert -f jsonl", "", "1 0 0 0 1=NAME\n");
}

#[test]
fn replaying_one_long_trace_or_many_short_ones() {
    assert_level_on("replay -f eso", "", "A Name(\"NAME\")\n% Output: O Echo(\"NAME\")\n;\n");
    assert_level_on("replay", "", "! reset; A Name(\"NAME\");\n");
}

#[test]
fn replaying_packed_planes() {
    let ports = |names: &[&str]| Vec::from_iter(names.iter().map(|&name| (name.to_owned(), None)));
    let interface = Interface::new(ports(&["A", "B", "R"]), ports(&["O"]));
    let frame = |last| {
        let (mut inputs, mut bytes) =
            (Matrix::new(interface.inputs(), Layout::Planes, 1024, 128), Vec::new());
        inputs.words_mut().fill(0x1234_5678_9abc_def0);
        Frame { last, ..Frame::of_inputs(inputs) }.write_to(&mut bytes);
        bytes
    };
    assert_level("replay abro.strl", &header(&interface), &frame(false).repeat(24), &frame(true));
}
