//! Completion codes (paper, §2.3).

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// 0 terminates, 1 pauses, and `k ≥ 2` exits the trap that lies `k − 2` traps further out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Code(pub u32);

impl Code {
    pub const TERMINATE: Code = Code(0);
    pub const PAUSE: Code = Code(1);
    pub const EXIT: Code = Code(2);

    /// `↓k`: the code of a trap whose body returns `k`.
    pub fn down(self) -> Code {
        match self.0 {
            0 | 2 => Code::TERMINATE,
            1 => Code::PAUSE,
            k => Code(k - 1),
        }
    }

    /// `↑k`: the code of a shift whose body returns `k`.
    pub fn up(self) -> Code {
        if self < Code::EXIT { self } else { Code(self.0.saturating_add(1)) }
    }
}

/// A set of codes, a bit for each. Its last word is never zero.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Codes(SmallVec<[u64; 2]>);

impl Codes {
    pub fn contains(&self, Code(k): Code) -> bool {
        self.0.get(k as usize / 64).is_some_and(|word| word >> (k % 64) & 1 == 1)
    }

    /// The codes, lowest first.
    pub fn iter(&self) -> impl Iterator<Item = Code> + '_ {
        (0..).step_by(64).zip(&self.0).flat_map(|(first, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |rest| Code(first + rest.trailing_zeros()))
        })
    }

    pub fn union(&self, other: &Codes) -> Codes {
        let (long, short) =
            if self.0.len() < other.0.len() { (other, self) } else { (self, other) };
        let mut union = long.clone();
        union.0.iter_mut().zip(&short.0).for_each(|(word, more)| *word |= more);
        union
    }

    pub fn without(&self, code: Code) -> Codes {
        self.iter().filter(|&k| k != code).collect()
    }

    /// `Max(K, L)`: the maxima of all pairs.
    pub fn max(&self, other: &Codes) -> Codes {
        match (self.iter().next(), other.iter().next()) {
            (Some(a), Some(b)) => self.union(other).iter().filter(|&k| k >= a.max(b)).collect(),
            _ => Codes::default(),
        }
    }
}

impl From<Code> for Codes {
    fn from(code: Code) -> Codes {
        Codes::from_iter([code])
    }
}

impl FromIterator<Code> for Codes {
    fn from_iter<I: IntoIterator<Item = Code>>(codes: I) -> Codes {
        let mut words: SmallVec<[u64; 2]> = SmallVec::new();
        for Code(k) in codes {
            words.resize(words.len().max(k as usize / 64 + 1), 0);
            words[k as usize / 64] |= 1 << (k % 64);
        }
        Codes(words)
    }
}
