//! The formats, and the names that they go by.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Inputs alone. It is read just as [`Format::Eso`] is.
    Esi,
    Eso,
    JsonLines,
    Csv,
    Tsv,
    /// CEC's test vectors.
    Tv,
    Packed,
    /// Written only.
    Vcd,
    /// A timing diagram for a terminal. Written only.
    Diagram,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is not a trace format; the formats are {all}", all = Format::ALL.map(Format::name).join(", "))]
pub struct UnknownFormat(String);

impl Format {
    pub const ALL: [Format; 9] = {
        use Format::*;
        [Esi, Eso, JsonLines, Csv, Tsv, Tv, Packed, Vcd, Diagram]
    };

    /// Also the extension of its files.
    pub fn name(self) -> &'static str {
        self.names().0
    }

    pub fn media_type(self) -> &'static str {
        self.names().1
    }

    fn names(self) -> (&'static str, &'static str) {
        match self {
            Format::Esi => ("esi", "text/x-esi"),
            Format::Eso => ("eso", "text/x-eso"),
            Format::JsonLines => ("jsonl", "application/jsonl"),
            Format::Csv => ("csv", "text/csv"),
            Format::Tsv => ("tsv", "text/tab-separated-values"),
            Format::Tv => ("tv", "text/x-test-vectors"),
            Format::Packed => ("packed", "application/vnd.lockstep.packed"),
            Format::Vcd => ("vcd", "text/x-vcd"),
            Format::Diagram => ("diagram", "text/x-timing-diagram"),
        }
    }

    pub fn is_readable(self) -> bool {
        !matches!(self, Format::Vcd | Format::Diagram)
    }

    /// The format that a file's extension names, in any case.
    pub fn from_file_name(path: impl AsRef<Path>) -> Option<Format> {
        path.as_ref().extension()?.to_str()?.parse().ok()
    }

    /// The format that a `Content-Type` names. `None` for `text/plain` and the like.
    pub fn from_media_type(header: &str) -> Option<Format> {
        let essence = header.split(';').next()?.trim().to_ascii_lowercase();
        match essence.as_str() {
            "application/x-ndjson" | "application/ndjson" => Some(Format::JsonLines),
            _ => Format::ALL.into_iter().find(|format| format.media_type() == essence),
        }
    }
}

impl FromStr for Format {
    type Err = UnknownFormat;

    fn from_str(name: &str) -> Result<Format, UnknownFormat> {
        let named = Format::ALL.into_iter().find(|format| name.eq_ignore_ascii_case(format.name()));
        named
            .or(name.eq_ignore_ascii_case("ndjson").then_some(Format::JsonLines))
            .ok_or_else(|| UnknownFormat(name.to_owned()))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
