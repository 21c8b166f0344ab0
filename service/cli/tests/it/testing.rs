use crate::support::*;

#[test]
fn the_first_instant_that_differs_is_named() {
    let desk = Desk::new();
    assert_has(&desk.run("test abro.strl abro.eso --validate").ok(), "1 passed, 0 failed");
    desk.write(
        "bad.eso",
        "A\n% Output:\n;\n! reset;\n% Output:\n;\nA B\n% Output:\n;\n% Output: O\n;",
    );
    let out = desk.run("test abro.strl bad.eso").fails(1, "");
    assert_has(&out, "bad.eso:7: trace 1, instant 1: O differs: expected no output, got O");
}

#[test]
fn errors_must_be_stated_and_stated_errors_must_happen() {
    let desk = Desk::new();
    let test = |trace: &str| desk.feed("test meter.strl -", trace);
    test("Speed(0)\n% Error: division-by-zero\n;").ok();
    assert_has(&test("Speed(1)\n% Error: division-by-zero\n;").fails(1, ""), "got Share(100)");
    assert_has(&test("Speed(0)\n% Error: non-constructive\n;").fails(1, ""), "meter.strl:8:");
    assert_has(&test("% Output:\n;Speed(0);").fails(1, ""), "instant 1: division by zero");
    assert_has(&test("A; B;").fails(1, ""), "states no result");
}

#[test]
fn floats_have_a_tolerance() {
    let desk = Desk::new();
    desk.write("third.eso", "Rate(0.3333333333)\n% Output: Twice(0.666667)\n;");
    desk.run("test meter.strl third.eso").ok();
    assert_has(&desk.run("test meter.strl third.eso --tolerance 0").fails(1, ""), "Twice differs");
}

#[test]
fn a_folder_pairs_programs_with_their_traces() {
    let desk = Desk::new();
    for name in ["meter", "meter.old"] {
        desk.write(&format!("all/deep/{name}.strl"), METER);
    }
    desk.write("all/deep/meter.csv", "A,O\n1,1\n");
    desk.write("all/deep/meter.esi", "A;");
    desk.write("all/deep/meter.old.eso", "% Output:\n;");
    desk.write("all/deep/meter.a&b.eso", "Name(\"<\u{1}>\")\n% Output:\n;");
    desk.write("all/broken.strl", "module Broken: emit O end module");
    desk.write("all/broken.eso", "% Output:\n;");
    desk.write("all/alone.strl", METER);
    let out = desk.run("test all --junit report.xml").fails(1, "alone.strl has no trace");
    assert_has(&out, "2 passed, 2 failed");

    let report = desk.read("report.xml");
    let report = roxmltree::Document::parse(&report).unwrap();
    assert_eq!(report.root_element().attribute("failures"), Some("2"));
    let cases = report.descendants().filter(|node| node.has_tag_name("testcase"));
    let cases = cases.map(|case| (case.attribute("name").unwrap(), case.has_children()));
    let expected = [
        ("all/broken.eso", true),
        ("all/deep/meter.old.eso", false),
        ("all/deep/meter.a&b.eso", true),
        ("all/deep/meter.csv", false),
    ];
    assert_eq!(Vec::from_iter(cases), expected);
    assert_has(&desk.run("test meter.strl all/deep").fails(1, ""), "2 passed, 1 failed");
    desk.run("test all/alone.strl").fails(2, "nothing to test");
}
