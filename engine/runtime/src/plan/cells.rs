//! Renumbers cells so that a dead wire's cell serves the next one, and the frame stays in cache.

use super::{Cell, Op, Plan};

pub(super) fn reuse(plan: &mut Plan) {
    let Plan { ops, components, cell_count, .. } = plan;
    let mut last_use = vec![0; *cell_count];
    for (position, op) in ops.iter().enumerate() {
        op.for_each_read(components, |cell| last_use[cell.index()] = position);
        op.for_each_write(components, |cell| last_use[cell.index()] = position);
    }

    let mut renamed: Vec<Cell> = (0..*cell_count as u32).map(Cell).collect();
    let mut free: Vec<Cell> = Vec::new();
    *cell_count = Cell::RESERVED;
    for (position, op) in ops.iter_mut().enumerate() {
        let mut release = |cell: Cell, renamed: &[Cell], free: &mut Vec<Cell>| {
            if cell.index() >= Cell::RESERVED && last_use[cell.index()] == position {
                last_use[cell.index()] = usize::MAX;
                free.push(renamed[cell.index()]);
            }
        };
        // Every operation reads all its operands before it writes.
        op.for_each_read(components, |cell| release(cell, &renamed, &mut free));
        op.for_each_write(components, |cell| {
            renamed[cell.index()] = free.pop().unwrap_or_else(|| {
                *cell_count += 1;
                Cell(*cell_count as u32 - 1)
            });
        });
        op.for_each_write(components, |cell| release(cell, &renamed, &mut free));

        let rename = |cell: &mut Cell| *cell = renamed[cell.index()];
        match op {
            Op::Load { to: cell, .. }
            | Op::Store { from: cell, .. }
            | Op::Act { mask: cell, .. } => {
                rename(cell);
            }
            Op::Gate { to, inputs, .. } => inputs.iter_mut().chain([to]).for_each(rename),
            Op::Settle { component } => {
                let component = &mut components[*component as usize];
                let ends = component.imports.iter_mut().chain(&mut component.exports);
                ends.map(|(cell, _)| cell).chain([&mut component.stuck]).for_each(rename);
            }
        }
    }
}
