//! The bytes of keys, values and journal rows. Numbers are little-endian.
//!
//! ```text
//! key    shelf:u8 id
//! value  label_length:u16 label (0 bytes | 1 row:u64 first:u32 count:u32)
//! row    (key_length:u16 value_length:u32 key value)*      an empty value deletes the key
//! ```

use std::ops::Range;
use std::sync::Arc;

use bytes::{Buf, BufMut, Bytes};

use crate::{Error, Result};

/// The kinds of thing stored, each under its own range of keys.
#[derive(Clone, Copy)]
#[repr(u8)]
pub enum Shelf {
    Blobs = b'b',
    Settings = b'p',
    Reproducers = b'r',
    Sessions = b's',
}

impl Shelf {
    pub fn key(self, id: &str) -> Vec<u8> {
        [&[self as u8], id.as_bytes()].concat()
    }
}

/// Sets a key or, without `content`, deletes it.
pub struct Change {
    pub shelf: Shelf,
    pub id: Arc<str>,
    /// A session's program.
    pub label: Option<Arc<str>>,
    pub content: Option<Bytes>,
}

impl Change {
    pub fn new(shelf: Shelf, id: &str, content: Option<Bytes>) -> Change {
        Change { shelf, id: id.into(), label: None, content }
    }

    /// Appends this change to a journal row, with `body` standing for its content.
    pub fn encode(&self, body: Option<Body<'_>>, row: &mut Vec<u8>) {
        row.put_u16_le(1 + self.id.len() as u16);
        let length_at = row.len();
        row.put_u32_le(0);
        row.put_u8(self.shelf as u8);
        row.put_slice(self.id.as_bytes());
        let value_at = row.len();
        if let Some(body) = body {
            Value { label: self.label.as_deref().unwrap_or_default(), body }.encode(row);
        }
        let length = (row.len() - value_at) as u32;
        row[length_at..length_at + 4].copy_from_slice(&length.to_le_bytes());
    }
}

/// Takes the next key and value off a journal row.
pub fn next_in_row(row: &mut Bytes) -> Result<(Bytes, Bytes)> {
    let key = usize::from(row.try_get_u16_le().map_err(truncated)?);
    let value = row.try_get_u32_le().map_err(truncated)? as usize;
    if row.len() < key + value {
        return Err(truncated(()));
    }
    Ok((row.split_to(key), row.split_to(value)))
}

pub struct Value<'a> {
    pub label: &'a str,
    pub body: Body<'a>,
}

pub enum Body<'a> {
    Inline(&'a [u8]),
    Parts(Parts),
}

/// Where a large content lies in the table of parts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Parts {
    pub row: u64,
    pub first: u32,
    pub count: u32,
}

impl Parts {
    pub fn keys(self) -> Range<(u64, u32)> {
        (self.row, self.first)..(self.row, self.first.saturating_add(self.count))
    }

    /// The parts that an encoded value refers to, if any.
    pub fn of(value: &[u8]) -> Option<Parts> {
        match Value::decode(value).ok()?.body {
            Body::Parts(parts) => Some(parts),
            Body::Inline(_) => None,
        }
    }
}

impl<'a> Value<'a> {
    fn encode(&self, out: &mut Vec<u8>) {
        out.put_u16_le(self.label.len() as u16);
        out.put_slice(self.label.as_bytes());
        match self.body {
            Body::Inline(bytes) => {
                out.put_u8(0);
                out.put_slice(bytes);
            }
            Body::Parts(Parts { row, first, count }) => {
                out.put_u8(1);
                out.put_u64_le(row);
                out.put_u32_le(first);
                out.put_u32_le(count);
            }
        }
    }

    pub fn decode(mut bytes: &'a [u8]) -> Result<Value<'a>> {
        let length = usize::from(bytes.try_get_u16_le().map_err(truncated)?);
        let (label, mut rest) = bytes.split_at_checked(length).ok_or_else(|| truncated(()))?;
        let body = match rest.try_get_u8().map_err(truncated)? {
            0 => Body::Inline(rest),
            1 if rest.len() == 16 => Body::Parts(Parts {
                row: rest.get_u64_le(),
                first: rest.get_u32_le(),
                count: rest.get_u32_le(),
            }),
            _ => return Err(Error::Corrupt("a value is of an unknown kind".into())),
        };
        Ok(Value { label: text(label)?, body })
    }
}

pub fn text(bytes: &[u8]) -> Result<&str> {
    str::from_utf8(bytes).map_err(|_| Error::Corrupt("an id is not UTF-8".into()))
}

fn truncated<T>(_: T) -> Error {
    Error::Corrupt("a record is cut short".into())
}
