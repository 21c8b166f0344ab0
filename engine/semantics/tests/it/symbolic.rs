//! Reading and printing the symbolic notation.

use lockstep_kernel::{Event, Kernel, State};
use lockstep_semantics::symbolic::{PrintError, parse, print};
use lockstep_semantics::{Semantics, polynomial};
use lockstep_testkit::{Case, Profile, Rng};

use crate::support::{esterel, file, run, term};

#[test]
fn a_printed_program_reads_back_and_reacts_alike() {
    for case in (0..500).map(|seed| Case::new(seed, Profile::Pure)) {
        let text = print(&case.kernel).unwrap();
        let kernel: Kernel = term(&text);
        assert_eq!(print(&kernel).unwrap(), text);
        let mut state = State::initial(&kernel);
        for step in case.trace(0, 10) {
            let actual = polynomial::react(&kernel, &state, &step.event);
            let visible = |result: &Result<_, lockstep_kernel::Failure>| -> Result<Event, _> {
                let reaction: &lockstep_kernel::Reaction = result.as_ref().map_err(|f| f.code())?;
                Ok::<_, &str>(reaction.outputs.clone())
            };
            assert_eq!(visible(&actual), visible(&step.expected), "{text}");
            state = actual.map_or(state, |reaction| reaction.next);
        }
    }
}

#[test]
fn ascii_spellings_comments_and_inferred_signals() {
    let kernel = term("\u{feff}% a comment\r\n{ ^[~A & B | pre(O)] > 1* || !O ; 2 }");
    assert_eq!(
        print(&kernel).unwrap(),
        "input A, B;\noutput O;\n{↑[[¬A ∧ B] ∨ pre(O)] ⊃ 1* | !O ; 2}\n"
    );
}

#[test]
fn a_declaration_binds_only_what_it_follows() {
    let kernel = term("output s, O; !s | (s ? !O, 0) \\ s");
    assert_eq!(run(Semantics::Cbs, &kernel, ";"), "s");
    assert_eq!(print(&kernel).unwrap(), "output s, O;\n!s | (s'2 ? !O, 0) \\ s'2\n");
}

#[test]
fn a_name_that_is_a_keyword_is_quoted() {
    let kernel = esterel("module M: output first; emit first end module");
    assert_eq!(print(&kernel).unwrap(), "output \"first\";\n!\"first\"\n");
}

#[test]
fn data_is_not_printed() {
    let kernel = esterel("module M: output O : integer; emit O(1) end module");
    assert_eq!(print(&kernel), Err(PrintError));
}

#[test]
fn errors_say_what_and_where() {
    let cases = [
        ("", "", "expected a statement, found the end of the text"),
        ("{1 ; 3}", "3", "no trap catches the code 3"),
        (
            "1 ; (!O)*",
            "(!O)*",
            "the body of a loop can terminate in the instant in which it starts",
        ),
        ("input A; B ? 0, 0", "B", "B is not declared"),
        ("input A, A; 0", "A", "A is declared twice"),
        ("output O; relation O # O; 0", "O", "O is not an input"),
        ("A ; 0", ";", "expected `?` or `⊃` after a test, found `;`"),
        ("repeat 0 1", "0", "expected a count of 1 or more, found `0`"),
        ("repeat 9999999999 1", "9999999999", "the number is too large"),
        ("0 €", "€", "unexpected character '€'"),
        ("!\"O", "\"", "expected a name and a closing quote"),
    ];
    for (text, place, message) in cases {
        let error = parse(file(text)).unwrap_err();
        let found = &text[error.span.start as usize..error.span.end as usize];
        assert_eq!((found, error.message.as_str()), (place, message));
    }
}

#[test]
fn deep_nesting_is_refused() {
    let deep = |unit: &str| unit.repeat(100_000);
    for text in [deep("("), deep("{"), deep("↑"), deep("¬"), deep("["), format!("1{}", deep("*"))]
    {
        assert!(parse(file(&text)).unwrap_err().message.contains("deep"));
    }
}

#[test]
fn damaged_text_is_refused_or_read_faithfully() {
    let (mut rng, mut read) = (Rng::with_seed(5), 0);
    for seed in 0..2000 {
        let mut text: Vec<char> =
            print(&Case::new(seed, Profile::Pure).kernel).unwrap().chars().collect();
        let (to, from) = (rng.usize(..text.len()), rng.usize(..text.len()));
        text[to] = text[from];
        if let Ok(kernel) = parse(file(&String::from_iter(text))) {
            let printed = print(&kernel).unwrap();
            assert_eq!(print(&term(&printed)).unwrap(), printed);
            read += 1;
        }
    }
    assert!((100..1900).contains(&read), "{read}");
}
