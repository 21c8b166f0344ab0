//! Runs an action: each instruction over the chunks that have an active lane.
//!
//! The loops over a chunk's 64 lanes are plain, and everything is inlined into the back end that
//! calls [`act`], so the compiler vectorises them for that instruction set.

use lockstep_kernel::{BinaryOperator, Type};

use super::{Action, Area, Chunk, Columns, Data, DataCode, Instruction, Operand, Operation, Texts};
use crate::plane::{Bits, ones};
use crate::vector::Vector;

/// Runs the action in the lanes of `mask`. A test leaves its result there.
#[inline(always)]
pub(crate) fn act<V: Vector, W: Bits>(
    vector: V,
    code: &DataCode,
    action: &Action,
    data: &mut Data<W>,
    mask: &mut W,
) {
    let active = vector.occupied(mask);
    let range = action.instructions.start as usize..action.instructions.end as usize;
    for instruction in &code.instructions[range] {
        let Instruction { operation, operands: [source, _], to, area, .. } = *instruction;
        let copied = (operation == Operation::Copy).then_some(source);
        if W::IS_LONE
            || area != Area::Narrow
            || data.uniform.write(to, copied, &data.columns.narrow, mask)
        {
            Step { vector, instruction, mask: &*mask, active }.execute(data);
        }
    }
    if let Some(result) = action.result {
        *mask = *mask & flags(&data.columns.flags, result);
    }
}

/// Where an operand's chunks are in an area.
#[derive(Clone, Copy)]
struct Chunks {
    first: usize,
    step: usize,
}

impl Chunks {
    #[inline(always)]
    fn of<W: Bits>(operand: Operand, area_size: usize) -> Chunks {
        match operand {
            Operand::Column(column) => Chunks { first: column as usize * W::WORDS, step: 1 },
            Operand::Constant(index) => Chunks { first: area_size - 1 - index as usize, step: 0 },
        }
    }

    #[inline(always)]
    fn at(self, word: usize) -> usize {
        self.first + word * self.step
    }
}

#[inline(always)]
fn flags<W: Bits>(area: &[u64], operand: Operand) -> W {
    match operand {
        Operand::Column(column) => W::read(area, column as usize),
        Operand::Constant(index) => W::splat(area[area.len() - 1 - index as usize]),
    }
}

/// A numeric type, and the bits that a column holds of it.
trait Number: Copy + PartialOrd {
    type Stored: Copy + Default;

    fn load(stored: Self::Stored) -> Self;
    fn store(self) -> Self::Stored;
    fn blend<V: Vector>(
        vector: V,
        to: &mut Chunk<Self::Stored>,
        from: &Chunk<Self::Stored>,
        mask: u64,
    );
}

macro_rules! number {
    ($ty:ty, $stored:ty, $blend:ident) => {
        impl Number for $ty {
            type Stored = $stored;

            #[inline(always)]
            fn load(stored: $stored) -> $ty {
                bytemuck::cast(stored)
            }

            #[inline(always)]
            fn store(self) -> $stored {
                bytemuck::cast(self)
            }

            #[inline(always)]
            fn blend<V: Vector>(
                vector: V,
                to: &mut Chunk<$stored>,
                from: &Chunk<$stored>,
                mask: u64,
            ) {
                vector.$blend(to, from, mask);
            }
        }
    };
}

number!(i32, u32, blend_narrow);
number!(f32, u32, blend_narrow);
number!(f64, u64, blend_wide);

/// One instruction under one mask.
#[derive(Clone, Copy)]
struct Step<'a, V, W> {
    vector: V,
    instruction: &'a Instruction,
    mask: &'a W,
    /// A bit for each word of the mask that is not zero.
    active: u64,
}

/// The operations that floats and doubles have alike.
macro_rules! floating {
    ($step:ident, $ty:ty, $area:expr, $flags:expr) => {
        match $step.instruction.operation {
            Operation::Copy => $step.map($area, |a: $ty, _| a),
            Operation::Unary(_) => $step.map($area, |a: $ty, _| -a),
            Operation::Binary(BinaryOperator::Add) => $step.map($area, |a: $ty, b| a + b),
            Operation::Binary(BinaryOperator::Subtract) => $step.map($area, |a: $ty, b| a - b),
            Operation::Binary(BinaryOperator::Multiply) => $step.map($area, |a: $ty, b| a * b),
            Operation::Binary(BinaryOperator::Divide) => $step.map($area, |a: $ty, b| a / b),
            Operation::Binary(comparison) => $step.compare::<$ty>(comparison, $area, $flags),
        }
    };
}

impl<V: Vector, W: Bits> Step<'_, V, W> {
    #[inline(always)]
    fn execute(self, data: &mut Data<W>) {
        use BinaryOperator::{Add, Divide, Modulo, Multiply, Subtract};
        let Columns { flags, narrow, wide, texts, .. } = &mut data.columns;
        match self.instruction.ty {
            Type::Boolean => self.logic(flags),
            Type::Integer => match self.instruction.operation {
                Operation::Copy => self.map(narrow, |a: i32, _| a),
                Operation::Unary(_) => self.map(narrow, |a: i32, _| a.wrapping_neg()),
                Operation::Binary(Add) => self.map(narrow, i32::wrapping_add),
                Operation::Binary(Subtract) => self.map(narrow, i32::wrapping_sub),
                Operation::Binary(Multiply) => self.map(narrow, i32::wrapping_mul),
                Operation::Binary(operator @ (Divide | Modulo)) => {
                    self.divide(operator == Modulo, narrow, &mut data.divided_by_zero);
                }
                Operation::Binary(comparison) => self.compare::<i32>(comparison, narrow, flags),
            },
            Type::Float => floating!(self, f32, narrow, flags),
            Type::Double => floating!(self, f64, wide, flags),
            Type::String => self.text(texts, flags),
        }
    }

    #[inline(always)]
    fn operands<T>(self, area: &[T]) -> (Chunks, Chunks, usize) {
        let [a, b] = self.instruction.operands;
        let to = self.instruction.to as usize * W::WORDS;
        (Chunks::of::<W>(a, area.len()), Chunks::of::<W>(b, area.len()), to)
    }

    #[inline(always)]
    fn logic(self, area: &mut [u64]) {
        let [a, b] = self.instruction.operands;
        let (a, b): (W, W) = (flags(area, a), flags(area, b));
        let result = self.instruction.operation.on_flags(a, b);
        self.set_flags(area, self.instruction.to as usize, result);
    }

    #[inline(always)]
    fn map<N: Number>(self, area: &mut [Chunk<N::Stored>], operator: impl Fn(N, N) -> N) {
        let (a, b, to) = self.operands(area);
        if W::IS_LONE {
            area[to].0[0] =
                operator(N::load(area[a.first].0[0]), N::load(area[b.first].0[0])).store();
            return;
        }
        for word in ones(self.active) {
            let (a, b) = (&area[a.at(word)].0, &area[b.at(word)].0);
            let mut result = Chunk([N::Stored::default(); 64]);
            for lane in 0..64 {
                result.0[lane] = operator(N::load(a[lane]), N::load(b[lane])).store();
            }
            N::blend(self.vector, &mut area[to + word], &result, self.mask.words()[word]);
        }
    }

    #[inline(always)]
    fn divide(self, remainder: bool, area: &mut [Chunk<u32>], by_zero: &mut W) {
        let (a, b, to) = self.operands(area);
        if W::IS_LONE {
            return match area[b.first].0[0] {
                0 => *by_zero = *self.mask,
                _ if remainder => self.map(area, i32::wrapping_rem),
                _ => self.map(area, i32::wrapping_div),
            };
        }
        for word in ones(self.active) {
            let (a, b, mask) = (&area[a.at(word)], &area[b.at(word)], self.mask.words()[word]);
            by_zero.words_mut()[word] |= mask & self.vector.holds(b, b, |b, _| b == 0);
            let mut result = self.vector.quotient(a, b, mask);
            if remainder {
                for lane in 0..64 {
                    result.0[lane] = a.0[lane].wrapping_sub(result.0[lane].wrapping_mul(b.0[lane]));
                }
            }
            self.vector.blend_narrow(&mut area[to + word], &result, mask);
        }
    }

    #[inline(always)]
    fn compare<N: Number>(self, how: BinaryOperator, area: &[Chunk<N::Stored>], flags: &mut [u64]) {
        use BinaryOperator::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
        let (a, b, to) = self.operands(area);
        let holds = match how {
            Equal => self.holds(area, (a, b), |a: N, b| a == b),
            NotEqual => !self.holds(area, (a, b), |a: N, b| a == b),
            Less => self.holds(area, (a, b), |a: N, b| a < b),
            Greater => self.holds(area, (b, a), |a: N, b| a < b),
            LessOrEqual => self.holds(area, (a, b), |a: N, b| a <= b),
            GreaterOrEqual => self.holds(area, (b, a), |a: N, b| a <= b),
            _ => unreachable!("{how:?} was type-checked"),
        };
        self.set_flags(flags, to / W::WORDS, holds);
    }

    #[inline(always)]
    fn holds<N: Number>(
        self,
        area: &[Chunk<N::Stored>],
        (a, b): (Chunks, Chunks),
        relation: impl Fn(N, N) -> bool,
    ) -> W {
        let relation = |a, b| relation(N::load(a), N::load(b));
        if W::IS_LONE {
            return W::splat(relation(area[a.first].0[0], area[b.first].0[0]).into());
        }
        let mut holds = W::splat(0);
        for word in ones(self.active) {
            holds.words_mut()[word] =
                self.vector.holds(&area[a.at(word)], &area[b.at(word)], relation);
        }
        holds
    }

    #[inline(always)]
    fn set_flags(self, area: &mut [u64], column: usize, flags: W) {
        (flags & *self.mask | W::read(area, column) & !*self.mask).write(area, column);
    }

    fn text(self, area: &mut [Texts], flags: &mut [u64]) {
        let (a, b, to) = self.operands(area);
        for word in ones(self.active) {
            for lane in ones(self.mask.words()[word]) {
                if let Operation::Binary(operator) = self.instruction.operation {
                    let equal = area[a.at(word)][lane] == area[b.at(word)][lane];
                    let holds = equal == (operator == BinaryOperator::Equal);
                    flags[to + word] = flags[to + word] & !(1 << lane) | u64::from(holds) << lane;
                } else {
                    area[to + word][lane] = area[a.at(word)][lane].clone();
                }
            }
        }
    }
}
