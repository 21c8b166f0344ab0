//! Reading `.esi` and `.eso` files, one `;` at a time.

use std::io::Read;

use super::signals::{read_signal, skip_separators};
use super::stated_result;
use crate::Error;
use crate::error::quoted;
use crate::reader::{Context, Parse, Step};
use crate::source::{Record, Source};
use crate::text::{is_blank, line_ends, trim};

const MISPLACED_RESULT: &str =
    "this result belongs to no instant; state it before the `;` that ends its instant";

#[derive(Default)]
pub(crate) struct Parser {
    /// The text to come starts on the line of a `;`.
    follows_semicolon: bool,
}

/// Where the search for the `;` stands.
#[derive(Clone, Copy)]
enum Scan {
    Signals,
    String,
    Comment,
}

/// What stands between two semicolons, besides the instant's inputs and result.
#[derive(Default)]
struct Statement<'a> {
    /// The text from the first thing that is not a comment.
    start: Option<&'a str>,
    is_reset: bool,
    /// The text from the comment that states the result.
    result: Option<&'a str>,
}

impl Parse for Parser {
    fn step(
        &mut self,
        source: &mut Source<dyn Read + '_>,
        context: &mut Context,
    ) -> Result<Step, Error> {
        let mut scan = Scan::Signals;
        let Some(record) = source.record(|bytes| scan.find_end(bytes))? else {
            return Ok(Step::End);
        };
        let statement = read_statement(&record, context)?;
        let follows_semicolon = std::mem::replace(&mut self.follows_semicolon, true);
        let line = line_of(&record, statement.start.or(statement.result).unwrap_or_default());
        if let Some(result) = statement.result {
            let line = line_of(&record, result);
            let is_first = statement.start.is_none_or(|start| start.len() < result.len());
            let trails_another = follows_semicolon && is_first && line == record.line;
            let has_no_instant = statement.is_reset || !record.is_closed && is_first;
            if trails_another || has_no_instant {
                return Err(Error::malformed(MISPLACED_RESULT).at(line));
            }
        }
        match statement.start {
            None if !record.is_closed => Ok(Step::End),
            Some(_) if !record.is_closed => Err(Error::unfinished().at(line)),
            _ if statement.is_reset => Ok(Step::Trace),
            _ => {
                context.instant.line = line;
                let settled = context.interface.inputs().settle(&mut context.instant.inputs);
                settled.map(|()| Step::Instant).map_err(|error| Error::from(error).at(line))
            }
        }
    }
}

impl Scan {
    fn find_end(&mut self, bytes: &[u8]) -> Option<usize> {
        let mut next = 0;
        loop {
            next += match self {
                Scan::Signals => memchr::memchr3(b';', b'"', b'%', &bytes[next..])?,
                Scan::String => memchr::memchr2(b'"', b'\n', &bytes[next..])?,
                Scan::Comment => memchr::memchr(b'\n', &bytes[next..])?,
            };
            *self = match (*self, bytes[next]) {
                (Scan::Signals, b';') => return Some(next),
                (Scan::Signals, b'"') => Scan::String,
                (Scan::Signals, _) => Scan::Comment,
                _ => Scan::Signals,
            };
            next += 1;
        }
    }
}

/// The line on which `rest`, an end of the record's text, starts.
fn line_of(record: &Record, rest: &str) -> u64 {
    record.line + line_ends(&record.text[..record.text.len() - rest.len()])
}

fn read_statement<'a>(record: &Record<'a>, context: &mut Context) -> Result<Statement<'a>, Error> {
    context.instant.inputs.clear();
    context.instant.result = None;
    let mut statement = Statement::default();
    let mut rest = skip_separators(record.text);
    while !rest.is_empty() {
        let after =
            statement.read(rest, context).map_err(|error| error.at(line_of(record, rest)))?;
        rest = skip_separators(after);
    }
    Ok(statement)
}

impl<'a> Statement<'a> {
    /// Reads one comment, command or signal, and returns the text after it.
    fn read(&mut self, text: &'a str, context: &mut Context) -> Result<&'a str, Error> {
        if let Some(comment) = text.strip_prefix('%') {
            let (comment, rest) = comment.split_once('\n').unwrap_or((comment, ""));
            if context.results
                && let Some(result) = stated_result(comment, context.interface.outputs())?
            {
                if self.result.replace(text).is_some() {
                    let message = "the instant has a result already; is a `;` missing above?";
                    return Err(Error::malformed(message));
                }
                context.instant.result = Some(result);
            }
            return Ok(rest);
        }
        let is_first = self.start.is_none();
        self.start.get_or_insert(text);
        match text.strip_prefix('!') {
            _ if self.is_reset => Err(Error::malformed("`;` is missing after `! reset`")),
            Some(_) if !is_first => Err(Error::malformed("`;` is missing before this command")),
            Some(command) => self.read_command(command.trim_start_matches(is_blank)),
            None => read_signal(text, context.interface.inputs(), &mut context.instant.inputs),
        }
    }

    fn read_command(&mut self, text: &'a str) -> Result<&'a str, Error> {
        let (command, rest) = text.split_at(text.find(['\n', '%']).unwrap_or(text.len()));
        self.is_reset = trim(command).eq_ignore_ascii_case("reset");
        match self.is_reset {
            true => Ok(rest),
            false => Err(Error::malformed(format!(
                "{} is not a command; the only one is `! reset;`",
                quoted(trim(command))
            ))),
        }
    }
}
