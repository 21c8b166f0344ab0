use crate::support::*;

pub fn with_logs() -> Desk {
    let desk = Desk::new();
    desk.write("logs/a.esi", "A; Speed(5); ! reset; A; A;");
    desk.write("logs/b.csv", "trace,A,Speed,O\nup,1,,1\nup,0,,1\ndown,0,0,0\n");
    desk.write("logs/more/c.jsonl", "{\"inputs\": [\"A\"], \"outputs\": [\"O\"]}");
    desk.write("logs/notes.txt", "not a trace");
    desk.feed("convert meter.strl -o logs/d.packed", "A; ! reset; B;").ok();
    desk
}

#[test]
fn a_folder_of_several_formats_is_summed_up() {
    let desk = with_logs();
    for flags in ["--validate", "--engine cbs", "--threads 1 --backend portable"] {
        let summary =
            json(&desk.run(&format!("replay meter.strl logs --json {flags}")).fails(1, ""));
        let counts =
            ["traces", "reactions", "failed", "compared", "differing"].map(|key| &summary[key]);
        assert_eq!(counts, [7, 10, 1, 4, 2], "{summary}");
        assert_eq!(summary["outputs"], json(r#"{"O": 6, "Share": 1, "Twice": 0, "Echo": 0}"#));
        let at = &summary["first_difference"];
        assert_eq!([&at["file"], &at["name"]], ["logs/b.csv", "up"]);
        assert_eq!([&at["trace"], &at["instant"], &at["line"]], [0, 1, 3]);
        assert_eq!(summary["first_failure"]["code"], "division-by-zero");
    }
}

#[test]
fn coverage_names_what_no_trace_reached() {
    let out = with_logs().run("replay meter.strl logs/a.esi --coverage").ok();
    assert_has(&out, "2 traces, 4 reactions");
    assert_has(&out, "2 of 4 emits reached\n  never: meter.strl:9:21\n  never: meter.strl:10:21\n");
}

#[test]
fn reactions_bear_the_names_of_their_files() {
    let out =
        with_logs().run("replay meter.strl logs/a.esi logs/b.csv -f csv").fails(1, "4 traces");
    let names = Vec::from_iter(out.lines().filter_map(|row| row.split(',').next()));
    let [a0, a1, up] = ["logs/a.esi#0", "logs/a.esi#1", "logs/b.csv#up"];
    assert_eq!(names, ["trace", a0, a0, a1, a1, up, up, "logs/b.csv#down"]);
}

#[test]
fn lanes_give_what_one_instance_gives() {
    let desk = Desk::new();
    // With its strings, this program's long traces span several frames.
    let trace = |lane: usize| {
        let length = if lane % 400 == 7 { 2500 } else { lane % 6 };
        let instants = (0..length).map(|instant| match (lane + instant) % 4 {
            0 => format!("Speed({}) Name(\"{lane}\");", instant + lane % 5),
            1 => format!("A Rate({lane}.5);"),
            _ => "B;".to_owned(),
        });
        format!("! reset;{}", instants.collect::<String>())
    };
    desk.write("many.esi", (0..700).map(trace).collect::<String>());
    let expected = desk.run("run meter.strl many.esi").fails(1, "division by zero");
    assert_eq!(desk.run("replay meter.strl many.esi -f eso").fails(1, "700 traces"), expected);
    desk.run("replay meter.strl many.esi -o many.packed").fails(1, "");
    assert_has(&desk.run("replay meter.strl many.packed").ok(), "stated results matched");
}
