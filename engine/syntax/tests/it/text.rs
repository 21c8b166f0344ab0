//! Text as editors save it, and text that is damaged.

use lockstep_syntax::{Options, check, code, compile};

use crate::support::{codes, errors, file, kernel, programs_in, read, run};

const CLEAN: &str = "% café\nmodule M:\n%{ two\nlines }% output O;\n% pause;\nemit O\nend module\n";

#[test]
fn marks_line_ends_and_odd_spaces_change_nothing() {
    let variants: [fn(&str) -> String; 7] = [
        |text| format!("\u{feff}{text}"),
        |text| text.replace('\n', "\r\n"),
        |text| text.replace('\n', "\r"),
        |text| text.replace(' ', "\u{a0}"),
        |text| text.replace(' ', "\u{feff}"),
        |text| text.trim_end().to_owned(),
        |text| format!("{text}\u{1a}"),
    ];
    for variant in variants {
        assert_eq!(kernel(&variant(CLEAN)).fingerprint(), kernel(CLEAN).fingerprint());
        let misspelt = errors(&variant(&CLEAN.replace("emit O", "emit X")));
        let at = misspelt[0].location.as_ref().unwrap();
        assert_eq!((at.line, at.column, at.end_line, at.end_column), (6, 6, 6, 7));
        assert!(misspelt.to_string().contains("6 | emit X\n  |      ^"), "{misspelt}");
    }
}

#[test]
fn a_string_keeps_its_spaces() {
    let kernel = kernel("module M: output O : string; emit O(\"é\u{a0}%{\").");
    assert_eq!(run(&kernel, ""), "O(\"é\u{a0}%{\").");
}

#[test]
fn a_module_ends_in_any_of_three_ways() {
    let text = "module A: run B end module module B: run C end module C: loop pause end.";
    assert_eq!(kernel(text).name(), "A");
}

#[test]
fn a_long_line_is_shown_in_part_and_without_control_characters() {
    let filler = "nothing; ".repeat(1000);
    let rendered =
        errors(&format!("module M: {filler} emit X %{{\u{1b}[2J}}%; {filler}.")).to_string();
    assert!(rendered.len() < 500 && !rendered.contains('\u{1b}'), "{rendered}");
    let lines: Vec<&str> = rendered.lines().collect();
    let column = |line: &str, wanted| line.chars().position(|c| c == wanted);
    assert_eq!(column(lines[2], 'X'), column(lines[3], '^'));
}

/// Words of valid and invalid programs are dropped, repeated and swapped for one another.
#[test]
fn damaged_programs_get_an_answer_and_never_an_internal_error() {
    let mut paths = [programs_in("../../examples"), programs_in("tests/diagnostics")].concat();
    paths.sort();
    let texts: Vec<String> = paths.iter().map(|path| read(path)[0].text.clone()).collect();
    let mut random = fastrand::Rng::with_seed(1);
    let (mut compiled, mut checked) = (0, 0);
    for _ in 0..6000 {
        let text = &texts[random.usize(..texts.len())];
        let mut words: Vec<&str> = text.split_inclusive([' ', '\n', ';', '(', ')', ',']).collect();
        for _ in 0..random.usize(1..4) {
            let (at, other) = (random.usize(..words.len()), words[random.usize(..words.len())]);
            match random.u8(..3) {
                0 => words[at] = "",
                1 => words[at] = other,
                _ => words.insert(at, other),
            }
        }
        let files = file(&words.concat());
        match compile(&files, &Options::default()) {
            Ok(_) => compiled += 1,
            Err(errors) => {
                assert!(
                    !errors.is_empty() && !codes(&errors).contains(&code::INTERNAL),
                    "{errors}"
                );
                checked += usize::from(errors[0].code != code::SYNTAX);
            }
        }
        _ = check(&files, &Options::default());
    }
    assert!(compiled > 100 && checked > 300, "{compiled} compiled, {checked} got past the parser");
}
