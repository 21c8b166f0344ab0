//! Constructive Booleans, and signal tests in their logic.

use std::ops::{BitAnd, BitOr, Not};

use lockstep_kernel::{SignalId, Test, recurse};

/// `⊥`, `+` or `−`: the status of a signal, or the value of a wire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Status {
    #[default]
    Unknown,
    Present,
    Absent,
}

use Status::{Absent, Present, Unknown};

impl Status {
    pub fn known(self) -> Option<bool> {
        (self != Unknown).then_some(self == Present)
    }

    /// The Scott order: `other` holds at least this information.
    pub fn at_most(self, other: Status) -> bool {
        self == Unknown || self == other
    }

    /// The strict Scott order.
    pub fn below(self, other: Status) -> bool {
        self == Unknown && other != Unknown
    }
}

impl From<bool> for Status {
    fn from(present: bool) -> Status {
        if present { Present } else { Absent }
    }
}

impl Not for Status {
    type Output = Status;

    fn not(self) -> Status {
        self.known().map_or(Unknown, |present| (!present).into())
    }
}

impl BitAnd for Status {
    type Output = Status;

    fn bitand(self, other: Status) -> Status {
        match (self, other) {
            (Absent, _) | (_, Absent) => Absent,
            (Present, Present) => Present,
            _ => Unknown,
        }
    }
}

impl BitOr for Status {
    type Output = Status;

    fn bitor(self, other: Status) -> Status {
        !(!self & !other)
    }
}

/// What a test can see.
pub(crate) trait Statuses {
    fn status(&self, signal: SignalId) -> Status;

    /// `None` in the first instant of the signal's incarnation.
    fn pre(&self, signal: SignalId) -> Option<bool>;

    fn is_first_instant(&self) -> bool;

    fn test(&self, test: &Test) -> Status {
        let operand = |test: &Test| match test {
            Test::Signal(signal) => self.status(*signal),
            _ => recurse(|| self.test(test)),
        };
        match test {
            Test::Tick => Present,
            Test::FirstInstant => self.is_first_instant().into(),
            Test::Signal(signal) => self.status(*signal),
            Test::Pre { signal, initially } => self.pre(*signal).unwrap_or(*initially).into(),
            Test::Not(inner) => !operand(inner),
            Test::And(tests) => tests.iter().map(operand).fold(Present, BitAnd::bitand),
            Test::Or(tests) => tests.iter().map(operand).fold(Absent, BitOr::bitor),
        }
    }
}

/// Calls `visit` on each signal whose status in this instant the test reads.
pub(crate) fn for_each_tested(test: &Test, mut visit: impl FnMut(SignalId)) {
    test.for_each_leaf(&mut |leaf| {
        if let Test::Signal(signal) = leaf {
            visit(*signal);
        }
    });
}
