//! The little that can change of a program, and its stored form: a version byte, then postcard.

use bytes::Bytes;
use lockstep_store::Error;
use serde::{Deserialize, Serialize};

use crate::model::ProgramChange;

const VERSION: u8 = 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Marks {
    pub deadline_micros: Option<u64>,
    pub suspect: bool,
}

impl Marks {
    pub fn changed(self, change: ProgramChange) -> Marks {
        Marks {
            deadline_micros: change.deadline_micros.or(self.deadline_micros).filter(|&us| us > 0),
            suspect: change.suspect.unwrap_or(self.suspect),
        }
    }

    pub fn to_bytes(self) -> Bytes {
        crate::stored::encode(VERSION, &self).into()
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Marks, Error> {
        crate::stored::decode(VERSION, bytes)
    }

    /// Changes the stored form. One that cannot be read, such as a newer one, is left alone.
    pub fn change_bytes(bytes: &[u8], change: ProgramChange) -> Bytes {
        match Marks::from_bytes(bytes) {
            Ok(marks) => marks.changed(change).to_bytes(),
            Err(_) => Bytes::copy_from_slice(bytes),
        }
    }
}
