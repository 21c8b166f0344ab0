//! A plan → one function that loops over instants.
//!
//! ```text
//! do { gates, and calls for actions and cycles; if a live lane failed, leave;
//!      step the port pointers; swap the banks } while instants are left
//! return how many are left
//! ```

use iced_x86::{Code, Instruction, Register};

use super::actions::Actions;
use super::allocate::{Allocator, NEVER, Step};
use super::assembler::{Assembler, CELLS, INPUTS, NEXT, OUTPUTS, REGISTERS, Target, at};
use super::{WHOLE, binary, field};
use crate::plan::{Cell, Op, Plan};

const LEFT: Register = Register::R12;

/// The pointers, and the fields of the frame that they start from.
const POINTERS: [(Register, usize); 5] = [
    (CELLS, field::CELLS),
    (INPUTS, field::INPUTS),
    (OUTPUTS, field::OUTPUTS),
    (REGISTERS, field::REGISTERS),
    (NEXT, field::NEXT),
];

/// With the frame's pointer on top, they leave the stack aligned for calls.
const SAVED: [Register; 7] = [CELLS, INPUTS, OUTPUTS, REGISTERS, NEXT, LEFT, Register::RDI];

/// How far ahead streamed inputs are asked for, in bytes.
const PREFETCH_DISTANCE: usize = 4096;

pub(super) fn generate(plan: &Plan, target: Target) -> Vec<u8> {
    let mut code = Assembler::new(target);
    for register in SAVED {
        code.emit(Instruction::with1(Code::Push_r64, register));
    }
    for (register, offset) in POINTERS {
        code.emit(Instruction::with2(
            Code::Mov_r64_rm64,
            register,
            at(Register::RDI, offset as i64),
        ));
        add(&mut code, register, target.bias());
    }
    let instants = at(Register::RDI, field::INSTANTS as i64);
    code.emit(Instruction::with2(Code::Mov_r64_rm64, LEFT, instants));

    let mut actions = Actions::new(&plan.data, &code);
    actions.iter().for_each(|actions| actions.load_areas(&mut code));

    let top = code.here();
    if target.streamed {
        for port in 0..plan.input_count {
            let ahead = (64 * port + PREFETCH_DISTANCE) as i64 - target.bias() as i64;
            code.emit(Instruction::with1(Code::Prefetcht0_m8, at(INPUTS, ahead)));
        }
    }
    instant(plan, &mut code, &mut actions);
    let failure = plan.has_faults.then(|| {
        code.test(Cell::FAULT);
        code.jump(Code::Jne_rel32_64)
    });
    add(&mut code, INPUTS, plan.input_count * target.wire_bytes());
    add(&mut code, OUTPUTS, plan.output_count * target.wire_bytes());
    code.emit(Instruction::with2(Code::Xchg_rm64_r64, REGISTERS, NEXT));
    code.emit(Instruction::with1(Code::Dec_rm64, LEFT));
    code.jump_to(Code::Jne_rel32_64, top);

    if let Some(failure) = failure {
        code.land(failure);
    }
    code.emit(Instruction::with2(Code::Mov_r64_rm64, Register::RAX, LEFT));
    if target.streamed {
        code.emit_bare(Code::Sfence);
    }
    if !target.lone {
        code.emit_bare(Code::VEX_Vzeroupper);
    }
    for register in SAVED.into_iter().rev() {
        code.emit(Instruction::with1(Code::Pop_r64, register));
    }
    code.emit_bare(Code::Retnq);
    actions.into_iter().for_each(|actions| actions.finish(&mut code));
    code.finish()
}

fn add(code: &mut Assembler, register: Register, bytes: usize) {
    let bytes = i32::try_from(bytes).expect("plans of this length are left to the tape");
    code.emit(Instruction::with2(Code::Add_rm64_imm32, register, bytes));
}

fn instant(plan: &Plan, code: &mut Assembler, actions: &mut Option<Actions>) {
    let steps = steps(plan, code.target);
    let is_break = |op: &Op| !matches!(op, Op::Load { .. } | Op::Gate { .. } | Op::Store { .. });
    let mut breaks = (0u32..).zip(&plan.ops).filter(|(_, op)| is_break(op));
    let mut allocator = Allocator::new(code, plan.cell_count);
    let mut open_regions = Vec::new();
    for gates in steps.split(|step| is_break(&step.op)) {
        let Some((position, op)) = breaks.next() else { return allocator.run(gates, &[]) };
        let mut operands = Vec::new();
        op.for_each_read(plan, |cell| operands.push(cell));
        allocator.run(gates, &operands);
        op.for_each_write(plan, |cell| allocator.written(cell));

        let code = allocator.assembler();
        match *op {
            Op::Act { action, mask } => {
                code.test(mask);
                let idle = code.jump(Code::Je_rel32_64);
                match actions {
                    Some(actions) => {
                        actions.action(code, action, mask, |code, one| call(code, position, one))
                    }
                    None => call(code, position, WHOLE),
                }
                code.land(idle);
            }
            Op::Skip { mask, .. } => {
                code.test(mask);
                open_regions.push(code.jump(Code::Je_rel32_64));
            }
            Op::Join { .. } => {
                let done = (!operands.is_empty()).then(|| code.jump(Code::Jmp_rel32_64));
                code.land(open_regions.pop().expect("regions nest"));
                if let Some(done) = done {
                    code.clear(&operands);
                    code.land(done);
                }
            }
            _ => {
                call(code, position, WHOLE);
                actions.iter().for_each(|actions| actions.load_areas(code));
            }
        }
    }
}

fn call(code: &mut Assembler, position: u32, instruction: u32) {
    code.emit(Instruction::with2(Code::Mov_r64_rm64, Register::RDI, at(Register::RSP, 0)));
    code.emit(Instruction::with2(Code::Mov_r32_imm32, Register::ESI, position));
    code.emit(Instruction::with2(Code::Mov_r32_imm32, Register::EDX, instruction));
    code.emit(Instruction::with1(Code::Call_rm64, at(Register::RDI, field::CALL as i64)));
}

/// The plan in gates that the target has, with the next use of every operand.
fn steps(plan: &Plan, target: Target) -> Vec<Step> {
    let mut ops = Vec::with_capacity(plan.ops.len());
    for &op in &plan.ops {
        match op {
            Op::Gate { to, inputs, table } if !target.evex => {
                binary::expand(to, inputs, table, Cell::SCRATCH, &mut ops);
            }
            op => ops.push(op),
        }
    }
    let mut next_use = vec![NEVER; plan.cell_count];
    let mut steps: Vec<Step> =
        (0..).zip(ops).map(|(position, op)| Step { op, position, next_uses: [NEVER; 4] }).collect();
    for Step { op, position, next_uses } in steps.iter_mut().rev() {
        op.for_each_write(plan, |cell| {
            next_uses[3] = std::mem::replace(&mut next_use[cell.index()], NEVER);
        });
        let mut inputs = next_uses[..3].iter_mut();
        op.for_each_read(plan, |cell| {
            if let Some(input) = inputs.next() {
                *input = next_use[cell.index()];
            }
        });
        op.for_each_read(plan, |cell| next_use[cell.index()] = *position);
    }
    steps
}
