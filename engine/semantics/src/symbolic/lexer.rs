//! The tokens of the symbolic notation.

use lockstep_kernel::Span;

use super::ParseError;

const MAX_BYTES: usize = 16 << 20;

#[rustfmt::skip]
const KEYWORDS: [&str; 11] = [
    "input", "output", "inputoutput", "relation", "awimm", "abort", "repeat", "tick", "first",
    "pre", "pre1",
];

/// Each symbol as it may be typed, and as it is printed. Longer ones come first.
#[rustfmt::skip]
const SYMBOLS: [(&str, &str); 25] = [
    ("=>", "=>"), ("||", "|"), ("|", "|"), ("∨", "∨"), ("&", "∧"), ("∧", "∧"), ("~", "¬"),
    ("¬", "¬"), ("^", "↑"), ("↑", "↑"), (">", "⊃"), ("⊃", "⊃"), ("!", "!"), ("?", "?"), (",", ","),
    (";", ";"), ("*", "*"), ("\\", "\\"), ("#", "#"), ("(", "("), (")", ")"), ("{", "{"),
    ("}", "}"), ("[", "["), ("]", "]"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// A keyword or a symbol.
    Fixed(&'static str),
    Name(&'a str),
    Number(u32),
    End,
}

fn continues_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '\''
}

/// Whether a name can be written without quotes.
pub(super) fn is_plain(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(continues_name)
        && !KEYWORDS.contains(&name)
}

/// The last token is [`Token::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, Span)>, ParseError> {
    if text.len() > MAX_BYTES {
        return Err(ParseError::new(Span::default(), "the text is longer than 16 MiB"));
    }
    let (mut tokens, mut rest) = (Vec::new(), text);
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        let start = (text.len() - rest.len()) as u32;
        let span = |length: usize| Span { file: 0, start, end: start + length as u32 };
        let run =
            |within: fn(char) -> bool| &rest[..rest.find(|c| !within(c)).unwrap_or(rest.len())];
        let (token, length) = match rest.chars().next() {
            None => (Token::End, 0),
            Some('%') => {
                rest = &rest[run(|c| c != '\n' && c != '\r').len()..];
                continue;
            }
            Some('0'..='9') => {
                let digits = run(|c| c.is_ascii_digit());
                let number = digits.parse::<i32>();
                let too_large = |_| ParseError::new(span(digits.len()), "the number is too large");
                (Token::Number(number.map_err(too_large)? as u32), digits.len())
            }
            Some('a'..='z' | 'A'..='Z') => {
                let word = run(continues_name);
                let keyword = KEYWORDS.into_iter().find(|&keyword| keyword == word);
                (keyword.map_or(Token::Name(word), Token::Fixed), word.len())
            }
            Some('"') => match rest[1..].split_once('"') {
                Some((name, _)) if !name.is_empty() => (Token::Name(name), name.len() + 2),
                _ => return Err(ParseError::new(span(1), "expected a name and a closing quote")),
            },
            Some(other) => match SYMBOLS.iter().find(|(typed, _)| rest.starts_with(typed)) {
                Some((typed, symbol)) => (Token::Fixed(symbol), typed.len()),
                None => {
                    let message = format!("unexpected character {other:?}");
                    return Err(ParseError::new(span(other.len_utf8()), message));
                }
            },
        };
        tokens.push((token, span(length)));
        if token == Token::End {
            return Ok(tokens);
        }
        rest = &rest[length..];
    }
}
