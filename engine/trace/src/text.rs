//! The one way from bytes to text, for programs and traces alike.
//!
//! A byte-order mark decides the encoding, then the caller's choice, then the zero bytes of UTF-16.
//! Anything else is UTF-8, in which a stray byte is read as Windows-1252, with a warning. Every
//! line end becomes `\n`.

use encoding_rs::{DecoderResult, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Warning};

pub use encoding_rs::Encoding;

/// How many bytes tell the encoding.
const SNIFFED: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decoded {
    pub text: String,
    pub warning: Option<Warning>,
}

/// Decodes a whole file.
pub fn decode(bytes: &[u8]) -> Result<Decoded, Error> {
    decode_as(bytes, None)
}

/// Decodes a whole file that, unless it has a byte-order mark, is in `encoding`.
pub fn decode_as(bytes: &[u8], encoding: Option<&'static Encoding>) -> Result<Decoded, Error> {
    let (mut decoder, mut text) = (Decoder::new(encoding), String::new());
    decoder.push(bytes, true, &mut text)?;
    Ok(Decoded { text, warning: decoder.take_warning() })
}

/// White space, with the invisible characters that editors and concatenated files leave behind.
#[inline]
pub fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

#[inline]
pub(crate) fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => text,
        _ => text.trim_matches(is_blank),
    }
}

pub(crate) fn line_ends(text: &str) -> u64 {
    memchr::memchr_iter(b'\n', text.as_bytes()).count() as u64
}

/// Decodes a stream, however it is cut into chunks.
pub struct Decoder {
    mode: Mode,
    /// The first bytes of the stream, or of a character.
    held: Vec<u8>,
    /// The text of one chunk, before its line ends are changed.
    raw: String,
    after_return: bool,
    line: u64,
    has_guessed: bool,
    warning: Option<Warning>,
}

enum Mode {
    Undecided(Option<&'static Encoding>),
    MostlyUtf8,
    Known(encoding_rs::Decoder),
}

impl Decoder {
    pub fn new(encoding: Option<&'static Encoding>) -> Decoder {
        Decoder {
            mode: Mode::Undecided(encoding),
            held: Vec::new(),
            raw: String::new(),
            after_return: false,
            line: 1,
            has_guessed: false,
            warning: None,
        }
    }

    /// Appends the text of one more chunk. Nothing may follow the `last` one.
    pub fn push(&mut self, chunk: &[u8], last: bool, text: &mut String) -> Result<(), Error> {
        let mut joined = std::mem::take(&mut self.held);
        let mut bytes = chunk;
        if !joined.is_empty() {
            joined.extend_from_slice(chunk);
            bytes = &joined;
        }
        if let Mode::Undecided(chosen) = self.mode {
            // A pipe may send a short line and wait for the answer.
            let is_short_line = bytes.len() > 1 && bytes.ends_with(b"\n") && bytes.is_ascii();
            if bytes.len() < SNIFFED && !last && !is_short_line {
                self.held = bytes.to_vec();
                return Ok(());
            }
            let (mode, mark) = sniff(bytes, chosen)?;
            (self.mode, bytes) = (mode, &bytes[mark..]);
        }
        let Mode::Known(decoder) = &mut self.mode else {
            self.push_mostly_utf8(bytes, last, text);
            return Ok(());
        };
        let mut raw = std::mem::take(&mut self.raw);
        raw.clear();
        raw.reserve(decoder.max_utf8_buffer_length_without_replacement(bytes.len()).unwrap_or(0));
        let (result, _) = decoder.decode_to_string_without_replacement(bytes, &mut raw, last);
        let name = decoder.encoding().name();
        self.append(&raw, text);
        self.raw = raw;
        match result {
            DecoderResult::InputEmpty => Ok(()),
            _ => Err(Error::malformed(format!("the text is not valid {name}")).at(self.line)),
        }
    }

    /// Gives the warning about a guessed encoding, once.
    pub fn take_warning(&mut self) -> Option<Warning> {
        self.warning.take()
    }

    fn push_mostly_utf8(&mut self, bytes: &[u8], last: bool, text: &mut String) {
        if let Ok(valid) = str::from_utf8(bytes) {
            return self.append(valid, text);
        }
        let mut pieces = bytes.utf8_chunks().peekable();
        while let Some(piece) = pieces.next() {
            self.append(piece.valid(), text);
            if pieces.peek().is_none() && !last {
                self.held = piece.invalid().to_vec();
            } else if !piece.invalid().is_empty() {
                self.warn_of_guess();
                self.append(&WINDOWS_1252.decode_without_bom_handling(piece.invalid()).0, text);
            }
        }
    }

    fn warn_of_guess(&mut self) {
        if !std::mem::replace(&mut self.has_guessed, true) {
            let message = "the text is not UTF-8, so it is read as Windows-1252; \
                           if that is the wrong encoding, save it as UTF-8";
            self.warning = Some(Warning { line: self.line, message: message.to_owned() });
        }
    }

    fn append(&mut self, piece: &str, text: &mut String) {
        if piece.is_empty() {
            return;
        }
        let start = text.len();
        for (place, part) in piece.split('\r').enumerate() {
            if place > 0 {
                text.push('\n');
            }
            let follows_return = place > 0 || self.after_return;
            text.push_str(part.strip_prefix('\n').filter(|_| follows_return).unwrap_or(part));
        }
        self.after_return = piece.ends_with('\r');
        self.line += line_ends(&text[start..]);
    }
}

/// The mode for a stream that starts so, and the length of its byte-order mark.
fn sniff(start: &[u8], chosen: Option<&'static Encoding>) -> Result<(Mode, usize), Error> {
    let foreign = match start {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Some("UTF-32; save it as UTF-8"),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            Some("a workbook, a document or an archive; save it as CSV or plain text")
        }
        [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => Some("compressed; unpack it first"),
        [0x89, b'L', b'S', b'P', ..] => Some("a packed trace, not text"),
        _ => None,
    };
    if let Some(what) = foreign {
        return Err(Error::malformed(format!("the file is {what}")));
    }
    let known =
        |encoding: &'static Encoding| Mode::Known(encoding.new_decoder_without_bom_handling());
    Ok(match (Encoding::for_bom(start), chosen, start) {
        (Some((encoding, mark)), ..) if encoding == UTF_8 => (Mode::MostlyUtf8, mark),
        (Some((encoding, mark)), ..) => (known(encoding), mark),
        (_, Some(encoding), _) => (known(encoding), 0),
        (.., [1..=255, 0, ..]) => (known(UTF_16LE), 0),
        (.., [0, 1..=255, ..]) => (known(UTF_16BE), 0),
        _ => (Mode::MostlyUtf8, 0),
    })
}
