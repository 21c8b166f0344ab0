//! Programs at the limits compile, and those past them are refused, on a small stack.

use lockstep_kernel::{Kernel, MAX_DEPTH};
use lockstep_syntax::{
    MAX_EXPRESSION_DEPTH, MAX_NAME_BYTES, MAX_NESTING, MAX_SOURCE_BYTES, MAX_TOKENS, code,
};

use crate::support::{codes, errors, kernel, module, run};

fn on_small_stack(test: fn()) {
    std::thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

fn nested(open: &str, inside: &str, close: &str, depth: usize) -> String {
    format!("{}{inside}{}", open.repeat(depth), close.repeat(depth))
}

/// Modules `M0` to `M{count}`, each of which has `body` with the previous one in place of `#`.
fn modules(count: usize, body: &str) -> String {
    let next = |n: usize| format!("module M{}: {}.\n", n + 1, body.replace('#', &format!("M{n}")));
    "module M0: pause.\n".to_owned() + &(0..count).map(next).collect::<String>()
}

#[test]
fn deep_nesting_is_refused() {
    on_small_stack(|| {
        const DEEP: usize = 100_000;
        for body in [
            nested("[", "nothing", "]", DEEP),
            "[".repeat(DEEP),
            nested("loop ", "pause", " end", DEEP),
            nested("do ", "pause", " watching A", DEEP),
            format!("emit V({})", nested("(", "1", ")", DEEP)),
            format!("emit V({})", nested("f(", "1", ")", DEEP)),
            format!("emit V({}?N)", "- ".repeat(DEEP)),
            format!("emit V(1{})", " + ?N".repeat(DEEP)),
            format!("await {}", nested("[", "A", "]", DEEP)),
            format!("await [{}A]", "not ".repeat(DEEP)),
            format!("await {}", nested("pre(", "A", ")", DEEP)),
            format!("if A {} end", "elsif A ".repeat(DEEP)),
            format!("trap T in await {} end end", "case A do exit T ".repeat(DEEP / 5)),
            format!(
                "signal S{} in nothing end",
                (0..DEEP).map(|n| format!(", S{n}")).collect::<String>()
            ),
        ] {
            assert_eq!(codes(&errors(&module(&body))), [code::TOO_DEEP], "{}", &body[..40]);
        }
        assert_eq!(codes(&errors(&modules(DEEP / 5, "run #"))), [code::TOO_DEEP]);
    });
}

#[test]
fn nesting_up_to_the_limits_compiles_runs_and_is_stored() {
    on_small_stack(|| {
        let sum = format!("emit V(?N{})", " + 1".repeat(MAX_EXPRESSION_DEPTH - 1));
        let negations = format!("present [{}] then emit O end", nested("not (A or ", "A", ")", 80));
        let body = nested("abort ", &format!("{sum}; {negations}"), " when B", MAX_NESTING - 2);
        let stored = Kernel::from_bytes(&kernel(&module(&body)).to_bytes()).unwrap();
        assert_eq!(run(&stored, "N(1)"), format!("V({MAX_EXPRESSION_DEPTH})."));
        assert_eq!(kernel(&modules(MAX_DEPTH - 1, "run #")).pause_count(), 1);
    });
}

#[test]
fn length_alone_is_no_obstacle() {
    on_small_stack(|| {
        const LONG: usize = 20_000;
        let body = format!(
            "present [A{}] then emit W(true{}) end{}{}",
            " or B".repeat(LONG),
            " and ?N = 0".repeat(LONG),
            "; pause".repeat(LONG),
            " || pause".repeat(LONG),
        );
        assert_eq!(kernel(&module(&body)).pause_count(), 2 * LONG);
    });
}

#[test]
fn expansion_is_measured_before_it_is_made() {
    assert_eq!(kernel(&modules(10, "run # || run #")).pause_count(), 1024);
    for count in [40, 200] {
        assert_eq!(codes(&errors(&modules(count, "run # || run #"))), [code::TOO_LARGE]);
    }
    let signals: String = (0..5000).map(|n| format!("input S{n};")).collect();
    let runs = "run Wide; ".repeat(5000);
    let unused = format!("module M: halt. module Wide: {signals} halt. module Unused: {runs}.");
    assert_eq!(codes(&errors(&unused)), [code::TOO_LARGE, code::AMBIGUOUS_MAIN]);
}

#[test]
fn a_long_cycle_of_modules_is_refused() {
    on_small_stack(|| {
        let text = modules(50_000, "run #").replacen("pause", "run M50000", 1);
        let errors = errors(&text);
        assert_eq!(codes(&errors), [code::RECURSIVE_MODULE]);
        assert!(errors.to_string().len() < 500);
    });
}

#[test]
fn size_is_limited() {
    assert_eq!(codes(&errors(&" ".repeat(MAX_SOURCE_BYTES + 1))), [code::TOO_LARGE]);
    assert_eq!(codes(&errors(&"|| ".repeat(MAX_TOKENS + 1))), [code::TOO_LARGE]);
    let named = |length: usize| format!("module {}: nothing.", "M".repeat(length));
    kernel(&named(MAX_NAME_BYTES));
    assert_eq!(codes(&errors(&named(MAX_NAME_BYTES + 1))), [code::TOO_LARGE]);
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    for fault in ["emit Unknown;", "emit;", "@"] {
        let errors = errors(&module(&fault.repeat(50_000)));
        assert_eq!((errors.len(), errors[50].code), (51, code::TOO_MANY_ERRORS), "{fault}");
    }
}
