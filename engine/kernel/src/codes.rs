//! Completion codes (paper, §2.3).

use serde::{Deserialize, Serialize};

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

/// A set of codes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Codes(Vec<Code>);

impl Codes {
    pub fn contains(&self, code: Code) -> bool {
        self.0.binary_search(&code).is_ok()
    }

    /// The codes, lowest first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Code> + '_ {
        self.0.iter().copied()
    }

    pub fn union(&self, other: &Codes) -> Codes {
        self.iter().chain(other.iter()).collect()
    }

    pub fn without(&self, code: Code) -> Codes {
        self.iter().filter(|&k| k != code).collect()
    }

    /// `Max(K, L)`: the maxima of all pairs.
    pub fn max(&self, other: &Codes) -> Codes {
        match (self.0.first(), other.0.first()) {
            (Some(&a), Some(&b)) => {
                self.iter().chain(other.iter()).filter(|&k| k >= a.max(b)).collect()
            }
            _ => Codes::default(),
        }
    }
}

impl From<Code> for Codes {
    fn from(code: Code) -> Codes {
        Codes(vec![code])
    }
}

impl FromIterator<Code> for Codes {
    fn from_iter<I: IntoIterator<Item = Code>>(codes: I) -> Codes {
        let mut codes: Vec<Code> = codes.into_iter().collect();
        codes.sort_unstable();
        codes.dedup();
        Codes(codes)
    }
}
