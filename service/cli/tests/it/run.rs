use std::io::{BufRead, BufReader, Write};

use crate::support::*;

#[test]
fn every_engine_prints_the_eso_form() {
    let desk = Desk::new();
    let expected = "! reset;\n\n% Output:\n;\nA\n% Output:\n;\nB\n% Output: O\n;\n";
    assert_eq!(desk.feed("run abro.strl --validate", "; A; B;").ok(), expected);
    for engine in ["circuit", "cbs", "css", "micro", "lbs"] {
        let command = format!("run abro.strl --format eso --engine {engine}");
        assert_eq!(desk.feed(&command, "; A; B;").ok(), expected, "{engine}");
    }
    desk.feed("run meter.strl --engine micro", "A;").fails(1, "pure");
}

#[test]
fn an_error_ends_its_trace_and_the_next_one_runs() {
    let ran = Desk::new().feed("run meter.strl", "A;\nSpeed(0);\nA;\n! reset;\nSpeed(4);");
    let out =
        ran.fails(1, "standard input:2: trace 0, instant 1: division by zero at meter.strl:8:");
    let expected = "! reset;\nA\n% Output: O\n;\nSpeed(0)\n% Error: division-by-zero\n;\n\
                    ! reset;\nSpeed(4)\n% Output: Share(25)\n;\n";
    assert_eq!(out, expected);
}

#[test]
fn relations_hold_unless_they_are_ignored() {
    let desk = Desk::new();
    assert_has(
        &desk.feed("run meter.strl", "A B;").fails(1, "`A # B`"),
        "% Error: broken-relation",
    );
    assert_has(&desk.feed("run meter.strl --ignore-relations", "A B;").ok(), "% Output: O");
}

#[test]
fn a_program_has_several_files_a_main_module_and_constants() {
    let desk = Desk::new();
    desk.write("app/top.strl", "module Top: output V : integer; run Say end module");
    desk.write(
        "app/say.strl",
        "module Say: constant N : integer; output V : integer; emit V(N) end module",
    );
    desk.write("app/zero.strl", "module Zero: output V : integer; emit V(pre(?V)) end module");
    assert_has(&desk.feed("run app/top.strl --source app/say.strl --const N=7", ";").ok(), "V(7)");
    assert_has(&desk.feed("run app/top.strl --source app --main Zero", ";").ok(), "V(0)");
    desk.feed("run app/zero.strl --strict", ";").fails(1, "before it has a value");
    desk.feed("run app/say.strl", ";").fails(1, "`N`");
    desk.feed("run app/top.strl", ";").fails(1, "app/top.strl:1:");
    desk.run("run app/top.strl app/say.strl --const N=7 -s app").fails(2, "--source app/say.strl");
    desk.run("run app/say.strl --const N=1 --const N=2").fails(2, "twice");
}

#[test]
fn what_one_format_wrote_another_reads() {
    let desk = Desk::new();
    let inputs = "A Speed(3) Rate(0.1) Name(\"=1;\"\"x\"\"\"); ; ! reset; B Rate(-inf);";
    let expected = desk.feed("run meter.strl", inputs).ok();
    for format in ["eso", "jsonl", "csv", "tsv", "packed"] {
        desk.feed(&format!("run meter.strl --output out.{format}"), inputs).ok();
        assert_eq!(desk.run(&format!("run meter.strl out.{format}")).ok(), expected);
        assert_eq!(desk.run(&format!("convert meter.strl out.{format}")).ok(), expected);
        let bytes = std::fs::read(desk.path(&format!("out.{format}"))).unwrap();
        assert_eq!(desk.feed("run meter.strl", bytes).ok(), expected);
    }
    assert_has(&desk.feed("run meter.strl -f vcd", inputs).ok(), "$enddefinitions");
    assert_has(&desk.feed("run abro.strl -f diagram", ";A B;").ok(), "< O      ▁▁▁██");
}

#[test]
fn a_faulty_trace_replaces_no_file() {
    let desk = Desk::new();
    desk.write("log.eso", "A;\nC;");
    desk.run("run abro.strl log.eso -o log.eso").fails(1, "log.eso:2: `C` is not an input");
    assert_eq!(desk.read("log.eso"), "A;\nC;");
    assert_has(&desk.run("run abro.strl log.eso").fails(1, "log.eso:2"), "A\n% Output:\n;");
    desk.write("log.eso", "A;");
    desk.run("run abro.strl log.eso -o log.eso").ok();
    assert_eq!(desk.read("log.eso"), "! reset;\nA\n% Output:\n;\n");
}

#[test]
fn a_snapshot_carries_a_run_on() {
    let desk = Desk::new();
    desk.feed("run abro.strl --save-snapshot half", "; A;").ok();
    assert_has(&desk.feed("run abro.strl --snapshot half", "B;").ok(), "% Output: O");
    let summary = json(
        &desk.feed("replay abro.strl --snapshot half --json", "B; ! reset; A; ! reset; B;").ok(),
    );
    assert_eq!(summary["outputs"]["O"], 2);
    desk.feed("run meter.strl --snapshot half", "B;").fails(1, "another program");
}

#[test]
fn a_pipe_gets_each_answer_before_it_asks_again() {
    let desk = Desk::new();
    for [first, second] in
        [[";\n", "A B;\n"], ["{}\n", "{\"inputs\":[\"A\",\"B\"]}\n"], ["A,B,R\n0,0,0\n", "1,1,0\n"]]
    {
        let mut child = desk.command("run abro.strl --format jsonl").spawn().unwrap();
        let mut questions = child.stdin.take().unwrap();
        let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
        for (question, outputs) in [(first, "[]"), (second, "[\"O\"]")] {
            questions.write_all(question.as_bytes()).unwrap();
            assert_eq!(json(&answers.next().unwrap().unwrap())["outputs"], json(outputs));
        }
        drop(questions);
        assert!(child.wait().unwrap().success());
    }
}
