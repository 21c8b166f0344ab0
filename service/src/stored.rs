//! The frame of whatever the service puts in the store: a version byte, and then the content.

use lockstep_store::Error;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// postcard takes its output by value, and moving an inline buffer copies it.
struct Onto<'a, B>(&'a mut B);

impl<B: Extend<u8>> Extend<u8> for Onto<'_, B> {
    fn extend<I: IntoIterator<Item = u8>>(&mut self, bytes: I) {
        self.0.extend(bytes);
    }
}

pub(crate) fn append(out: &mut impl Extend<u8>, value: &impl Serialize) {
    postcard::to_extend(value, Onto(out)).expect("a vector accepts every write");
}

pub(crate) fn encode(version: u8, value: &impl Serialize) -> Vec<u8> {
    let mut bytes = vec![version];
    append(&mut bytes, value);
    bytes
}

/// What follows the version byte, unless it is a newer one.
pub(crate) fn content(version: u8, bytes: &[u8]) -> Result<&[u8], Error> {
    match bytes.split_first() {
        Some((&found, content)) if found == version => Ok(content),
        Some((&found, _)) if found > version => {
            Err(Error::NewerFormat { found: found.into(), supported: version.into() })
        }
        _ => Err(damaged()),
    }
}

pub(crate) fn decode<T: DeserializeOwned>(version: u8, bytes: &[u8]) -> Result<T, Error> {
    postcard::from_bytes(content(version, bytes)?).map_err(|_| damaged())
}

pub(crate) fn damaged() -> Error {
    Error::Corrupt("a record cannot be read".to_owned())
}

/// Whether a store could hold anything under this id.
pub(crate) fn is_id(id: &str) -> bool {
    (1..=lockstep_store::MAX_ID_BYTES).contains(&id.len())
}
