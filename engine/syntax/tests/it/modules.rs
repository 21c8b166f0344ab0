//! `run`, renaming, the main module, and programs of several files.

use lockstep_kernel::SourceFile;
use lockstep_syntax::{Options, Severity, code, compile};

use crate::support::{codes, errors, file, kernel, kernel_with, module, run};

/// `M` runs `body`, with `others` defined after it.
fn run_with(body: &str, others: &str, inputs: &str) -> String {
    run(&kernel(&(module(body) + others)), inputs)
}

#[test]
fn signals_are_renamed_at_once_and_captured_where_the_module_is_run() {
    let copy = "module Copy: input A, B; output O; present [A and not B] then emit O end.";
    assert_eq!(run_with("run Copy", copy, "A"), "O.");
    assert_eq!(run_with("copymodule Copy [signal B / A, A / B; signal P / O]", copy, "B"), "P.");
    assert_eq!(run_with("run Label / Copy [signal tick / A]", copy, ""), "O.");
    assert_eq!(run_with("signal A in run Copy end", copy, "A"), ".");
    assert_eq!(run_with("run Copy || run Copy [signal O / A, P / O]", copy, "A"), "O P.");
}

#[test]
fn pre_follows_the_signal_that_is_passed() {
    let late = "module Late: input I; output O; present pre(I) then emit O end.";
    assert_eq!(run_with("pause; run Late [signal A / I]", late, "A;"), "; O.");
    assert_eq!(run_with("pause; run Late [signal tick / I]", late, ";"), "; O.");
    assert_eq!(run_with("run Late [signal tick / I]", late, ""), ".");
}

#[test]
fn each_instance_has_its_own_locals_and_traps() {
    let count = "module Count: input I; output V : integer; var n := 0 : integer in \
                 trap T in every I do n := n + 1; if n = 2 then exit T end end end; emit V(n) end.";
    let body = "trap T in run Count [signal A / I] || run Count [signal B / I]; exit T end; emit O";
    assert_eq!(run_with(body, count, "; A; A B; B"), "; ; V(2); O V(2).");
}

#[test]
fn a_submodule_keeps_neither_relations_nor_initial_values() {
    let inner = "module Inner: input A, B, N := 5 : integer; output V : integer; \
                 relation A # B; emit V(?N).";
    assert_eq!(run_with("run Inner", inner, "A B"), "V(0).");
}

const GENERIC: &str = "module Fold: type T; constant Start : T; \
    function Step(T, T) : T, Flip(T) : T; output Out : T; \
    signal S : combine T with Step in emit S(Start); emit S(Flip(Step(Start, Start))); \
    emit Out(?S) end.";

#[test]
fn types_constants_and_operators_are_renamed() {
    let integers = "run Fold [type integer / T; constant -3 / Start; function * / Step, - / Flip; \
                    signal V / Out]";
    let booleans = "run Fold [signal W / Out; function or / Step, not / Flip; \
                    constant false / Start; type boolean / T]";
    assert_eq!(run_with(&format!("{integers} || {booleans}"), GENERIC, ""), "V(27) W(true).");
}

#[test]
fn a_renaming_reaches_through_the_modules_between() {
    let others = "module Outer: type T; constant Start : T; function Step(T, T) : T, Flip(T) : T; \
                  output Out : T; run Fold.";
    let body = "run Outer [type integer / T; constant 2 / Start; function + / Step, - / Flip; \
                signal V / Out]";
    assert_eq!(run_with(body, &format!("{others} {GENERIC}"), ""), "V(-2).");
}

/// `Top` runs `Middle`, which runs `Leaf`, which emits the constant `K`.
fn chain(top: &str, renaming: &str, middle: &str, leaf: &str) -> String {
    format!(
        "module Top: {top} output V : integer; run Middle {renaming}.
         module Middle: {middle} output V : integer; run Leaf.
         module Leaf: {leaf} output V : integer; emit V(K)."
    )
}

#[test]
fn a_constant_is_that_of_the_nearest_module_that_declares_it() {
    let (open, one, two) =
        ("constant K : integer;", "constant K = 1 : integer;", "constant K = 2 : integer;");
    for (text, value) in [
        (chain(one, "", "", open), 1),
        (chain(one, "", open, one), 1),
        (chain(open, "", "", two), 2),
        (chain(one, "[constant 7 / K]", two, two), 7),
        (
            chain("constant J = 4 : integer, L = J * 2 : integer;", "[constant L / K]", open, open),
            8,
        ),
    ] {
        assert_eq!(run(&kernel(&text), ""), format!("V({value})."), "{text}");
    }
    for text in [chain(one, "", "", two), chain("constant K = true : boolean;", "", "", open)] {
        assert_eq!(codes(&errors(&text)), [code::CONFLICTING_DECLARATION], "{text}");
    }
}

#[test]
fn an_operator_cannot_reach_a_function_of_another_signature() {
    let text = "module Top: run Outer [function + / F].
                module Outer: function F(integer, integer) : integer; run Middle.
                module Middle: run Leaf.
                module Leaf: function F(boolean) : boolean; if F(true) end.";
    assert!(codes(&errors(text)).contains(&code::CONFLICTING_DECLARATION));
}

#[test]
fn the_main_module_is_the_first_that_no_other_runs() {
    let text = "module A: nothing. module B: run A. module C: pause.";
    let compiled = compile(&file(text), &Options::default()).unwrap();
    assert_eq!(compiled.kernel.name(), "B");
    assert_eq!(codes(&compiled.warnings), [code::AMBIGUOUS_MAIN]);
    assert_eq!(compiled.warnings[0].severity, Severity::Warning);
    assert!(compiled.warnings[0].message.contains("--main"));

    let named = |name: &str| Options { main: Some(name.into()), ..Options::default() };
    assert_eq!(kernel_with(text, &named("A")).name(), "A");
    assert!(compile(&file(text), &named("C")).unwrap().warnings.is_empty());
    let unknown = compile(&file(text), &named("c")).unwrap_err();
    assert_eq!(
        unknown.to_string(),
        "error[no-main]: there is no module `c`\n  = hint: did you mean `C`?"
    );
    assert_eq!(codes(&errors("% nothing here")), [code::NO_MAIN]);
    assert_eq!(codes(&compile(&[], &Options::default()).unwrap_err()), [code::NO_MAIN]);
}

#[test]
fn a_program_may_span_files() {
    let files = |library: &str| {
        [("library.strl", library), ("empty.strl", ""), ("main.strl", "module M: output O; run L.")]
            .map(|(name, text)| SourceFile { name: name.into(), text: text.into() })
    };
    let kernel =
        compile(&files("module L: output O;\n emit O."), &Options::default()).unwrap().kernel;
    assert_eq!(run(&kernel, ""), "O.");
    assert_eq!(
        kernel.position(kernel.span(kernel.root())).unwrap().to_string(),
        "library.strl:2:2"
    );

    let errors =
        compile(&files("module L: output O; nothing. module M: halt."), &Options::default());
    let error = &errors.unwrap_err()[0];
    assert_eq!(error.location.as_ref().unwrap().file, "main.strl");
    assert_eq!(error.hint.as_deref(), Some("the first definition is at library.strl:1:37"));
}
