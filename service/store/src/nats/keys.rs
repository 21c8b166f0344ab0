//! Ids as subject tokens.
//!
//! JetStream lists subjects only by filter, all at once. So a session's key starts with hex digits
//! of its id's hash, one token each, and sessions are listed a bucket at a time.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::MAX_ID_BYTES;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');
const HASH_DIGITS: u32 = 4;
const KEYS_IN_A_BUCKET: u64 = 4096;

/// An id that cannot be stored becomes a token that no stored id has.
pub fn token(id: &str) -> String {
    if (1..=MAX_ID_BYTES).contains(&id.len()) {
        utf8_percent_encode(id, ESCAPED).to_string()
    } else {
        "%".to_owned()
    }
}

/// The id that a key ends with.
pub fn id_of(key: &str) -> String {
    percent_decode_str(key.rsplit('.').next().unwrap_or(key)).decode_utf8_lossy().into_owned()
}

fn hash(id: &str) -> u32 {
    let [high, low, ..] = *blake3::hash(id.as_bytes()).as_bytes();
    u16::from_be_bytes([high, low]).into()
}

fn bucket_prefix(bucket: u32, digits: u32) -> String {
    let mut prefix = String::from("session.");
    for place in (0..digits).rev() {
        prefix.extend(char::from_digit(bucket >> (4 * place) & 15, 16));
        prefix.push('.');
    }
    prefix
}

pub fn session(id: &str) -> String {
    bucket_prefix(hash(id), HASH_DIGITS) + &token(id)
}

/// Filters that cover, in key order, the sessions from `after` on, in a stream of `messages`.
pub fn session_buckets(messages: u64, after: Option<&str>) -> impl Iterator<Item = String> + use<> {
    let is_enough = |digits: &u32| messages >> (4 * digits) <= KEYS_IN_A_BUCKET;
    let digits = (0..HASH_DIGITS).find(is_enough).unwrap_or(HASH_DIGITS);
    let first = after.map_or(0, |id| hash(id) >> (4 * (HASH_DIGITS - digits)));
    (first..1 << (4 * digits)).map(move |bucket| bucket_prefix(bucket, digits) + ">")
}
