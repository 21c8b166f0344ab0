//! Three-input gates as the two-input instructions of AVX2.

use std::sync::LazyLock;

use super::assembler::Logic;
use crate::plan::{ARGUMENTS, Cell, Op};

#[derive(Clone, Copy)]
enum Formula {
    Argument(usize),
    Constant(Cell),
    /// The operands are given by their tables.
    Apply(Logic, u8, u8),
}

/// For each table, a formula with the fewest instructions.
static SHORTEST: LazyLock<[Option<Formula>; 256]> = LazyLock::new(|| {
    let mut shortest = [None; 256];
    shortest[0] = Some(Formula::Constant(Cell::FALSE));
    shortest[255] = Some(Formula::Constant(Cell::TRUE));
    for (index, table) in ARGUMENTS.into_iter().enumerate() {
        shortest[usize::from(table)] = Some(Formula::Argument(index));
    }
    let mut by_size: Vec<Vec<u8>> = vec![ARGUMENTS.into_iter().chain([255]).collect()];
    while shortest.iter().any(Option::is_none) {
        let mut found = Vec::new();
        for (lefts, rights) in by_size.iter().zip(by_size.iter().rev()) {
            for (a, b) in lefts.iter().flat_map(|&a| rights.iter().map(move |&b| (a, b))) {
                for logic in Logic::ALL {
                    shortest[usize::from(logic.apply(a, b))].get_or_insert_with(|| {
                        found.push(logic.apply(a, b));
                        Formula::Apply(logic, a, b)
                    });
                }
            }
        }
        by_size.push(found);
    }
    shortest
});

/// Appends gates that are each one [`Logic`] of their first two inputs. They may overwrite
/// `scratch` and the cells after it.
pub(super) fn expand(to: Cell, inputs: [Cell; 3], table: u8, scratch: Cell, ops: &mut Vec<Op>) {
    assert!(scratch.index() + 1 < Cell::RESERVED, "no formula of three inputs is so deep");
    let (logic, a, b) = match SHORTEST[usize::from(table)] {
        Some(Formula::Apply(logic, a, b)) => (logic, a, b),
        _ => (Logic::And, table, table),
    };
    let mut operand = |table: u8, cell: Cell| match SHORTEST[usize::from(table)] {
        Some(Formula::Argument(index)) => inputs[index],
        Some(Formula::Constant(constant)) => constant,
        _ => {
            expand(cell, inputs, table, cell, ops);
            cell
        }
    };
    let inputs = [operand(a, scratch), operand(b, Cell(scratch.0 + 1)), Cell::FALSE];
    ops.push(Op::Gate { to, inputs, table: logic.apply(ARGUMENTS[0], ARGUMENTS[1]) });
}
