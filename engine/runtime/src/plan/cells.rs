//! Renumbers cells so that a dead wire's cell serves the next one, and the frame stays in cache.

use super::{Cell, Op, Plan};

pub(super) fn reuse(plan: &mut Plan) {
    let mut ops = std::mem::take(&mut plan.ops);
    let mut last_use = vec![0; plan.cell_count];
    for (position, op) in ops.iter().enumerate() {
        op.for_each_read(plan, |cell| last_use[cell.index()] = position);
        op.for_each_write(plan, |cell| last_use[cell.index()] = position);
    }
    for region in &mut plan.regions {
        region.results.retain(|cell| last_use[cell.index()] > region.end);
        region.results.shrink_to_fit();
    }

    let mut renamed: Vec<Cell> = (0..plan.cell_count as u32).map(Cell).collect();
    let mut free: Vec<Cell> = Vec::new();
    let mut cell_count = Cell::RESERVED;
    for (position, op) in ops.iter_mut().enumerate() {
        let mut release = |cell: Cell, renamed: &[Cell], free: &mut Vec<Cell>| {
            if cell.index() >= Cell::RESERVED && last_use[cell.index()] == position {
                last_use[cell.index()] = usize::MAX;
                free.push(renamed[cell.index()]);
            }
        };
        // Every operation reads all its operands before it writes.
        op.for_each_read(plan, |cell| release(cell, &renamed, &mut free));
        op.for_each_write(plan, |cell| {
            renamed[cell.index()] = free.pop().unwrap_or_else(|| {
                cell_count += 1;
                Cell(cell_count as u32 - 1)
            });
        });
        op.for_each_write(plan, |cell| release(cell, &renamed, &mut free));

        let rename = |cell: &mut Cell| *cell = renamed[cell.index()];
        match op {
            Op::Load { to: cell, .. }
            | Op::Store { from: cell, .. }
            | Op::Act { mask: cell, .. }
            | Op::Skip { mask: cell, .. } => {
                rename(cell);
            }
            Op::Gate { to, inputs, .. } => inputs.iter_mut().chain([to]).for_each(rename),
            Op::Join { region } => {
                plan.regions[*region as usize].results.iter_mut().for_each(rename)
            }
            Op::Settle { component } => {
                let component = &mut plan.components[*component as usize];
                let ends = component.imports.iter_mut().chain(&mut component.exports);
                ends.map(|(cell, _)| cell).chain([&mut component.stuck]).for_each(rename);
            }
        }
    }
    (plan.ops, plan.cell_count) = (ops, cell_count);
}
