//! Sets of completion codes that need no allocation while every code is below 64.

use lockstep_kernel::{Code, Codes};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CodeSet(Repr);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Repr {
    Bits(u64),
    /// At least one code is 64 or more, so that each set has one form.
    Large(Box<Codes>),
}

use Repr::{Bits, Large};

impl CodeSet {
    pub const EMPTY: CodeSet = CodeSet(Bits(0));
    /// `{0, 1}`
    pub const TERMINATE_OR_PAUSE: CodeSet = CodeSet(Bits(0b11));

    pub fn is_empty(&self) -> bool {
        *self == CodeSet::EMPTY
    }

    pub fn contains(&self, code: Code) -> bool {
        match &self.0 {
            Bits(bits) => code.0 < 64 && bits >> code.0 & 1 == 1,
            Large(codes) => codes.contains(code),
        }
    }

    /// The codes, lowest first.
    pub fn iter(&self) -> impl Iterator<Item = Code> + '_ {
        let (bits, large) = match &self.0 {
            Bits(bits) => (*bits, None),
            Large(codes) => (0, Some(codes.iter())),
        };
        let small = (0..64 - bits.leading_zeros()).filter(move |k| bits >> k & 1 == 1);
        small.map(Code).chain(large.into_iter().flatten())
    }

    pub fn is_subset(&self, other: &CodeSet) -> bool {
        self.union(other) == *other
    }

    pub fn union(&self, other: &CodeSet) -> CodeSet {
        match (&self.0, &other.0) {
            (Bits(a), Bits(b)) => CodeSet(Bits(a | b)),
            _ => self.iter().chain(other.iter()).collect(),
        }
    }

    pub fn without(&self, code: Code) -> CodeSet {
        match &self.0 {
            Bits(bits) if code.0 < 64 => CodeSet(Bits(bits & !(1 << code.0))),
            _ => self.iter().filter(|&k| k != code).collect(),
        }
    }

    /// `Max(K, L)`: the maxima of all pairs.
    pub fn max(&self, other: &CodeSet) -> CodeSet {
        // A code survives if it is no lower than the lowest of each set.
        let from_lowest = |bits: u64| bits | bits.wrapping_neg();
        match (&self.0, &other.0) {
            (&Bits(a), &Bits(b)) => CodeSet(Bits((a | b) & from_lowest(a) & from_lowest(b))),
            _ => self.iter().collect::<Codes>().max(&other.iter().collect()).iter().collect(),
        }
    }

    /// `↓K`
    pub fn down(&self) -> CodeSet {
        match &self.0 {
            Bits(bits) => CodeSet(Bits(bits & 0b11 | bits >> 2 & 1 | bits >> 3 << 2)),
            Large(codes) => codes.iter().map(Code::down).collect(),
        }
    }

    /// `↑K`
    pub fn up(&self) -> CodeSet {
        match &self.0 {
            Bits(bits) if bits >> 63 == 0 => CodeSet(Bits(bits & 0b11 | bits >> 2 << 3)),
            _ => self.iter().map(Code::up).collect(),
        }
    }
}

impl From<Code> for CodeSet {
    fn from(code: Code) -> CodeSet {
        CodeSet(if code.0 < 64 { Bits(1 << code.0) } else { Large(Box::new(code.into())) })
    }
}

impl FromIterator<Code> for CodeSet {
    fn from_iter<I: IntoIterator<Item = Code>>(codes: I) -> CodeSet {
        let codes: Codes = codes.into_iter().collect();
        let bits = codes.iter().try_fold(0, |bits, code| Some(bits | 1u64.checked_shl(code.0)?));
        CodeSet(bits.map_or_else(|| Large(Box::new(codes)), Bits))
    }
}
