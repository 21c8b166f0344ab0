//! Cutting text into objects, however they are spread over lines.

use std::io::Read;

use serde::Deserialize;

use super::record::Record;
use crate::Error;
use crate::error::quoted;
use crate::numbering::Numbering;
use crate::reader::{Context, Parse, Step};
use crate::source::Source;
use crate::text::{is_blank, line_ends};

#[derive(Default)]
pub(crate) struct Parser {
    numbering: Numbering,
    /// The objects may also be the items of one array.
    is_in_array: bool,
}

/// The search for the brace that closes an object.
#[derive(Default)]
struct Scan {
    depth: usize,
    is_in_string: bool,
    is_escaped: bool,
}

impl Scan {
    /// Between braces, backslashes and line ends, only the number of quotes matters.
    fn find_end(&mut self, bytes: &[u8]) -> Option<usize> {
        let mut next = 0;
        while next < bytes.len() {
            if !self.is_escaped {
                let rest = &bytes[next..];
                let run = &rest[..memchr::memchr3(b'{', b'}', b'\\', rest).unwrap_or(rest.len())];
                let last_line = memchr::memrchr(b'\n', run);
                let quotes = memchr::memchr_iter(b'"', &run[last_line.unwrap_or(0)..]).count();
                self.is_in_string = (self.is_in_string && last_line.is_none()) != (quotes % 2 == 1);
                next += run.len();
            }
            if self.is_end(*bytes.get(next)?) {
                return Some(next);
            }
            next += 1;
        }
        None
    }

    fn is_end(&mut self, byte: u8) -> bool {
        match byte {
            _ if self.is_escaped => self.is_escaped = false,
            b'\\' => self.is_escaped = self.is_in_string,
            b'\n' => self.is_in_string = false,
            b'"' => self.is_in_string = !self.is_in_string,
            _ if self.is_in_string => {}
            b'{' => self.depth += 1,
            b'}' if self.depth <= 1 => return true,
            b'}' => self.depth -= 1,
            _ => {}
        }
        false
    }
}

impl Parse for Parser {
    fn step(
        &mut self,
        source: &mut Source<dyn Read + '_>,
        context: &mut Context,
    ) -> Result<Step, Error> {
        let mut scan = Scan::default();
        let record = source.record(|bytes| scan.find_end(bytes))?;
        let (text, line) = record.map_or(("", context.instant.line), |r| (r.whole, r.line));
        let object = self.skip_punctuation(text);
        let line = line + line_ends(&text[..text.len() - object.len()]);
        if object.is_empty() {
            return match self.is_in_array {
                true => Err(Error::malformed("the file ends inside its array").at(line)),
                false => Ok(Step::End),
            };
        }
        context.instant.line = line;
        let fields = parse_object(object, line)?;
        self.interpret(&fields, context).map_err(|error| error.at(line))
    }
}

impl Parser {
    fn skip_punctuation<'a>(&mut self, text: &'a str) -> &'a str {
        text.trim_start_matches(|character| match (character, self.is_in_array) {
            ('[', false) | (']', true) => {
                self.is_in_array = !self.is_in_array;
                true
            }
            _ => character == ',' || is_blank(character),
        })
    }

    fn interpret(&mut self, record: &Record, context: &mut Context) -> Result<Step, Error> {
        let (interface, instant) = (&context.interface, &mut context.instant);
        instant.inputs = record.inputs(interface)?;
        instant.result = if context.results { record.result(interface)? } else { None };
        self.numbering.place(record.trace().as_deref(), record.instant()?)
    }
}

fn parse_object(text: &str, line: u64) -> Result<Record<'_>, Error> {
    if !text.starts_with('{') {
        let found = quoted(text.lines().next().unwrap_or_default());
        let message = format!("expected an object such as {{\"inputs\": [\"A\"]}}, found {found}");
        return Err(Error::malformed(message).at(line));
    }
    let parsed = serde_json::from_str(text).or_else(|_| {
        Record::deserialize(&mut serde_json::Deserializer::from_reader(strict(text).as_bytes()))
    });
    parsed.map_err(|error| {
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        let cause = cause.chars().take(300).filter(|c| !c.is_control()).collect::<String>();
        let within = if error.is_eof() { 0 } else { error.line().saturating_sub(1) as u64 };
        Error::malformed(format!("the JSON is wrong: {cause}")).at(line + within)
    })
}

/// The object with plain spaces between its tokens, and with quotes around the bare `NaN` and
/// `Infinity` that Python writes.
fn strict(mut text: &str) -> String {
    let (mut scan, mut strict) = (Scan::default(), String::new());
    while let Some(character) = text.chars().next() {
        scan.is_end(u8::try_from(character).unwrap_or(0));
        let word = ["NaN", "Infinity", "-Infinity"].into_iter().find(|word| text.starts_with(word));
        let word = word.filter(|_| !scan.is_in_string);
        match word {
            Some(word) => strict.extend(["\"", word, "\""]),
            None if !scan.is_in_string && !character.is_ascii() && is_blank(character) => {
                strict.push(' ')
            }
            None => strict.push(character),
        }
        text = &text[word.map_or(character.len_utf8(), str::len)..];
    }
    strict
}
