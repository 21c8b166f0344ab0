//! Says whether a node is a function of some others in every state that the invariant allows.

use std::sync::LazyLock;

use fastrand::Rng;

use super::invariant::Invariant;
use super::simulate::simulate;
use super::solver::{Branching, Solver};
use crate::clauses::implicants;
use crate::design::Design;
use crate::literal::Lit;
use crate::network::{ARGUMENTS, Lut, Table};

const WORDS: usize = 16;

/// A node's value in each example.
pub(super) type Signature = [u64; WORDS];

/// Every table, by the number of two-input operations that it takes where there is no `vpternlog`.
static CHEAPEST_FIRST: LazyLock<Vec<Table>> = LazyLock::new(cheapest_first);

pub(super) enum Answer {
    Function(Lut),
    /// Two examples in which the arguments agree and the node does not.
    Conflict(usize, usize),
    Unknown,
}

pub(super) struct Oracle {
    solver: Solver,
    signatures: Vec<Signature>,
    /// How many examples the solver has given. Each takes the place of an older one.
    found: usize,
}

impl Oracle {
    pub fn new(design: &Design, invariant: &Invariant, random: &mut Rng) -> Oracle {
        let mut solver = Solver::of(design, Branching::OnLeaves);
        invariant.assume(design, &mut solver);
        let mut signatures = vec![[0; WORDS]; design.network.nodes().len()];
        for word in 0..WORDS {
            let values = simulate(design, &invariant.sample(random), random);
            signatures
                .iter_mut()
                .zip(values)
                .for_each(|(signature, lanes)| signature[word] = lanes);
        }
        Oracle { solver, signatures, found: 0 }
    }

    pub fn is_spent(&self) -> bool {
        self.solver.is_spent()
    }

    pub fn signature(&self, node: usize) -> &Signature {
        &self.signatures[node]
    }

    pub fn value(&self, node: usize, example: usize) -> bool {
        self.signatures[node][example / 64] >> (example % 64) & 1 == 1
    }

    /// Unused arguments come last, and are node 0.
    pub fn ask(&mut self, node: usize, arguments: [usize; 3]) -> Answer {
        loop {
            let table = match self.guess(node, arguments) {
                Ok(table) => table,
                Err((one, other)) => return Answer::Conflict(one, other),
            };
            let lut = Lut::reduced(table, arguments.map(Lit::of));
            match self.can_differ(node, lut) {
                Some(false) => return Answer::Function(lut),
                Some(true) => self.keep_example(),
                None => return Answer::Unknown,
            }
        }
    }

    /// The cheapest table that fits the examples, or two examples that no table fits.
    fn guess(&self, node: usize, arguments: [usize; 3]) -> Result<Table, (usize, usize)> {
        let mut witnesses: [[Option<usize>; 2]; 8] = [[None; 2]; 8];
        let [a, b, c] = arguments.map(|argument| &self.signatures[argument]);
        for (word, &value) in self.signatures[node].iter().enumerate() {
            for (row, witnesses) in witnesses.iter_mut().enumerate() {
                let is = |lanes: u64, bit: usize| if row & bit == 0 { !lanes } else { lanes };
                let in_row = is(a[word], 4) & is(b[word], 2) & is(c[word], 1);
                for (witness, lanes) in witnesses.iter_mut().zip([in_row & !value, in_row & value])
                {
                    if lanes != 0 {
                        *witness = Some(64 * word + lanes.trailing_zeros() as usize);
                    }
                }
                if let [Some(low), Some(high)] = *witnesses {
                    return Err((low, high));
                }
            }
        }
        let rows = |value: usize| -> Table {
            (0..8).map(|row| Table::from(witnesses[row][value].is_some()) << row).sum()
        };
        let (low, high) = (rows(0), rows(1));
        let fitting = CHEAPEST_FIRST.iter().find(|&&table| table & (low | high) == high);
        Ok(*fitting.expect("no row has both values"))
    }

    fn can_differ(&mut self, node: usize, lut: Lut) -> Option<bool> {
        for (value, table) in [(false, lut.table), (true, !lut.table)] {
            for cube in implicants(table, lut.arguments()) {
                if self.solver.is_possible(cube.chain([Lit::of(node).negated_if(!value)]))? {
                    return Some(true);
                }
            }
        }
        Some(false)
    }

    fn keep_example(&mut self) {
        let (word, lane) = (self.found / 64 % WORDS, self.found % 64);
        for (node, signature) in self.signatures.iter_mut().enumerate() {
            let value = u64::from(self.solver.value(Lit::of(node)));
            signature[word] = signature[word] & !(1 << lane) | value << lane;
        }
        self.found += 1;
    }
}

fn cheapest_first() -> Vec<Table> {
    let free = [0].into_iter().chain(ARGUMENTS).flat_map(|table| [table, !table]);
    let mut levels: Vec<Vec<Table>> = vec![free.collect()];
    let mut seen = [false; 256];
    levels[0].iter().for_each(|&table| seen[usize::from(table)] = true);
    while seen.contains(&false) {
        let mut level: Vec<Table> = Vec::new();
        for (left, right) in levels.iter().zip(levels.iter().rev()) {
            for (&a, &b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
                let unseen =
                    |table: &Table| !std::mem::replace(&mut seen[usize::from(*table)], true);
                level.extend([a & b, a | b, a ^ b].into_iter().filter(unseen));
            }
        }
        levels.push(level);
    }
    levels.concat()
}
