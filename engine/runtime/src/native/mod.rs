//! Native code, generated from the plan on first use.
//!
//! Pages are filled while writable, then made executable and read-only, and are unmapped with the
//! machine. If any step of that fails, the tape runs instead.

mod actions;
mod allocate;
mod assembler;
mod binary;
mod generate;

use std::mem::offset_of;
use std::sync::{LazyLock, OnceLock};

use memmap2::{Mmap, MmapMut};

use self::assembler::Target;
use crate::data::{Action, Area, Chunk, Data};
use crate::machine::{Compiled, Traffic};
use crate::plan::Op;
use crate::plane::Bits;
use crate::vector::{Vector, with_vector};
use crate::worklist::Worklist;
use crate::workspace::Workspace;
use crate::{Backend, Plane};

/// A longer plan gains little: its code would come from memory, as the tape does.
const LONGEST_PLAN: usize = 1 << 20;

/// In place of an instruction's number: all of an action.
const WHOLE: u32 = u32::MAX;

/// One machine's code: for a lone instance, for a block, and for a block that streams.
#[derive(Default)]
pub(crate) struct Native([OnceLock<Option<Code>>; 3]);

pub(crate) struct Code {
    pages: Mmap,
    target: Target,
}

/// What generated code is called with. Every `W` has the same layout.
#[repr(C)]
struct Frame<'a, W> {
    cells: *mut W,
    inputs: *const u64,
    outputs: *mut u64,
    registers: *mut W,
    next: *mut W,
    /// At least one.
    instants: usize,
    call: unsafe extern "sysv64" fn(&mut Frame<W>, u32, u32),
    narrow: *mut Chunk<u32>,
    flags: *mut u64,
    uniform: *mut u64,
    compiled: &'a Compiled,
    data: &'a mut Data<W>,
    worklist: &'a mut Worklist<W>,
}

/// The offsets of the fields that generated code reads.
mod field {
    use super::*;

    pub const CELLS: usize = offset_of!(Frame<u64>, cells);
    pub const INPUTS: usize = offset_of!(Frame<u64>, inputs);
    pub const OUTPUTS: usize = offset_of!(Frame<u64>, outputs);
    pub const REGISTERS: usize = offset_of!(Frame<u64>, registers);
    pub const NEXT: usize = offset_of!(Frame<u64>, next);
    pub const INSTANTS: usize = offset_of!(Frame<u64>, instants);
    pub const NARROW: usize = offset_of!(Frame<u64>, narrow);
    pub const FLAGS: usize = offset_of!(Frame<u64>, flags);
    pub const UNIFORM: usize = offset_of!(Frame<u64>, uniform);
    pub const CALL: usize = offset_of!(Frame<u64>, call);
}

/// Whether this process may make memory executable.
pub(crate) fn is_permitted() -> bool {
    static PERMITTED: LazyLock<bool> = LazyLock::new(|| executable(&[0xc3]).is_some());
    *PERMITTED
}

fn executable(bytes: &[u8]) -> Option<Mmap> {
    let mut pages = MmapMut::map_anon(bytes.len()).ok()?;
    pages.copy_from_slice(bytes);
    pages.make_exec().ok()
}

pub(crate) fn prepare(compiled: &Compiled, native: &Native) {
    native.code::<u64>(compiled, Traffic::Cached, &[]);
    native.code::<Plane>(compiled, Traffic::Cached, &[]);
    if compiled.plan.data.is_empty() {
        native.code::<Plane>(compiled, Traffic::Streamed, Plane::NONE.words());
    }
}

impl Native {
    /// The code for wires of type `W`, if the machine has any. It streams only to aligned outputs.
    #[inline]
    pub fn code<W: Bits>(
        &self,
        compiled: &Compiled,
        traffic: Traffic,
        outputs: &[u64],
    ) -> Option<&Code> {
        let lone = W::IS_LONE;
        let streamed =
            !lone && traffic == Traffic::Streamed && outputs.as_ptr().cast::<Plane>().is_aligned();
        let generate = || {
            if !compiled.backend.is_native() || compiled.plan.ops.len() > LONGEST_PLAN {
                return None;
            }
            let target = Target { evex: compiled.backend == Backend::NativeAvx512, lone, streamed };
            Some(Code { pages: executable(&generate::generate(&compiled.plan, target))?, target })
        };
        self.0[usize::from(!lone) + usize::from(streamed)].get_or_init(generate).as_ref()
    }
}

impl Code {
    /// As [`Compiled::run`]. This must be the machine's own code.
    #[inline]
    pub fn run<W: Bits>(
        &self,
        compiled: &Compiled,
        space: &mut Workspace<W>,
        inputs: &[u64],
        outputs: &mut [u64],
        instants: usize,
    ) -> usize {
        let plan = &compiled.plan;
        let holds = |words: usize, ports: usize| {
            (ports * W::WORDS).checked_mul(instants).is_some_and(|needed| needed <= words)
        };
        assert!(instants == 1 || instants > 1 && plan.data.is_empty());
        assert!(holds(inputs.len(), plan.input_count) && holds(outputs.len(), plan.output_count));
        assert!(space.registers.len() == plan.bank_size && space.next.len() == plan.bank_size);
        assert!(space.cells.len() == plan.cell_count && self.target.lone == W::IS_LONE);
        assert!(!self.target.streamed || outputs.as_ptr().cast::<Plane>().is_aligned());
        let Data { columns, uniform, .. } = &mut space.data;
        let chunks = |area: Area| plan.data.columns[area as usize] as usize * W::WORDS;
        assert!(
            columns.narrow.len() >= chunks(Area::Narrow)
                && columns.flags.len() >= chunks(Area::Flags)
        );
        assert!(uniform.values.len() == plan.data.persistent[Area::Narrow as usize] as usize);
        let mut frame = Frame {
            narrow: columns.narrow.as_mut_ptr(),
            flags: columns.flags.as_mut_ptr(),
            uniform: uniform.values.as_mut_ptr(),
            cells: space.cells.as_mut_ptr(),
            inputs: inputs.as_ptr(),
            outputs: outputs.as_mut_ptr(),
            registers: space.registers.as_mut_ptr(),
            next: space.next.as_mut_ptr(),
            instants,
            call,
            compiled,
            data: &mut space.data,
            worklist: &mut space.worklist,
        };
        // SAFETY: the pages hold a function of this signature, generated from `plan` for features
        // that the processor has. It touches only the cells, banks, ports and columns of the plan,
        // whose sizes and alignment were checked above.
        let left = unsafe {
            let entry: extern "sysv64" fn(&mut Frame<W>) -> usize =
                std::mem::transmute(self.pages.as_ptr());
            entry(&mut frame)
        };
        let done = if space.data.divided_by_zero.is_empty() { instants - left } else { 0 };
        if done % 2 == 1 {
            space.swap_banks();
        }
        done
    }
}

/// Does the cycle or the action at this position of the plan, for generated code. Of an action it
/// does only `instruction`, unless that is [`WHOLE`].
///
/// # Safety
/// Only the code that was given `frame` calls this, having stored the operands in their cells.
unsafe extern "sysv64" fn call<W: Bits>(frame: &mut Frame<W>, position: u32, instruction: u32) {
    let plan = &frame.compiled.plan;
    // SAFETY: `Code::run` checked the length, and the generated code waits for this call.
    let cells = unsafe { std::slice::from_raw_parts_mut(frame.cells, plan.cell_count) };
    let data = &mut *frame.data;
    with_vector!(frame.compiled.vectors, |vector| match plan.ops[position as usize] {
        Op::Act { action, mask } => {
            let action = match instruction {
                WHOLE => plan.data.action(action),
                _ => &Action { instructions: instruction..instruction + 1, result: None },
            };
            vector.act(&plan.data, action, data, &mut cells[mask.index()]);
        }
        Op::Settle { component } => {
            let component = &plan.components[component as usize];
            vector.settle(frame.worklist, component, cells, (&plan.data, data));
        }
        other => unreachable!("{other:?} is generated in line"),
    });
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    /// As `/proc/self/maps` spells them, if the address is mapped.
    fn permissions(address: usize) -> Option<String> {
        let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
        maps.lines().find_map(|line| {
            let mut fields = line.split([' ', '-']);
            let [start, end] =
                [(); 2].map(|()| usize::from_str_radix(fields.next().unwrap(), 16).unwrap());
            (start..end).contains(&address).then(|| line.split(' ').nth(1).unwrap().to_owned())
        })
    }

    #[test]
    fn code_is_not_writable_and_is_unmapped_on_drop() {
        let kernel = lockstep_testkit::program(0, lockstep_testkit::Profile::Pure);
        let circuit = lockstep_circuit::compile(&kernel, &Default::default()).unwrap();
        let machine = crate::Machine::new(&kernel, circuit);
        let native = Native::default();
        let code = native.code::<Plane>(&machine.0, Traffic::Cached, &[]);
        assert_eq!(code.is_some(), machine.backend().is_native());
        if let Some(address) = code.map(|code| code.pages.as_ptr().addr()) {
            assert_eq!(permissions(address).as_deref(), Some("r-xp"));
            drop(native);
            assert!(permissions(address).is_none_or(|permissions| !permissions.contains('x')));
        }
    }
}
