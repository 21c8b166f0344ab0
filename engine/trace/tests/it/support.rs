use std::io::{self, Read};

use fastrand::Rng;
use lockstep_kernel::{Event, Type, Value};
use lockstep_trace::{
    Error, Format, Instant, Interface, Item, Outcome, Ports, ReadOptions, Reader, Spelled, Writer,
};

pub type Trace = Vec<(Event, Option<Outcome>)>;

/// From lists such as `A Speed:integer`.
pub fn interface(inputs: &str, outputs: &str) -> Interface {
    let types = [Type::Boolean, Type::Integer, Type::Float, Type::Double, Type::String];
    let signal = |word: &str| {
        let (name, ty) = word.split_once(':').unwrap_or((word, ""));
        (name.to_owned(), types.into_iter().find(|known| known.name() == ty))
    };
    let list = |words: &str| words.split_whitespace().map(signal).collect();
    Interface::new(list(inputs), list(outputs))
}

pub fn car() -> Interface {
    interface("A B Speed:integer Rate:double Name:string", "O Level:integer")
}

pub fn every_type() -> Interface {
    let valued = "b:boolean i:integer f:float d:double s:string";
    interface(&format!("A B C Both:integer {valued}"), "O P trace Both:integer x:float y:string")
}

/// A file in short, as `A B > O; Speed(3) | B`, where `|` parts traces and `!` marks an error.
pub fn try_brief(
    interface: &Interface,
    format: Option<Format>,
    bytes: impl Read,
) -> Result<(String, Vec<String>), Error> {
    let options = ReadOptions { format, results: true, encoding: None };
    let mut reader = Reader::new(bytes, interface, &options)?;
    let mut traces: Vec<Vec<String>> = Vec::new();
    while let Some(item) = reader.read()? {
        match item {
            Item::Trace(_) => traces.push(Vec::new()),
            Item::Instant(instant) => traces.last_mut().unwrap().push(spell(interface, instant)),
        }
    }
    let traces: Vec<String> = traces.iter().map(|trace| trace.join("; ")).collect();
    Ok((traces.join(" | "), reader.take_warnings().iter().map(ToString::to_string).collect()))
}

fn spell(interface: &Interface, instant: &Instant) -> String {
    let inputs = Spelled(interface.inputs(), &instant.inputs);
    let whole = match &instant.result {
        None => inputs.to_string(),
        Some(Outcome::Outputs(event)) => {
            format!("{inputs} > {}", Spelled(interface.outputs(), event))
        }
        Some(Outcome::Error(code)) => format!("{inputs} ! {code}"),
    };
    whole.trim().to_owned()
}

/// Checks that each text of the car's reads as stated, whole and a byte at a time.
#[track_caller]
pub fn assert_reads(format: Option<Format>, cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        let inputs: [Box<dyn Read>; 2] =
            [Box::new(text.as_bytes()), Box::new(Trickle(text.as_bytes(), 1))];
        for input in inputs {
            let read = try_brief(&car(), format, input).map_err(|error| error.to_string());
            assert_eq!(read.map(|read| read.0).as_deref(), Ok(*expected), "{text:?}");
        }
    }
}

#[track_caller]
pub fn assert_refuses(format: Format, cases: &[(&str, u64, &str)]) {
    for (text, line, cause) in cases {
        let error = try_brief(&car(), Some(format), text.as_bytes()).expect_err(text);
        assert!(error.message().contains(cause), "{text:?} gave {error}");
        assert_eq!(error.line(), Some(*line), "{text:?} gave {error}");
    }
}

/// Gives at most so many bytes at a time.
pub struct Trickle<'a>(pub &'a [u8], pub usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let most = self.1.min(buffer.len());
        self.0.read(&mut buffer[..most])
    }
}

pub fn write(interface: &Interface, format: Format, traces: &[Trace]) -> io::Result<Vec<u8>> {
    let mut writer = Writer::new(Vec::new(), interface, format);
    for trace in traces {
        writer.trace(None)?;
        trace.iter().try_for_each(|(inputs, result)| writer.instant(inputs, result.as_ref()))?;
    }
    writer.finish()
}

pub fn read(interface: &Interface, input: impl Read) -> Vec<Trace> {
    let plain = |trace: Vec<Instant>| trace.into_iter().map(|i| (i.inputs, i.result)).collect();
    lockstep_trace::read_all(input, interface).unwrap().into_iter().map(plain).collect()
}

pub fn random_value(rng: &mut Rng, ty: Type) -> Value {
    const REALS: [f64; 8] =
        [0.0, -0.0, 0.1, 1.234, 1e21, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
    const PIECES: [&str; 22] = [
        "a", "Mar 3", " ", "\"", "'", ",", ";", "\t", "\n", "%", "#", "(", ")", "=1+1", "007",
        "true", "é", "\u{a0}", "\u{feff}", "\\", "}", "\0",
    ];
    let real = rng.choice(REALS).filter(|_| rng.bool());
    match ty {
        Type::Boolean => Value::Boolean(rng.bool()),
        Type::Integer => Value::Integer(rng.i32(..) >> rng.u32(..32)),
        Type::Float => Value::Float(real.map_or(f32::from_bits(rng.u32(..)), |real| real as f32)),
        Type::Double => Value::Double(real.unwrap_or(f64::from_bits(rng.u64(..)))),
        Type::String => {
            let pieces = (0..rng.usize(..4)).map(|_| PIECES[rng.usize(..PIECES.len())]);
            Value::String(pieces.collect::<String>().into())
        }
    }
}

pub fn random_event(rng: &mut Rng, ports: &Ports) -> Event {
    let mut event = Event::new();
    for port in ports.iter() {
        if rng.bool() {
            event.push((port.id, port.ty.map(|ty| random_value(rng, ty))));
        }
    }
    event
}

/// A trace with results, which may end in an error.
pub fn random_trace(rng: &mut Rng, interface: &Interface, length: usize) -> Trace {
    let instant = |number: usize| {
        let result = match number + 1 == length && rng.u8(..4) == 0 {
            true => Outcome::Error("non-constructive".to_owned()),
            false => Outcome::Outputs(random_event(rng, interface.outputs())),
        };
        (random_event(rng, interface.inputs()), Some(result))
    };
    (0..length).map(instant).collect()
}
