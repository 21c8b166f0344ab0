//! The stored forms of a term and of a state.
//!
//! Each is a format version byte and then the value in postcard's wire format, which numbers enum
//! variants and orders fields as they are declared. So the serialised types of this crate may gain
//! variants at the end; any other change needs a new version and a migration.

use std::cell::Cell;

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize};

use crate::term::Term;
use crate::{Kernel, MAX_DEPTH, State, StateError, TermError, recurse};

const TERM_VERSION: u8 = 1;
const STATE_VERSION: u8 = 1;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("format version {0} is not known to this release")]
    Version(u8),
    #[error("the data is cut short or damaged")]
    Damaged,
    #[error(transparent)]
    Term(#[from] TermError),
    #[error(transparent)]
    State(#[from] StateError),
}

impl Kernel {
    pub fn to_bytes(&self) -> Vec<u8> {
        encode(TERM_VERSION, &self.term)
    }

    /// Reads what [`Kernel::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Kernel, DecodeError> {
        Ok(Kernel::from_term(decode(TERM_VERSION, bytes)?)?)
    }
}

impl State {
    pub fn to_bytes(&self) -> Vec<u8> {
        encode(STATE_VERSION, self)
    }

    /// Reads and checks a state of `kernel`.
    pub fn from_bytes(kernel: &Kernel, bytes: &[u8]) -> Result<State, DecodeError> {
        let state: State = decode(STATE_VERSION, bytes)?;
        state.check(kernel)?;
        Ok(state)
    }
}

pub(crate) fn fingerprint(term: &Term) -> [u8; 16] {
    let signals: Vec<_> =
        term.signals.iter().map(|s| (&s.name, s.kind, s.ty, s.combine, &s.initial)).collect();
    let variables: Vec<_> = term.variables.iter().map(|variable| variable.ty).collect();
    let meaning = encode(TERM_VERSION, &(&term.statements, signals, variables, term.strict));
    std::array::from_fn({
        let hash = blake3::hash(&meaning);
        move |index| hash.as_bytes()[index]
    })
}

/// Reads an operand, unless it lies deeper than any source can put it. A damaged term could
/// otherwise overflow the stack.
pub(crate) fn nested<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    from: D,
) -> Result<T, D::Error> {
    // Serde passes nothing from one level to the next.
    thread_local!(static DEPTH: Cell<usize> = const { Cell::new(0) });
    let depth = DEPTH.get();
    if depth == MAX_DEPTH {
        return Err(D::Error::custom("an expression nests too deeply"));
    }
    DEPTH.set(depth + 1);
    let operand = recurse(|| T::deserialize(from));
    DEPTH.set(depth);
    operand
}

fn encode(version: u8, value: &impl Serialize) -> Vec<u8> {
    postcard::to_extend(value, vec![version]).expect("a vector accepts every write")
}

fn decode<T: DeserializeOwned>(version: u8, bytes: &[u8]) -> Result<T, DecodeError> {
    match bytes.split_first() {
        Some((&found, _)) if found != version => Err(DecodeError::Version(found)),
        Some((_, body)) => match postcard::take_from_bytes(body) {
            Ok((value, [])) => Ok(value),
            _ => Err(DecodeError::Damaged),
        },
        None => Err(DecodeError::Damaged),
    }
}
