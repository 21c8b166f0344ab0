//! A gate's table as a disjunction of conjunctions, and as the clauses of a SAT solver.

use std::ops::Not;
use std::sync::LazyLock;

use crate::network::{ARGUMENTS, Table};

/// For each argument, the value that it must have, if it matters.
type Cube = [Option<bool>; 3];

static PRIMES: LazyLock<Vec<Vec<Cube>>> =
    LazyLock::new(|| (0..=Table::MAX).map(prime_implicants).collect());

/// The prime implicants of a table.
pub(crate) fn cubes(table: Table) -> &'static [Cube] {
    &PRIMES[usize::from(table)]
}

/// The function as a disjunction of conjunctions of its arguments and their negations.
pub(crate) fn implicants<L: Copy + Not<Output = L>>(
    table: Table,
    arguments: [L; 3],
) -> impl Iterator<Item = impl Iterator<Item = L>> {
    let literal = |(&value, lit): (&Option<bool>, L)| Some(if value? { lit } else { !lit });
    cubes(table).iter().map(move |cube| cube.iter().zip(arguments).filter_map(literal))
}

/// Clauses that hold exactly when `output` is the function of its arguments.
pub(crate) fn clauses<L: Copy + Not<Output = L>>(
    table: Table,
    arguments: [L; 3],
    output: L,
) -> impl Iterator<Item = impl Iterator<Item = L>> {
    [(table, output), (!table, !output)].into_iter().flat_map(move |(table, implied)| {
        implicants(table, arguments).map(move |cube| cube.map(L::not).chain([implied]))
    })
}

fn prime_implicants(table: Table) -> Vec<Cube> {
    let implies = |cube: Cube| {
        let rows = cube.iter().zip(ARGUMENTS).fold(Table::MAX, |rows, pair| match pair {
            (None, _) => rows,
            (Some(true), argument) => rows & argument,
            (Some(false), argument) => rows & !argument,
        });
        rows & !table == 0
    };
    let can_widen = |mut cube: Cube, place: usize| cube[place].take().is_some() && implies(cube);
    let value = |digit: usize| [None, Some(false), Some(true)][digit % 3];
    (0..27)
        .map(|digits| [value(digits), value(digits / 3), value(digits / 9)])
        .filter(|&cube| implies(cube) && !(0..3).any(|place| can_widen(cube, place)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_clauses_of_every_table_allow_its_value_and_no_other() {
        for (table, row) in (0..=Table::MAX).flat_map(|table| (0..8).map(move |row| (table, row))) {
            let arguments = [4, 2, 1].map(|weight| row & weight != 0);
            let allows = |output| clauses(table, arguments, output).all(|mut or| or.any(|lit| lit));
            let value = table >> row & 1 == 1;
            assert!(allows(value) && !allows(!value), "{table:#x} at {row}");
        }
    }
}
