//! Bytes in JSON and in URLs: written as base64url with no padding, and read in either alphabet.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use bytes::Bytes;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serializer};

pub fn serialize<S: Serializer>(bytes: &Bytes, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&URL_SAFE_NO_PAD.encode(bytes))
}

pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Bytes, D::Error> {
    decode(String::deserialize(deserializer)?)
}

pub fn optional<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Bytes>, D::Error> {
    Option::deserialize(deserializer)?.map(decode).transpose()
}

fn decode<E: Error>(text: String) -> Result<Bytes, E> {
    let mut digits = text.into_bytes();
    digits.retain_mut(|digit| {
        *digit = match *digit {
            b'+' => b'-',
            b'/' => b'_',
            other => other,
        };
        !matches!(digit, b'\r' | b'\n')
    });
    let padding = digits.iter().rev().take_while(|&&digit| digit == b'=').count();
    let bytes = URL_SAFE_NO_PAD.decode(&digits[..digits.len() - padding]);
    bytes.map(Bytes::from).map_err(|error| E::custom(format_args!("not base64 ({error})")))
}
