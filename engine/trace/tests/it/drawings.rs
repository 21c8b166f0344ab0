use lockstep_trace::{Format, Writer};
use vcd::{Command, Parser, Value};

use crate::support::*;

const TEXT: &str = "A Speed(-2) Name(\"$end x\")\n% Output: O\n;\nRate(0.5)\n% Output: Level(17)\n;\nA\n% Error: emitted-twice\n;";

#[test]
fn another_parser_reads_the_value_changes() {
    let dump = write(&car(), Format::Vcd, &read(&car(), TEXT.as_bytes())).unwrap();
    let mut parser = Parser::new(&dump[..]);
    let header = parser.parse_header().unwrap();
    let (mut time, mut changes) = (0, Vec::new());
    for command in parser {
        match command.unwrap() {
            Command::Timestamp(now) => time = now,
            Command::ChangeScalar(id, bit) => {
                changes.push((id, time, (bit == Value::V1).to_string()))
            }
            Command::ChangeVector(id, bits) => changes.push((id, time, bits.to_string())),
            Command::ChangeReal(id, real) => changes.push((id, time, real.to_string())),
            Command::ChangeString(id, text) => changes.push((id, time, text)),
            other => panic!("{other:?}"),
        }
    }
    let history = |path: &str| {
        let code = header.find_var(&Vec::from_iter(path.split('.'))).unwrap().code;
        let own = changes.iter().filter(|change| change.0 == code);
        Vec::from_iter(own.map(|(_, time, value)| format!("{time}:{value}"))).join(" ")
    };
    assert_eq!(time, 3);
    assert_eq!(history("run.inputs.A"), "0:true 1:false 2:true");
    assert_eq!(history("run.inputs.Speed$value"), format!("0:{}0", "1".repeat(31)));
    assert_eq!(history("run.inputs.Rate$value"), "1:0.5");
    assert_eq!(history("run.inputs.Name$value"), r"0:\044end\040x");
    assert_eq!(history("run.outputs.Level$value"), "1:10001");
    assert_eq!(history("run.error"), "0:false 2:true");
}

#[test]
fn names_cannot_break_a_dump() {
    let dump = write(&interface("$end", ""), Format::Vcd, &[]).unwrap();
    let header = Parser::new(&dump[..]).parse_header().unwrap();
    assert!(header.find_var(&["run", "inputs", r"\044end"]).is_some());
}

#[test]
fn a_diagram_is_cut_into_pages_as_wide_as_the_terminal() {
    let ports = interface("A", "Level:integer");
    let mut writer = Writer::diagram(Vec::new(), &ports, 16);
    let text = b"A;\n% Output: Level(17)\n;\nA\n% Error: emitted-twice\n;";
    for (inputs, result) in read(&ports, &text[..]).remove(0) {
        writer.instant(&inputs, result.as_ref()).unwrap();
    }
    let expected = "\
trace 0  0  1
> A      ██ ▁▁▁
< Level  ▁▁▁17

trace 0  2
> A      ██
< Level  ▁▁▁
error at instant 2: emitted-twice
";
    assert_eq!(String::from_utf8(writer.finish().unwrap()).unwrap(), expected);
}
