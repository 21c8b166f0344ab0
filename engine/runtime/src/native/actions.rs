//! Integer and boolean instructions as AVX-512 code for a block.
//!
//! Each operation on columns is one unrolled subroutine, and an action is a row of direct calls, so
//! nothing is decoded and no branch is hard to predict. The rest is left to the interpreter.

use iced_x86::{Code, Instruction as Asm, MemoryOperand, Register};
use lockstep_kernel::{BinaryOperator, Type, Value};

use super::assembler::{Address, Assembler, Jump, Logic, Operand as Place, at};
use super::field;
use crate::LANES;
use crate::data::{Area, DataCode, Instruction, Operand, Operation, UNKNOWN};
use crate::plan::{ARGUMENTS, Cell};

/// The areas. Calls of Rust code do not preserve these registers.
const NARROW: Register = Register::R8;
const FLAGS: Register = Register::R9;
const UNIFORM: Register = Register::R10;

/// A subroutine's arguments. A constant operand comes in a vector register instead.
const OPERANDS: [(Register, Register); 2] =
    [(Register::RSI, Register::ZMM1), (Register::RDX, Register::ZMM2)];
const RESULT: Register = Register::RDI;
const MASK: Register = Register::RCX;

const COLUMN_BYTES: usize = LANES * size_of::<u32>();

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// It also sets `rax` to [`UNKNOWN`] unless every live lane is written.
    Copy,
    Arithmetic(Code),
    /// With its predicate for `vpcmpd`. It writes the plane of [`Cell::SCRATCH`].
    Compare(u32),
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Subroutine {
    kind: Kind,
    is_constant: [bool; 2],
}

pub(super) struct Actions<'a> {
    data: &'a DataCode,
    /// Each with its calls.
    subroutines: Vec<(Subroutine, Vec<Jump>)>,
}

impl Kind {
    fn of(instruction: &Instruction) -> Option<Kind> {
        use BinaryOperator::*;
        Some(match (instruction.ty, instruction.operation) {
            (Type::Integer | Type::Float, Operation::Copy) => Kind::Copy,
            (Type::Integer, Operation::Binary(operator)) => match operator {
                Add => Kind::Arithmetic(Code::EVEX_Vpaddd_zmm_k1z_zmm_zmmm512b32),
                Subtract => Kind::Arithmetic(Code::EVEX_Vpsubd_zmm_k1z_zmm_zmmm512b32),
                Multiply => Kind::Arithmetic(Code::EVEX_Vpmulld_zmm_k1z_zmm_zmmm512b32),
                Equal => Kind::Compare(0),
                Less => Kind::Compare(1),
                LessOrEqual => Kind::Compare(2),
                NotEqual => Kind::Compare(4),
                GreaterOrEqual => Kind::Compare(5),
                Greater => Kind::Compare(6),
                Divide | Modulo | And | Or => return None,
            },
            _ => return None,
        })
    }
}

fn column(index: u32) -> MemoryOperand {
    at(NARROW, (index as usize * COLUMN_BYTES) as i64)
}

impl<'a> Actions<'a> {
    /// `None` unless the target is a block on AVX-512, and every column is within a displacement.
    pub fn new(data: &'a DataCode, code: &Assembler) -> Option<Actions<'a>> {
        let fits = data.columns.iter().all(|&count| count as usize * COLUMN_BYTES < 1 << 30);
        let applies = code.target.evex && !code.target.lone && !data.is_empty() && fits;
        applies.then_some(Actions { data, subroutines: Vec::new() })
    }

    /// To be done at the start, and after each call of Rust code.
    pub fn load_areas(&self, code: &mut Assembler) {
        code.emit(Asm::with2(Code::Mov_r64_rm64, Register::RAX, at(Register::RSP, 0)));
        for (register, offset) in
            [(NARROW, field::NARROW), (FLAGS, field::FLAGS), (UNIFORM, field::UNIFORM)]
        {
            code.emit(Asm::with2(Code::Mov_r64_rm64, register, at(Register::RAX, offset as i64)));
        }
        let bias = code.target.bias() as i32;
        code.emit(Asm::with2(Code::Add_rm64_imm32, FLAGS, bias));
    }

    /// `interpret` generates the call for an instruction that has no code here.
    pub fn action(
        &mut self,
        code: &mut Assembler,
        action: u32,
        mask: Cell,
        interpret: impl Fn(&mut Assembler, u32),
    ) {
        let action = self.data.action(action);
        let mut has_mask = false;
        for index in action.instructions.clone() {
            let instruction = &self.data.instructions[index as usize];
            if instruction.ty == Type::Boolean {
                self.logic(code, instruction, mask);
            } else if let Some(kind) = Kind::of(instruction) {
                if !std::mem::replace(&mut has_mask, true) {
                    code.emit(Asm::with2(Code::Lea_r64_m, MASK, code.memory(mask.into())));
                }
                self.columns(code, kind, instruction, mask);
            } else {
                interpret(code, index);
                self.load_areas(code);
                has_mask = false;
            }
        }
        if let Some(result) = action.result {
            code.load(0, Place::Memory(mask.into()));
            code.logic(Logic::And, 0, 0, Place::Memory(self.flags(result)));
            code.store(mask.into(), 0);
        }
    }

    fn flags(&self, operand: Operand) -> Address {
        match operand {
            Operand::Column(column) => Address(FLAGS, column),
            Operand::Constant(index) => {
                match self.data.constants[Area::Flags as usize][index as usize] {
                    Value::Boolean(true) => Cell::TRUE.into(),
                    _ => Cell::FALSE.into(),
                }
            }
        }
    }

    fn logic(&self, code: &mut Assembler, instruction: &Instruction, mask: Cell) {
        let [a, b] = instruction.operands.map(|operand| Place::Memory(self.flags(operand)));
        code.load(0, a);
        code.ternary(instruction.operation.on_flags(ARGUMENTS[0], ARGUMENTS[2]), 0, 0, b);
        set_flags(code, instruction.to, mask);
    }

    fn columns(&mut self, code: &mut Assembler, kind: Kind, instruction: &Instruction, mask: Cell) {
        let to = self.uniform(instruction.to).filter(|_| instruction.area == Area::Narrow);
        let source = match instruction.operands[0] {
            _ if kind != Kind::Copy || to.is_none() => None,
            Operand::Constant(index) => {
                Some(Asm::with2(Code::Mov_r32_imm32, Register::EAX, self.bits(index)))
            }
            Operand::Column(from) => {
                self.uniform(from).map(|from| Asm::with2(Code::Mov_r64_rm64, Register::RAX, from))
            }
        };
        match (to, source) {
            (Some(to), Some(load_source)) => {
                // As `Uniform::write`: nothing changes if the two are equal and known.
                code.emit(load_source);
                code.emit(Asm::with2(Code::Mov_r64_rm64, Register::RDX, Register::RAX));
                code.emit(Asm::with2(Code::Btr_rm64_imm8, Register::RDX, 63));
                code.emit(Asm::with2(Code::Cmp_r64_rm64, Register::RDX, to));
                let unchanged = code.jump(Code::Je_rel32_64);
                self.call(code, kind, instruction);
                code.emit(Asm::with2(Code::Mov_rm64_r64, to, Register::RAX));
                code.land(unchanged);
            }
            (to, _) => {
                self.call(code, kind, instruction);
                if let Some(to) = to {
                    code.emit(Asm::with2(Code::Mov_rm64_imm32, to, UNKNOWN as i32));
                }
            }
        }
        if let Kind::Compare(_) = kind {
            code.load(0, Place::Memory(Cell::SCRATCH.into()));
            set_flags(code, instruction.to, mask);
        }
    }

    /// The entry of a column that is watched for being uniform.
    fn uniform(&self, column: u32) -> Option<MemoryOperand> {
        let is_watched = column < self.data.persistent[Area::Narrow as usize];
        is_watched.then(|| at(UNIFORM, 8 * i64::from(column)))
    }

    fn bits(&self, constant: u32) -> u32 {
        match &self.data.constants[Area::Narrow as usize][constant as usize] {
            Value::Integer(value) => *value as u32,
            Value::Float(value) => value.to_bits(),
            other => unreachable!("{other} is not in this area"),
        }
    }

    fn call(&mut self, code: &mut Assembler, kind: Kind, instruction: &Instruction) {
        let count = if kind == Kind::Copy { 1 } else { 2 };
        for (&operand, (pointer, vector)) in instruction.operands[..count].iter().zip(OPERANDS) {
            match operand {
                Operand::Column(index) => {
                    code.emit(Asm::with2(Code::Lea_r64_m, pointer, column(index)))
                }
                Operand::Constant(index) => {
                    code.emit(Asm::with2(Code::Mov_r32_imm32, Register::EDI, self.bits(index)));
                    code.emit(Asm::with2(
                        Code::EVEX_Vpbroadcastd_zmm_k1z_r32,
                        vector,
                        Register::EDI,
                    ));
                }
            }
        }
        let result = match kind {
            Kind::Compare(_) => code.memory(Cell::SCRATCH.into()),
            _ => column(instruction.to),
        };
        code.emit(Asm::with2(Code::Lea_r64_m, RESULT, result));

        let is_constant =
            instruction.operands.map(|operand| matches!(operand, Operand::Constant(_)));
        let (subroutine, call) = (Subroutine { kind, is_constant }, code.jump(Code::Call_rel32_64));
        match self.subroutines.iter_mut().find(|(known, _)| *known == subroutine) {
            Some((_, calls)) => calls.push(call),
            None => self.subroutines.push((subroutine, vec![call])),
        }
    }

    /// Generates the subroutines that were called.
    pub fn finish(self, code: &mut Assembler) {
        for (subroutine, calls) in self.subroutines {
            calls.into_iter().for_each(|call| code.land(call));
            (0..LANES as i64 / 16).for_each(|vector| subroutine.sixteen_lanes(code, vector));
            if subroutine.kind == Kind::Copy {
                let (live, differs) = (Cell::LIVE.into(), Register::K1);
                code.load(0, Place::Memory(live));
                let compare = Code::EVEX_Vpcmpd_kr_k1_zmm_zmmm512b32_imm8;
                code.emit(Asm::with4(compare, differs, Register::ZMM0, at(MASK, 0), 4));
                code.emit(Asm::with2(Code::Mov_rm64_imm32, Register::RDX, UNKNOWN as i32));
                code.emit(Asm::with2(Code::VEX_Kortestw_kr_kr, differs, differs));
                code.emit(Asm::with2(Code::Cmovne_r64_rm64, Register::RAX, Register::RDX));
            }
            code.emit_bare(Code::Retnq);
        }
    }
}

/// Takes the first vector register, in the lanes of `mask`.
fn set_flags(code: &mut Assembler, column: u32, mask: Cell) {
    let [new, masked, old] = ARGUMENTS;
    code.load(1, Place::Memory(mask.into()));
    code.ternary(new & masked | old & !masked, 0, 1, Place::Memory(Address(FLAGS, column)));
    code.store(Address(FLAGS, column), 0);
}

impl Subroutine {
    fn sixteen_lanes(self, code: &mut Assembler, vector: i64) {
        let [(a, mut first), (b, second)] = OPERANDS;
        if !self.is_constant[0] {
            first = Register::ZMM0;
            code.emit(Asm::with2(Code::EVEX_Vmovdqu32_zmm_k1z_zmmm512, first, at(a, 64 * vector)));
        }
        let b = (!self.is_constant[1]).then(|| at(b, 64 * vector));
        let result = match self.kind {
            Kind::Copy => first,
            Kind::Arithmetic(operation) => {
                code.emit(match b {
                    Some(b) => Asm::with3(operation, Register::ZMM0, first, b),
                    None => Asm::with3(operation, Register::ZMM0, first, second),
                });
                Register::ZMM0
            }
            Kind::Compare(predicate) => {
                let compare = Code::EVEX_Vpcmpd_kr_k1_zmm_zmmm512b32_imm8;
                code.emit(match b {
                    Some(b) => Asm::with4(compare, Register::K1, first, b, predicate),
                    None => Asm::with4(compare, Register::K1, first, second, predicate),
                });
                return code.emit(Asm::with2(
                    Code::VEX_Kmovw_m16_kr,
                    at(RESULT, 2 * vector),
                    Register::K1,
                ));
            }
        };
        code.emit(Asm::with2(Code::VEX_Kmovw_kr_km16, Register::K1, at(MASK, 2 * vector)));
        let store =
            Asm::with2(Code::EVEX_Vmovdqu32_zmmm512_k1z_zmm, at(RESULT, 64 * vector), result);
        code.emit(store.map(|mut store| {
            store.set_op_mask(Register::K1);
            store
        }));
    }
}
