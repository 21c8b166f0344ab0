use fastrand::Rng;
use lockstep_kernel::{Type, Value};
use lockstep_trace::Format;
use lockstep_trace::json::{from_json, to_json};

use crate::support::*;

#[test]
fn objects_as_people_write_them() {
    assert_reads(
        None,
        &[
            ("{\"inputs\":[\"B\",\"A\"]}\n\n{}\n", "A B; "),
            ("{\"values\":{\"Speed\":3.0,\"Rate\":2}}", "Speed(3) Rate(2.0)"),
            ("[\n {\"inputs\": [\"A\"]},\n {\n  \"inputs\": []\n }\n]\n", "A; "),
            (
                "\u{feff}{\"inputs\":\u{a0}[\"A\"],\"values\":{\"Name\":\"\u{a0}}\"}}\r\n",
                "A Name(\"\u{a0}}\")",
            ),
            ("{\"trace\":1}\n{\"trace\":\"b\",\"inputs\":[\"A\"]}\n{}", " | A; "),
            (
                "{\"outputs\":[\"O\",\"Level\"],\"values\":{\"Level\":7,\"Speed\":1}}",
                "Speed(1) > O Level(7)",
            ),
            (
                r#"{"instant":1.0,"values":{"Speed":null,"Rate":NaN,"Name":"NaN"},"error":null}"#,
                r#"Rate(NaN) Name("NaN")"#,
            ),
            (r#"{"instant":"1","values":{"Speed":"3","Rate":-Infinity}}"#, "Speed(3) Rate(-inf)"),
            ("{\"error\":{\"code\":\"non-constructive\"}}", "! non-constructive"),
        ],
    );
}

#[test]
fn mistakes_are_named_with_their_line() {
    assert_refuses(
        Format::JsonLines,
        &[
            ("{}\n{\"input\":[\"A\"]}", 2, "unknown field"),
            ("{}\n{\"inputs\":[\"A\"]", 2, "JSON is wrong"),
            ("{\"inputs\":[\"Speed\"]}", 1, "needs a value"),
            ("{\"values\":{\"Speed\":\"n/a\"}}", 1, "not an integer"),
            ("{\"inputs\":[\"Speed\"],\"values\":{\"Speed\":null}}", 1, "needs a value"),
            ("{\"values\":{\"Sped\":3}}", 1, "did you mean"),
            ("{\"values\":{\"Speed\":3,\"Speed\":4}}", 1, "two different values"),
            ("[{},\n{}", 2, "ends inside its array"),
            ("{\"instant\":0}\n{\"instant\":0}", 2, "instant 1 is due"),
        ],
    );
}

#[test]
fn every_value_survives_json_text() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..5000 {
        for ty in [Type::Boolean, Type::Integer, Type::Float, Type::Double, Type::String] {
            let value = random_value(&mut rng, ty);
            let json = serde_json::from_str(&to_json(&value).to_string()).unwrap();
            assert_eq!(from_json(&json, ty), Ok(value));
        }
    }
}

#[test]
fn floats_have_their_shortest_spelling() {
    let floats = [0.1, -0.0, f32::INFINITY, f32::NEG_INFINITY, f32::NAN];
    let spelled = floats.map(|float| to_json(&Value::Float(float)).to_string());
    assert_eq!(spelled, ["0.1", "-0.0", "\"Infinity\"", "\"-Infinity\"", "\"NaN\""]);
    assert!(from_json(&1e39.into(), Type::Float).is_err());
}
