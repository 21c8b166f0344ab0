//! The interpreter: it runs a plan on any processor, and where executable memory is denied.

use crate::plan::{Cell, Op, Plan, Sink, Source};
use crate::plane::Bits;
use crate::vector::Vector;
use crate::workspace::Workspace;

/// For each table, the coefficients of its polynomial over GF(2), spread to whole words. Entry
/// `4i + 2j + k` belongs to `aⁱ bʲ cᵏ`. One formula then serves every gate, without a branch.
static POLYNOMIALS: [[u64; 8]; 256] = {
    let mut all = [[0; 8]; 256];
    let mut entry = 0;
    while entry < 256 * 8 {
        let (table, term) = (entry / 8, entry % 8);
        let mut polynomial = table;
        polynomial ^= (polynomial & 0x55) << 1;
        polynomial ^= (polynomial & 0x33) << 2;
        polynomial ^= (polynomial & 0x0f) << 4;
        all[table][term] = 0u64.wrapping_sub((polynomial >> term & 1) as u64);
        entry += 1;
    }
    all
};

#[inline(always)]
fn gate<W: Bits>(table: u8, a: &W, b: &W, c: &W) -> W {
    let terms = &POLYNOMIALS[usize::from(table)];
    let (a, b, c) = (a.words(), b.words(), c.words());
    let mut output = W::splat(0);
    for (word, output) in output.words_mut().iter_mut().enumerate() {
        let (a, b, c) = (a[word], b[word], c[word]);
        let without_a = terms[0] ^ c & terms[1] ^ b & (terms[2] ^ c & terms[3]);
        let with_a = terms[4] ^ c & terms[5] ^ b & (terms[6] ^ c & terms[7]);
        *output = without_a ^ a & with_a;
    }
    output
}

/// Computes one instant into the other bank of registers.
#[inline(always)]
pub(crate) fn run<V: Vector, W: Bits>(
    vector: V,
    plan: &Plan,
    workspace: &mut Workspace<W>,
    inputs: &[u64],
    outputs: &mut [u64],
) {
    let Workspace { registers, next, cells, data, worklist } = workspace;
    let cells = cells.as_mut_slice();
    let mut ops = plan.ops.iter();
    while let Some(op) = ops.next() {
        match *op {
            Op::Gate { to, inputs: [a, b, c], table } => {
                cells[to.index()] =
                    gate(table, &cells[a.index()], &cells[b.index()], &cells[c.index()]);
            }
            Op::Load { to, from } => {
                cells[to.index()] = match from {
                    Source::Input(port) => W::read(inputs, port as usize),
                    Source::Register(register) => registers[register as usize],
                };
            }
            Op::Store { from, to } => match to {
                Sink::Output(port) => cells[from.index()].write(outputs, port as usize),
                Sink::Next(register) => next[register as usize] = cells[from.index()],
                Sink::Fault => cells[Cell::FAULT.index()] = cells[from.index()],
            },
            Op::Act { action, mask } => {
                if !cells[mask.index()].is_empty() {
                    vector.act(
                        &plan.data,
                        plan.data.action(action),
                        data,
                        &mut cells[mask.index()],
                    );
                }
            }
            Op::Skip { region, mask } if cells[mask.index()].is_empty() => {
                let region = &plan.regions[region as usize];
                region.results.iter().for_each(|cell| cells[cell.index()] = W::splat(0));
                ops = plan.ops[region.end..].iter();
            }
            Op::Skip { .. } | Op::Join { .. } => {}
            Op::Settle { component } => {
                let component = &plan.components[component as usize];
                vector.settle(worklist, component, cells, (&plan.data, data));
            }
        }
    }
}
