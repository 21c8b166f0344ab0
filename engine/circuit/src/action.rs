//! Data actions. They read and write *slots*: typed cells, one for each lane.

use lockstep_kernel::{BinaryOperator, UnaryOperator, Value};

/// An index into [`Circuit::slots`](crate::Circuit::slots).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SlotId(pub u32);

impl SlotId {
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// A well-typed expression over slots. Every operator evaluates all its operands.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Formula {
    Literal(Value),
    Slot(SlotId),
    Unary(UnaryOperator, Box<Formula>),
    /// An integer division by zero gives some value, and fails the lane if the action runs in it.
    Binary(BinaryOperator, Box<Formula>, Box<Formula>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Stores each formula in its slot, one after the other. The result is true.
    Assign(Vec<(SlotId, Formula)>),
    /// The result is the value of this boolean formula.
    Test(Formula),
}

/// An effect that happens in the lanes where `guard` is true. In the others nothing is written, and
/// the result is false. `W` is the kind of wire.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Action<W> {
    pub guard: W,
    pub effect: Effect,
}
