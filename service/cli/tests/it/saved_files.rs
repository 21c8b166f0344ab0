//! Programs and traces as editors and spreadsheets save them give the result of the clean file.

use crate::support::*;

fn as_saved(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    vec![
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        marked.into(),
        // Windows-1252, as far as these texts go.
        text.chars().map(|character| u8::try_from(character).unwrap()).collect(),
        text.replace('\n', "\r").into(),
        text.replace(' ', "\u{a0}").into(),
        text.replace('\n', "  \n").into(),
        text.trim_end().into(),
        format!("\n{text}\n\n").into(),
    ]
}

#[test]
fn programs() {
    let desk = Desk::new();
    let expected = desk.feed("run meter.strl", "A Speed(4);").ok();
    for bytes in as_saved(METER) {
        desk.write("saved.strl", bytes);
        assert_eq!(desk.feed("run saved.strl", "A Speed(4);").ok(), expected);
    }
}

#[test]
fn traces() {
    let desk = Desk::new();
    let expected = "! reset;\nA Speed(4)\n% Output: O Share(25)\n;\n\
                    Rate(1.5) Name(\"café\")\n% Output: Twice(3.0) Echo(\"café\")\n;\n";
    let samples = [
        ("esi", "A Speed(4); % déjà\nRate=1.5, Name(\"café\");\n"),
        (
            "jsonl",
            "{\"inputs\": [\"A\"], \"values\": {\"Speed\": 4}}\n{\"values\": {\"Rate\": 1.5, \"Name\": \"café\"}}\n",
        ),
        (
            "csv",
            "Résumé;;;;\nName; A; B; Speed; Rate\n; TRUE; FALSE; 4;\ncafé; FALSE; FALSE;; 1,5\n",
        ),
        ("tsv", "A\tB\tSpeed\tRate\tName\nx\t\t4\t\t\n\t\t\t1.5\tcafé\n"),
        ("tv", "1 0 1=4 0 0\n0 0 0 1=1.5 1=café\n"),
    ];
    for (extension, text) in samples {
        for bytes in as_saved(text) {
            desk.write(&format!("saved.{extension}"), &bytes);
            assert_eq!(desk.run(&format!("run meter.strl saved.{extension}")).ok(), expected);
            assert_eq!(desk.feed("run meter.strl", &bytes).ok(), expected);
        }
    }
}

#[test]
fn another_code_page_is_warned_of_and_can_be_named() {
    let desk = Desk::new();
    let trace = b"Name(\"\xe4\xe0\");";
    assert_has(&desk.feed("run meter.strl", trace).err, "read as Windows-1252");
    assert_has(&desk.feed("run meter.strl --encoding windows-1251", trace).ok(), "Echo(\"да\")");
}
