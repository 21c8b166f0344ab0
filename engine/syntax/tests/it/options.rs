//! Supplied constants, host objects, strictness and relations.

use lockstep_kernel::{MAX_STRING_BYTES, Value};
use lockstep_syntax::{Constant, Options, check, code, compile};

use crate::support::{codes, errors, file, kernel, kernel_with, module, run};

fn supplying(name: &str, constant: Constant) -> Options {
    Options { constants: [(name.to_owned(), constant)].into(), ..Options::default() }
}

/// How a constant of this type is emitted, or the code of its refusal.
fn supplied(ty: &str, constant: Constant) -> String {
    let text = format!("module M: constant K : {ty}; output O : {ty}; emit O(K).");
    match compile(&file(&text), &supplying("K", constant)) {
        Ok(compiled) => run(&compiled.kernel, ""),
        Err(errors) => codes(&errors).join(" "),
    }
}

#[test]
fn text_is_read_by_the_declared_type() {
    for (ty, text, expected) in [
        ("integer", " -3 ", "O(-3)."),
        ("boolean", "true", "O(true)."),
        ("float", "0.1f", "O(0.1)."),
        ("float", "-inf", "O(-inf)."),
        ("double", "2", "O(2.0)."),
        ("string", "12", r#"O("12")."#),
        ("string", r#""a ""b""""#, r#"O("a ""b""")."#),
        ("integer", "1.5", code::BAD_CONSTANT),
        ("integer", "2147483648", code::BAD_CONSTANT),
        ("boolean", "1", code::BAD_CONSTANT),
        ("float", "1e39", code::BAD_CONSTANT),
        ("string", &"x".repeat(MAX_STRING_BYTES + 1), code::BAD_CONSTANT),
    ] {
        assert_eq!(supplied(ty, Constant::Text(text.into())), expected, "{text} as {ty}");
    }
}

#[test]
fn a_number_converts_unless_that_would_change_it() {
    for (ty, value, expected) in [
        ("double", Value::Integer(3), "O(3.0)."),
        ("float", Value::Double(0.1), "O(0.1)."),
        ("integer", Value::Double(4.0), "O(4)."),
        ("integer", Value::Double(4.5), code::BAD_CONSTANT),
        ("integer", Value::Double(3e9), code::BAD_CONSTANT),
        ("float", Value::Double(1e39), code::BAD_CONSTANT),
        ("string", Value::Integer(1), code::BAD_CONSTANT),
    ] {
        assert_eq!(supplied(ty, Constant::Value(value)), expected, "as {ty}");
    }
}

#[test]
fn a_supplied_constant_is_never_ignored_in_silence() {
    let text = "module M: constant Open : integer, Fixed = 1 : integer; await Open tick.";
    let refusal = |name: &str| {
        let options = supplying(name, Constant::Text("2".into()));
        check(&file(text), &options).unwrap_err()[0].clone()
    };
    assert_eq!(refusal("Fixed").code, code::BAD_CONSTANT);
    assert_eq!(refusal("Opne").hint.as_deref(), Some("did you mean `Open`?"));
    let options = supplying("K", Constant::Text("2".into()));
    let running =
        |top: &str| file(&format!("module Top: {top}. module L: constant K : integer; halt."));
    let overridden = check(&running("constant K = 1 : integer; run L"), &options);
    assert_eq!(codes(&overridden.unwrap_err()), [code::BAD_CONSTANT]);
    let renamed = check(&running("run L [constant 1 / K]"), &options);
    assert_eq!(codes(&renamed.unwrap()), [code::UNUSED_CONSTANT]);
    assert!(check(&running("run L"), &options).unwrap().is_empty());

    let kernel = kernel_with(text, &supplying("Open", Constant::Text("2".into())));
    assert!(kernel.is_pure());
    assert_eq!(run(&kernel, ";;"), "; ; .");
}

#[test]
fn declaring_a_host_object_is_fine_and_using_it_passes_only_the_check() {
    let declarations = "type T; constant K : integer, L = K + 1 : integer, Z : T; \
        function F(integer, integer) : integer; procedure P()(); task J()(); return R;";
    let program = |body: &str| format!("module M: {declarations} {body}.");
    kernel(&program("nothing"));
    for (body, code, name) in [
        ("var X : T in nothing end", code::HOST_OBJECT, "`T`"),
        ("if Z = Z end", code::HOST_OBJECT, "`T`"),
        ("if F(1, 2) = 3 end", code::HOST_OBJECT, "`F`"),
        ("signal S : combine integer with F in nothing end", code::HOST_OBJECT, "`F`"),
        ("call P()(); call P()()", code::HOST_OBJECT, "`P`"),
        ("loop exec J()() return R end", code::HOST_OBJECT, "`J`"),
        ("loop repeat K times pause end end", code::MISSING_CONSTANT, "`K`"),
        ("await L tick", code::MISSING_CONSTANT, "`K`"),
        ("output O := L : integer; nothing", code::MISSING_CONSTANT, "`K`"),
    ] {
        let errors = errors(&program(body));
        assert_eq!(codes(&errors), [code], "{body}");
        assert!(errors[0].message.contains(name), "{errors}");
        assert!(check(&file(&program(body)), &Options::default()).is_ok(), "{body}");
    }
    let instantaneous = check(&file(&program("loop call P()() end")), &Options::default());
    assert_eq!(codes(&instantaneous.unwrap_err()), [code::INSTANTANEOUS_LOOP]);
}

#[test]
fn strictness_fails_an_uninitialised_read() {
    let strict = Options { strict: true, ..Options::default() };
    assert_eq!(run(&kernel_with(&module("emit V(?N)"), &strict), ""), "!uninitialised");
}

#[test]
fn relations_are_enforced_unless_ignored() {
    let text = module("relation A # B # C, N => A; halt");
    assert_eq!(run(&kernel(&text), "A N(1); A C"), "; !broken-relation");
    assert_eq!(run(&kernel(&text), "N(1)"), "!broken-relation");
    let ignoring = Options { ignore_relations: true, ..Options::default() };
    assert_eq!(run(&kernel_with(&text, &ignoring), "A C; N(1)"), "; ");
}
