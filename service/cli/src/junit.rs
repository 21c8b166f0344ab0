//! Test results as JUnit XML: a suite for each program, and a case for each file of traces.

use std::time::Duration;

pub struct Case {
    pub program: String,
    pub trace: String,
    /// What passed, or what failed.
    pub result: Result<String, String>,
    pub time: Duration,
}

pub fn render(cases: &[Case]) -> String {
    let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    xml += &format!("<testsuites name=\"lockstep\" {}>\n", totals(cases));
    for suite in cases.chunk_by(|a, b| a.program == b.program) {
        let program = escaped(&suite[0].program);
        xml += &format!("  <testsuite name=\"{program}\" {}>\n", totals(suite));
        for case in suite {
            let (name, time) = (escaped(&case.trace), case.time.as_secs_f64());
            xml += &format!(
                "    <testcase classname=\"{program}\" name=\"{name}\" time=\"{time:.3}\""
            );
            xml += &match case.result.as_ref().map_err(|fault| escaped(fault)) {
                Ok(_) => "/>\n".to_owned(),
                Err(fault) => {
                    format!(
                        ">\n      <failure message=\"{fault}\">{fault}</failure>\n    </testcase>\n"
                    )
                }
            };
        }
        xml += "  </testsuite>\n";
    }
    xml + "</testsuites>\n"
}

fn totals(cases: &[Case]) -> String {
    let failures = cases.iter().filter(|case| case.result.is_err()).count();
    let time = cases.iter().map(|case| case.time).sum::<Duration>().as_secs_f64();
    format!("tests=\"{}\" failures=\"{failures}\" errors=\"0\" time=\"{time:.3}\"", cases.len())
}

fn escaped(text: &str) -> String {
    let escape = |character: char| match character {
        '&' | '<' | '>' | '"' | '\n' | '\r' | '\t' => format!("&#{};", u32::from(character)),
        // XML has no way at all to write these.
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => character.escape_default().to_string(),
        _ => character.to_string(),
    };
    text.chars().map(escape).collect()
}
