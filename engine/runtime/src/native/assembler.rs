//! The few instructions that generated code is made of, for each vector width.

use iced_x86::{Code, Encoder, IcedError, Instruction, MemoryOperand, Register};

use crate::plan::{Cell, Sink, Source};

/// The pointers that generated code keeps, in registers that calls preserve.
pub(super) const CELLS: Register = Register::RBX;
pub(super) const INPUTS: Register = Register::RBP;
pub(super) const OUTPUTS: Register = Register::R13;
pub(super) const REGISTERS: Register = Register::R14;
pub(super) const NEXT: Register = Register::R15;

#[derive(Clone, Copy, Debug)]
pub(super) struct Target {
    /// AVX-512 rather than AVX2.
    pub evex: bool,
    /// A wire is one word rather than a plane.
    pub lone: bool,
    pub streamed: bool,
}

/// A vector register, by number.
pub(super) type Vreg = u8;

/// A wire's place in memory: a pointer, and an index from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Address(pub Register, pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Register(Vreg),
    Memory(Address),
}

/// The two-input instructions. `AndNot` negates its first operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Logic {
    And,
    AndNot,
    Or,
    Xor,
}

/// A forward jump whose target is not yet known.
pub(super) struct Jump {
    code: Code,
    at: usize,
}

pub(super) struct Assembler {
    pub target: Target,
    /// Which half of each plane AVX2 code is working on.
    pub half: usize,
    encoder: Encoder,
    length: usize,
    jumps: Vec<(Jump, usize)>,
}

impl Target {
    pub fn wire_bytes(self) -> usize {
        if self.lone { 8 } else { 64 }
    }

    /// How many vectors make a wire.
    pub fn halves(self) -> usize {
        if self.evex || self.lone { 1 } else { 2 }
    }

    pub fn register_count(self) -> usize {
        if self.evex { 32 } else { 16 }
    }

    /// AVX2 cannot take an operand of one word from memory.
    pub fn has_memory_operands(self) -> bool {
        self.evex || !self.lone
    }

    /// Pointers point this far into their arrays, to use the negative short displacements too.
    pub fn bias(self) -> usize {
        if self.evex { 128 * self.wire_bytes() } else { 128 }
    }

    /// Chooses among the codes for EVEX on 128 and 512 bits, and VEX on 128 and 256.
    fn choose(self, codes: [Code; 4]) -> Code {
        codes[2 * usize::from(!self.evex) + usize::from(!self.lone)]
    }
}

impl From<Cell> for Address {
    fn from(cell: Cell) -> Address {
        Address(CELLS, cell.0)
    }
}

impl From<Source> for Address {
    fn from(source: Source) -> Address {
        match source {
            Source::Input(port) => Address(INPUTS, port),
            Source::Register(register) => Address(REGISTERS, register),
        }
    }
}

impl From<Sink> for Address {
    fn from(sink: Sink) -> Address {
        match sink {
            Sink::Output(port) => Address(OUTPUTS, port),
            Sink::Next(register) => Address(NEXT, register),
            Sink::Fault => Cell::FAULT.into(),
        }
    }
}

impl Logic {
    pub const ALL: [Logic; 4] = [Logic::And, Logic::AndNot, Logic::Or, Logic::Xor];

    pub fn apply(self, a: u8, b: u8) -> u8 {
        match self {
            Logic::And => a & b,
            Logic::AndNot => !a & b,
            Logic::Or => a | b,
            Logic::Xor => a ^ b,
        }
    }
}

pub(super) fn at(base: Register, displacement: i64) -> MemoryOperand {
    MemoryOperand::with_base_displ(base, displacement)
}

impl Assembler {
    pub fn new(target: Target) -> Assembler {
        Assembler { target, half: 0, encoder: Encoder::new(64), length: 0, jumps: Vec::new() }
    }

    pub fn finish(mut self) -> Vec<u8> {
        let mut bytes = self.encoder.take_buffer();
        for (Jump { code, at }, target) in std::mem::take(&mut self.jumps) {
            self.length = at;
            self.jump_to(code, target);
            bytes[at..self.length].copy_from_slice(&self.encoder.take_buffer());
        }
        bytes
    }

    pub fn emit(&mut self, instruction: Result<Instruction, IcedError>) {
        let encoded = instruction.and_then(|valid| self.encoder.encode(&valid, self.length as u64));
        self.length += encoded.expect("only valid instructions are generated");
    }

    pub fn emit_bare(&mut self, code: Code) {
        self.emit(Ok(Instruction::with(code)));
    }

    pub fn here(&self) -> usize {
        self.length
    }

    pub fn jump_to(&mut self, code: Code, target: usize) {
        self.emit(Instruction::with_branch(code, target as u64));
    }

    pub fn jump(&mut self, code: Code) -> Jump {
        let at = self.length;
        self.jump_to(code, at);
        Jump { code, at }
    }

    /// Makes the next instruction the jump's target.
    pub fn land(&mut self, jump: Jump) {
        self.jumps.push((jump, self.length));
    }

    fn vector(&self, register: Vreg) -> Register {
        let first = match self.target {
            Target { lone: true, .. } => Register::XMM0,
            Target { evex: true, .. } => Register::ZMM0,
            Target { .. } => Register::YMM0,
        };
        first + u32::from(register)
    }

    pub fn memory(&self, Address(base, index): Address) -> MemoryOperand {
        let offset = index as usize * self.target.wire_bytes() + 32 * self.half;
        at(base, offset as i64 - self.target.bias() as i64)
    }

    /// As the last operand of a logic instruction.
    fn memory_operand(&self, address: Address) -> MemoryOperand {
        MemoryOperand { is_broadcast: self.target.lone, ..self.memory(address) }
    }

    pub fn load(&mut self, to: Vreg, from: Operand) {
        use Code::*;
        let to = self.vector(to);
        self.emit(match from {
            Operand::Register(from) => {
                let code = self.target.choose([
                    EVEX_Vmovdqa64_xmm_k1z_xmmm128,
                    EVEX_Vmovdqa64_zmm_k1z_zmmm512,
                    VEX_Vmovdqa_xmm_xmmm128,
                    VEX_Vmovdqa_ymm_ymmm256,
                ]);
                Instruction::with2(code, to, self.vector(from))
            }
            Operand::Memory(from) => {
                let code = self.target.choose([
                    EVEX_Vmovq_xmm_xmmm64,
                    EVEX_Vmovdqu64_zmm_k1z_zmmm512,
                    VEX_Vmovq_xmm_xmmm64,
                    VEX_Vmovdqu_ymm_ymmm256,
                ]);
                Instruction::with2(code, to, self.memory(from))
            }
        });
    }

    pub fn store(&mut self, to: Address, from: Vreg) {
        use Code::*;
        // AVX2 writes a line's halves far apart in time, which streaming stores would not combine.
        let code = if self.target.streamed && self.target.evex && to.0 == OUTPUTS {
            EVEX_Vmovntdq_m512_zmm
        } else {
            self.target.choose([
                EVEX_Vmovq_xmmm64_xmm,
                EVEX_Vmovdqu64_zmmm512_k1z_zmm,
                VEX_Vmovq_xmmm64_xmm,
                VEX_Vmovdqu_ymmm256_ymm,
            ])
        };
        self.emit(Instruction::with2(code, self.memory(to), self.vector(from)));
    }

    pub fn logic(&mut self, logic: Logic, to: Vreg, a: Vreg, b: Operand) {
        use Code::*;
        let code = self.target.choose(match logic {
            Logic::And => [
                EVEX_Vpandq_xmm_k1z_xmm_xmmm128b64,
                EVEX_Vpandq_zmm_k1z_zmm_zmmm512b64,
                VEX_Vpand_xmm_xmm_xmmm128,
                VEX_Vpand_ymm_ymm_ymmm256,
            ],
            Logic::AndNot => [
                EVEX_Vpandnq_xmm_k1z_xmm_xmmm128b64,
                EVEX_Vpandnq_zmm_k1z_zmm_zmmm512b64,
                VEX_Vpandn_xmm_xmm_xmmm128,
                VEX_Vpandn_ymm_ymm_ymmm256,
            ],
            Logic::Or => [
                EVEX_Vporq_xmm_k1z_xmm_xmmm128b64,
                EVEX_Vporq_zmm_k1z_zmm_zmmm512b64,
                VEX_Vpor_xmm_xmm_xmmm128,
                VEX_Vpor_ymm_ymm_ymmm256,
            ],
            Logic::Xor => [
                EVEX_Vpxorq_xmm_k1z_xmm_xmmm128b64,
                EVEX_Vpxorq_zmm_k1z_zmm_zmmm512b64,
                VEX_Vpxor_xmm_xmm_xmmm128,
                VEX_Vpxor_ymm_ymm_ymmm256,
            ],
        });
        let (to, a) = (self.vector(to), self.vector(a));
        self.emit(match b {
            Operand::Register(b) => Instruction::with3(code, to, a, self.vector(b)),
            Operand::Memory(b) => Instruction::with3(code, to, a, self.memory_operand(b)),
        });
    }

    /// Overwrites `a`. Only AVX-512 has this.
    pub fn ternary(&mut self, table: u8, a: Vreg, b: Vreg, c: Operand) {
        let code = if self.target.lone {
            Code::EVEX_Vpternlogq_xmm_k1z_xmm_xmmm128b64_imm8
        } else {
            Code::EVEX_Vpternlogq_zmm_k1z_zmm_zmmm512b64_imm8
        };
        let (a, b, table) = (self.vector(a), self.vector(b), u32::from(table));
        self.emit(match c {
            Operand::Register(c) => Instruction::with4(code, a, b, self.vector(c), table),
            Operand::Memory(c) => Instruction::with4(code, a, b, self.memory_operand(c), table),
        });
    }

    /// It overwrites the first vector register.
    pub fn clear(&mut self, cells: &[Cell]) {
        self.logic(Logic::Xor, 0, 0, Operand::Register(0));
        for half in (0..self.target.halves()).rev() {
            self.half = half;
            cells.iter().for_each(|&cell| self.store(cell.into(), 0));
        }
    }

    /// Sets the zero flag if no lane of the cell is set. It overwrites the first vector register.
    pub fn test(&mut self, cell: Cell) {
        let first = self.vector(0);
        self.half = 0;
        if self.target.lone {
            return self.emit(Instruction::with2(Code::Cmp_rm64_imm8, self.memory(cell.into()), 0));
        }
        self.load(0, Operand::Memory(cell.into()));
        if self.target.evex {
            let test = Code::EVEX_Vptestmd_kr_k1_zmm_zmmm512b32;
            self.emit(Instruction::with3(test, Register::K1, first, first));
            self.emit(Instruction::with2(Code::VEX_Kortestw_kr_kr, Register::K1, Register::K1));
        } else {
            self.half = 1;
            self.logic(Logic::Or, 0, 0, Operand::Memory(cell.into()));
            self.half = 0;
            self.emit(Instruction::with2(Code::VEX_Vptest_ymm_ymmm256, first, first));
        }
    }
}
