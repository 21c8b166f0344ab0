//! Text → tokens (Primer, §4.1).

use lockstep_kernel::{SourceFile, Span};

use crate::code;
use crate::limits::{MAX_NAME_BYTES, MAX_TOKENS};
use crate::report::Report;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Name,
    Keyword,
    Symbol,
    Number,
    String,
    EndOfFile,
}

/// A keyword or a symbol is known by its text, which no other kind of token can have.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

/// Sorted.
#[rustfmt::skip]
const KEYWORDS: &[&str] = &[
    "abort", "and", "await", "call", "case", "combine", "constant", "copymodule", "do", "each",
    "else", "elsif", "emit", "end", "every", "exec", "exit", "false", "function", "halt", "handle",
    "if", "immediate", "in", "input", "inputoutput", "loop", "mod", "module", "not", "nothing",
    "or", "output", "pause", "positive", "pre", "present", "procedure", "relation", "repeat",
    "return", "run", "sensor", "signal", "suspend", "sustain", "task", "then", "timeout", "times",
    "trap", "true", "type", "upto", "var", "watching", "weak", "when", "with",
];

/// Each comes before those that it starts with.
const SYMBOLS: [&str; 24] = [
    "||", ":=", "=>", "<=", ">=", "<>", "??", "?", ";", ":", ",", ".", "(", ")", "[", "]", "#",
    "+", "-", "*", "/", "=", "<", ">",
];

const BYTE_ORDER_MARK: char = '\u{feff}';

/// Drops a leading byte-order mark and makes every line end `\n`.
pub(crate) fn normalise(file: &SourceFile) -> SourceFile {
    let text = file.text.trim_start_matches(BYTE_ORDER_MARK);
    SourceFile { name: file.name.clone(), text: text.replace("\r\n", "\n").replace('\r', "\n") }
}

/// White space, and what editors leave unseen: a zero-width space, a word joiner, the byte-order
/// mark of a concatenated file, and the end-of-file mark of DOS.
pub(crate) fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{2060}' | BYTE_ORDER_MARK | '\u{1a}')
}

/// The tokens of one file, ended by [`Kind::EndOfFile`]. `None` if the file cannot be parsed in
/// any useful way, or has more than `room` tokens.
pub(crate) fn tokens<'a>(
    file: u32,
    text: &'a str,
    room: usize,
    report: &mut Report,
) -> Option<Vec<Token<'a>>> {
    let mut tokens: Vec<Token> = Vec::new();
    let mut rest = text;
    let mut usable = true;
    loop {
        rest = rest.trim_start_matches(is_blank);
        let Some(first) = rest.chars().next() else { break };
        let start = text.len() - rest.len();
        let span = |length: usize| Span { file, start: start as u32, end: (start + length) as u32 };
        let (length, lexeme) = scan(first, rest);
        match lexeme {
            Lexeme::Comment => {}
            Lexeme::Token(_) if tokens.len() == room => {
                let message = format!("the source has more than {MAX_TOKENS} tokens");
                report.error(code::TOO_LARGE, span(length), message);
                return None;
            }
            Lexeme::Token(Kind::Name) if length > MAX_NAME_BYTES => {
                let message = format!("this name is longer than {MAX_NAME_BYTES} characters");
                report.error(code::TOO_LARGE, span(length), message);
                usable = false;
            }
            Lexeme::Token(kind) => {
                tokens.push(Token { kind, text: &rest[..length], span: span(length) });
            }
            Lexeme::Unclosed(message) => {
                report.error(code::SYNTAX, span(length), message);
                usable = false;
            }
            Lexeme::Stray => {
                let message = format!("unexpected character `{}`", first.escape_debug());
                let error = report.error(code::SYNTAX, span(length), message);
                if let Some(hint) = instead_of(first) {
                    error.hint(hint);
                }
                usable = false;
            }
        }
        if report.is_full() {
            return None;
        }
        rest = &rest[length..];
    }
    let end = tokens.last().map_or(0, |last| last.span.end);
    tokens.push(Token { kind: Kind::EndOfFile, text: "", span: Span { file, start: end, end } });
    usable.then_some(tokens)
}

enum Lexeme {
    Token(Kind),
    Comment,
    Unclosed(&'static str),
    Stray,
}

/// What `rest` starts with, and its length.
fn scan(first: char, rest: &str) -> (usize, Lexeme) {
    let line = || rest.find('\n').unwrap_or(rest.len());
    let starts_number = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
    match first {
        '%' if rest.starts_with("%{") => match rest[2..].find("}%") {
            Some(inside) => (inside + 4, Lexeme::Comment),
            None => (rest.len(), Lexeme::Unclosed("this comment is not closed by `}%`")),
        },
        '%' => (line(), Lexeme::Comment),
        '"' => match string_length(rest) {
            Some(length) => (length, Lexeme::Token(Kind::String)),
            None => (line(), Lexeme::Unclosed("this string is not closed on its line")),
        },
        'a'..='z' | 'A'..='Z' => {
            let length = prefix(rest, |c| c.is_ascii_alphanumeric() || c == b'_');
            let reserved = KEYWORDS.binary_search(&&rest[..length]).is_ok();
            (length, Lexeme::Token(if reserved { Kind::Keyword } else { Kind::Name }))
        }
        _ if starts_number(rest.strip_prefix('.').unwrap_or(rest)) => {
            (number_length(rest), Lexeme::Token(Kind::Number))
        }
        _ => match SYMBOLS.iter().find(|&symbol| rest.starts_with(symbol)) {
            Some(symbol) => (symbol.len(), Lexeme::Token(Kind::Symbol)),
            None => (first.len_utf8(), Lexeme::Stray),
        },
    }
}

fn prefix(text: &str, of: impl Fn(u8) -> bool) -> usize {
    text.bytes().take_while(|&byte| of(byte)).count()
}

fn string_length(text: &str) -> Option<usize> {
    let mut length = 0;
    // A doubled quote reads as one string that ends and another that begins.
    while text[length..].starts_with('"') {
        length += 1 + text[length + 1..].find(['"', '\n'])?;
        length += text[length..].starts_with('"').then_some(1)?;
    }
    Some(length)
}

fn number_length(text: &str) -> usize {
    let digits = |from: usize| prefix(&text[from..], |c| c.is_ascii_digit());
    let has = |at: usize, any_of: &[char]| usize::from(text[at..].starts_with(any_of));
    let mut length = digits(0);
    if has(length, &['.']) == 1 {
        length += 1 + digits(length + 1);
    }
    if has(length, &['e', 'E']) == 1 {
        let exponent = length + 1 + has(length + 1, &['+', '-']);
        if digits(exponent) > 0 {
            length = exponent + digits(exponent);
        }
    }
    // Letters that follow belong to the token, so that `0x1F` is one bad number.
    length + prefix(&text[length..], |c| c.is_ascii_alphanumeric() || c == b'_')
}

fn instead_of(stray: char) -> Option<&'static str> {
    Some(match stray {
        '|' => "parallel is written `||`, and disjunction `or`",
        '&' => "conjunction is written `and`",
        '!' => "negation is written `not`, and inequality `<>`",
        '{' | '}' => "statements are grouped by `[` and `]`, comments by `%{` and `}%`",
        '\'' | '“' | '”' => "strings are written between straight double quotes",
        '–' | '—' | '−' => "minus is written `-`",
        _ if stray == '_' || stray.is_alphabetic() => {
            "a name is an ASCII letter followed by ASCII letters, digits and `_`"
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn keywords_are_sorted_for_binary_search() {
        assert!(super::KEYWORDS.is_sorted());
    }
}
