//! Input and output colours, and the Scott order on them (§7.1, §7.2).

use std::fmt;

use lockstep_kernel::Code;

use crate::Status::{Absent, Present, Unknown};
use crate::{CodeSet, Status};

/// The Go and Res wires.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Input {
    pub go: Status,
    pub res: Status,
}

/// The completion wires.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Output {
    /// `●k`: wire `k` is 1, and the others are 0.
    Black(Code),
    /// `○K`: the wires in `K` are unknown, and the others are 0.
    White(CodeSet),
}

use Output::{Black, White};

impl Input {
    pub const START: Input = Input { go: Present, res: Absent };
    pub const RESUME: Input = Input { go: Absent, res: Present };

    /// `+` is the paper's *gores*, `−` its *nogores*.
    pub fn executes(self, sel: bool) -> Status {
        self.go | (self.res & sel.into())
    }

    pub fn at_most(self, other: Input) -> bool {
        self.go.at_most(other.go) && self.res.at_most(other.res)
    }

    pub fn below(self, other: Input) -> bool {
        self != other && self.at_most(other)
    }

    pub(super) fn unknown_wires(self) -> usize {
        usize::from(self.go == Unknown) + usize::from(self.res == Unknown)
    }
}

impl Output {
    /// `○∅`: the statement is not executed.
    pub const DEAD: Output = White(CodeSet::EMPTY);

    pub fn at_most(&self, other: &Output) -> bool {
        match (self, other) {
            (White(k), White(l)) => l.is_subset(k),
            (White(codes), Black(k)) => codes.contains(*k),
            (Black(k), Black(l)) => k == l,
            (Black(_), White(_)) => false,
        }
    }

    pub fn below(&self, other: &Output) -> bool {
        self != other && self.at_most(other)
    }

    /// The codes whose wires are not 0.
    pub fn codes(&self) -> CodeSet {
        match self {
            Black(k) => (*k).into(),
            White(codes) => codes.clone(),
        }
    }

    /// `out[k]`
    pub(super) fn wire(&self, code: Code) -> Status {
        match self {
            Black(k) => (*k == code).into(),
            White(codes) if codes.contains(code) => Unknown,
            White(_) => Absent,
        }
    }

    /// `out \ k`
    pub(super) fn without(&self, code: Code) -> Output {
        match self {
            Black(k) if *k != code => Black(*k),
            other => White(other.codes().without(code)),
        }
    }

    /// An OR gate for each wire. The two sides exclude each other, so a 1 decides all.
    pub(super) fn union(&self, other: &Output) -> Output {
        match (self, other) {
            (Black(k), _) | (_, Black(k)) => Black(*k),
            (White(k), White(l)) => White(k.union(l)),
        }
    }

    pub(super) fn down(&self) -> Output {
        match self {
            Black(k) => Black(k.down()),
            White(codes) => White(codes.down()),
        }
    }

    pub(super) fn up(&self) -> Output {
        match self {
            Black(k) => Black(k.up()),
            White(codes) => White(codes.up()),
        }
    }

    /// `SuspNow` with `code` 1, and its like for abortion with `code` 0.
    pub(super) fn preempted(&self, now: Status, code: Code) -> Output {
        match now {
            Present => Black(code),
            Absent => self.clone(),
            Unknown => self.union(&White(code.into())),
        }
    }

    /// The synchronizer. A branch is dead when the other is selected and it is not.
    pub(super) fn synchronize(p: (bool, &Output), q: (bool, &Output)) -> Output {
        match (p, q) {
            ((true, out), (false, _)) | ((false, _), (true, out)) => out.clone(),
            ((_, Black(k)), (_, Black(l))) => Black(*k.max(l)),
            ((_, p), (_, q)) => White(p.codes().max(&q.codes())),
        }
    }

    pub(super) fn unknown_wires(&self) -> usize {
        match self {
            Black(_) => 0,
            White(codes) => codes.iter().count(),
        }
    }
}

impl fmt::Display for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Black(code) => write!(f, "returns {}", code.0),
            White(codes) if codes.is_empty() => f.write_str("does not run"),
            White(codes) => {
                let codes: Vec<String> = codes.iter().map(|code| code.0.to_string()).collect();
                write!(f, "can only return {}", codes.join(" or "))
            }
        }
    }
}
