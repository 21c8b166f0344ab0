//! Words that start on a cache line, so that no vector load is split and stores can stream.

use std::ops::{Deref, DerefMut};

const LINE_WORDS: usize = 8;

#[derive(Debug)]
pub(super) struct Words {
    padded: Vec<u64>,
    start: usize,
}

fn first_aligned(words: &[u64]) -> usize {
    words.as_ptr().align_offset(LINE_WORDS * 8) % LINE_WORDS
}

impl Words {
    pub fn zeroed(count: usize) -> Words {
        let mut padded = vec![0; count + LINE_WORDS - 1];
        let start = first_aligned(&padded);
        padded.truncate(start + count);
        Words { padded, start }
    }

    /// The last word is filled up with zeros.
    pub fn from_bytes(bytes: &[u8]) -> Words {
        let (whole, rest) = bytes.as_chunks();
        let mut padded = Vec::with_capacity(whole.len() + LINE_WORDS);
        let start = first_aligned(&padded);
        padded.resize(start, 0);
        padded.extend(whole.iter().map(|&word| u64::from_ne_bytes(word)));
        if !rest.is_empty() {
            let mut word = [0; 8];
            word[..rest.len()].copy_from_slice(rest);
            padded.push(u64::from_ne_bytes(word));
        }
        Words { padded, start }
    }
}

impl Clone for Words {
    fn clone(&self) -> Words {
        Words::from_bytes(bytemuck::cast_slice(self))
    }
}

impl Deref for Words {
    type Target = [u64];

    fn deref(&self) -> &[u64] {
        &self.padded[self.start..]
    }
}

impl DerefMut for Words {
    fn deref_mut(&mut self) -> &mut [u64] {
        &mut self.padded[self.start..]
    }
}
