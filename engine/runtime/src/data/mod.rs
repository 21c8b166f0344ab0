//! Values across lanes: columns, and the actions that run over them under a mask.

mod columns;
mod compile;
mod execute;
mod simplify;
mod uniform;

use std::ops::{BitAnd, BitOr, BitXor, Not, Range};

use lockstep_kernel::{BinaryOperator, Type, UnaryOperator, Value};

pub(crate) use columns::{Chunk, Columns, Texts};
pub(crate) use compile::DataCompiler;
pub(crate) use execute::act;
pub(crate) use simplify::for_each_slot;
#[cfg(target_arch = "x86_64")]
pub(crate) use uniform::UNKNOWN;

use self::uniform::Uniform;
use crate::plane::Bits;

/// How values are stored. Integers and floats share their columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Area {
    Flags,
    Narrow,
    Wide,
    Texts,
}

/// A number for each [`Area`].
pub(crate) type Counts = [u32; 4];

/// A column, counted within its area. Those of the state come first, then scratch ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    pub ty: Type,
    pub column: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operand {
    Column(u32),
    /// One chunk that serves every word. Constants lie at the end of their area, the first last.
    Constant(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    Copy,
    Unary(UnaryOperator),
    Binary(BinaryOperator),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Instruction {
    pub operation: Operation,
    /// The type of the operands. An operation with one has it twice.
    pub ty: Type,
    pub operands: [Operand; 2],
    /// A column of the area of the result.
    pub to: u32,
    pub area: Area,
}

#[derive(Clone)]
pub(crate) struct Action {
    pub instructions: Range<u32>,
    /// For a test, the flag that holds its result.
    pub result: Option<Operand>,
}

/// All the actions of a circuit.
pub(crate) struct DataCode {
    /// One for each slot.
    pub places: Vec<Place>,
    /// How many columns carry over to the next reaction.
    pub persistent: Counts,
    pub columns: Counts,
    pub constants: [Vec<Value>; 4],
    pub instructions: Vec<Instruction>,
    actions: Vec<Action>,
}

#[derive(Clone)]
pub(crate) struct Data<W> {
    pub columns: Columns,
    pub divided_by_zero: W,
    pub uniform: Uniform<W>,
}

impl Area {
    pub fn of(ty: Type) -> Area {
        match ty {
            Type::Boolean => Area::Flags,
            Type::Integer | Type::Float => Area::Narrow,
            Type::Double => Area::Wide,
            Type::String => Area::Texts,
        }
    }
}

impl Operation {
    /// Its result on booleans, bit by bit.
    #[inline(always)]
    pub fn on_flags<T>(self, a: T, b: T) -> T
    where
        T: BitAnd<Output = T> + BitOr<Output = T> + BitXor<Output = T> + Not<Output = T>,
    {
        match self {
            Operation::Copy => a,
            Operation::Unary(UnaryOperator::Not) => !a,
            Operation::Binary(BinaryOperator::And) => a & b,
            Operation::Binary(BinaryOperator::Or) => a | b,
            Operation::Binary(BinaryOperator::Equal) => !(a ^ b),
            Operation::Binary(BinaryOperator::NotEqual) => a ^ b,
            other => unreachable!("{other:?} was type-checked"),
        }
    }
}

impl DataCode {
    pub fn action(&self, number: u32) -> &Action {
        &self.actions[number as usize]
    }

    pub fn is_empty(&self) -> bool {
        self.places.is_empty() && self.actions.is_empty()
    }
}

impl<W: Bits> Data<W> {
    pub fn new(code: &DataCode) -> Data<W> {
        let mut columns = Columns::new(code.columns, W::WORDS);
        for constant in code.constants.iter().flat_map(|area| area.iter().rev()) {
            columns.push_constant(constant);
        }
        Data {
            columns,
            divided_by_zero: W::splat(0),
            uniform: Uniform::new(code.persistent[Area::Narrow as usize] as usize),
        }
    }
}
