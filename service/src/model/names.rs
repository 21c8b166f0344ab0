//! The names of signals as a request gives them, before the program is known.

use std::fmt;

use serde::de::{DeserializeSeed, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// In one buffer, each after its length. A string for each would cost more than the reaction, and
/// take many times the size of the request.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Names(Vec<u8>);

/// Enough for a dozen names.
const FIRST_BYTES: usize = 192;

impl Names {
    pub fn push(&mut self, name: &str) {
        if self.0.is_empty() {
            self.0.reserve(FIRST_BYTES);
        }
        // A longer one is no signal's, and stays none when it is cut.
        let name = &name.as_bytes()[..name.len().min(u32::MAX as usize)];
        self.0.extend_from_slice(&(name.len() as u32).to_le_bytes());
        self.0.extend_from_slice(name);
    }

    /// Each name, in UTF-8.
    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        let mut rest = &self.0[..];
        std::iter::from_fn(move || {
            let (length, after) = rest.split_first_chunk()?;
            let name;
            (name, rest) = after.split_at(u32::from_le_bytes(*length) as usize);
            Some(name)
        })
    }
}

impl<'de> Deserialize<'de> for Names {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Names, D::Error> {
        from.deserialize_seq(List)
    }
}

struct List;

impl<'de> Visitor<'de> for List {
    type Value = Names;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of names")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Names, A::Error> {
        let mut names = Names::default();
        while items.next_element_seed(Next(&mut names))?.is_some() {}
        Ok(names)
    }
}

struct Next<'a>(&'a mut Names);

impl<'de> DeserializeSeed<'de> for Next<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<(), D::Error> {
        from.deserialize_str(self)
    }
}

impl Visitor<'_> for Next<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a name")
    }

    fn visit_str<E>(self, name: &str) -> Result<(), E> {
        self.0.push(name);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_come_back_as_they_were_given() {
        let given = ["A", "", "A B", "caf\u{e9}\n\0", &"x".repeat(70_000)];
        let names: Names = serde_json::from_value(given.into()).unwrap();
        assert!(names.iter().eq(given.map(str::as_bytes)));
    }
}
