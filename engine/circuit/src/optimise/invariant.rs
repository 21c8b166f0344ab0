//! What is true of the *control bits* (started, and the pauses) in every reachable state.
//!
//! The program's structure gives exclusions: only a parallel has two active children. Beyond that,
//! statements that are always active together are found by induction, as van Eijk finds equal
//! registers: guess that all are, and split the guess until every reaction preserves it.

use fastrand::Rng;
use lockstep_kernel::{Kernel, Layout, Statement};
use rustc_hash::FxHashMap;

use super::simulate::{evaluate, simulate};
use super::solver::{Branching, Solver};
use crate::design::Design;
use crate::literal::{Connectives, Lit, selection};
use crate::network::{ARGUMENTS, Network};

/// A random walk ends after this many instants that refute nothing.
const PATIENCE: usize = 6;
/// Once this many gates are simulated in all, a walk is a single instant.
const MAX_SIMULATED_GATES: usize = 1_000_000;

pub(crate) struct Invariant {
    /// Its leaves are the constant and the control bits.
    pub network: Network,
    pub holds: Lit,
    /// Control bits that satisfy it, 64 states in each entry.
    examples: Vec<Vec<u64>>,
}

struct Induction<'a> {
    design: &'a Design,
    invariant: Invariant,
    /// False, started, and whether each statement is active.
    predicates: Vec<Lit>,
    /// For each predicate, the first one that it is thought to equal.
    leaders: Vec<usize>,
    random: Rng,
}

impl Invariant {
    pub(super) fn find(kernel: &Kernel, design: &Design) -> Invariant {
        let bits: Vec<Lit> = (0..=kernel.pause_count()).map(|bit| Lit::of(1 + bit)).collect();
        let mut network = Network::new(1 + bits.len());
        let selected = selection(kernel, &mut network, &bits);
        let started = bits[Layout::STARTED];
        let mut broken = network.and(!started, selected[kernel.root().index()]);
        for (_, statement) in kernel.statements() {
            if !matches!(statement, Statement::Parallel(_)) {
                let children = statement.children().map(|child| selected[child.index()]);
                let both = network.at_least_two(children);
                broken = network.or(broken, both);
            }
        }
        let mut predicates = [vec![Lit::FALSE, started], selected].concat();
        predicates.sort_unstable();
        predicates.dedup();

        let mut induction = Induction {
            design,
            invariant: Invariant { network, holds: !broken, examples: Vec::new() },
            leaders: vec![0; predicates.len()],
            predicates,
            random: Rng::with_seed(0),
        };
        induction.walk(vec![0; bits.len()]);
        let proved = induction.prove().is_some();
        let Induction { mut invariant, predicates, leaders, .. } = induction;
        for (&predicate, leader) in predicates.iter().zip(leaders).filter(|_| proved) {
            let differs = invariant.network.xor(predicate, predicates[leader]);
            invariant.holds = invariant.network.and(invariant.holds, !differs);
        }
        invariant
    }

    /// 64 states that satisfy the invariant, drawn from all that were met.
    pub(super) fn sample(&self, random: &mut Rng) -> Vec<u64> {
        let mut control = vec![0; self.bit_count()];
        for group in 0..16 {
            let example = &self.examples[random.usize(..self.examples.len())];
            control
                .iter_mut()
                .zip(example)
                .for_each(|(bit, word)| *bit |= word & 0xF << (4 * group));
        }
        control
    }

    /// Restricts the solver to such states. Returns the literal of each node of the network.
    pub(super) fn assume(&self, design: &Design, solver: &mut Solver) -> Vec<Lit> {
        let bits = (0..self.bit_count()).map(|bit| Lit::of(design.bit_leaf(bit)));
        let images = solver.add(&self.network, [Lit::FALSE].into_iter().chain(bits).collect());
        solver.require([self.holds.through(&images)]);
        images
    }

    pub(super) fn bit_count(&self) -> usize {
        self.network.leaf_count() - 1
    }
}

impl Induction<'_> {
    /// Splits the guess until it is inductive. `None` if that takes too long.
    fn prove(&mut self) -> Option<()> {
        let design = self.design;
        let mut solver = Solver::of(design, Branching::OnGates);
        let now = self.invariant.assume(design, &mut solver);
        let next_bits = &design.results.next[..self.invariant.bit_count()];
        let next = solver.add(&self.invariant.network, [&[Lit::FALSE], next_bits].concat());
        // The translation keeps the exclusions; what the solver takes as free might not.
        solver.require([self.invariant.holds.through(&next)]);

        let mut differences: FxHashMap<(usize, usize), [Lit; 2]> = FxHashMap::default();
        loop {
            let pairs = self.leaders.iter().copied().enumerate().filter(|(a, b)| a != b);
            let guesses: Vec<[Lit; 2]> = pairs
                .map(|(a, b)| {
                    *differences.entry((a, b)).or_insert_with(|| {
                        [&now, &next].map(|frame| {
                            let [a, b] = [a, b].map(|index| self.predicates[index].through(frame));
                            solver.gate(ARGUMENTS[0] ^ ARGUMENTS[1], [a, b, Lit::FALSE])
                        })
                    })
                })
                .collect();
            let one_breaks = solver.variable();
            solver.require(guesses.iter().map(|guess| guess[1]).chain([!one_breaks]));
            if !solver.is_possible(guesses.iter().map(|guess| !guess[0]).chain([one_breaks]))? {
                return Some(());
            }
            let broadcast = |&bit: &Lit| if solver.value(bit) { u64::MAX } else { 0 };
            self.walk(next_bits.iter().map(broadcast).collect());
            solver.require([!one_breaks]);
        }
    }

    /// Follows random inputs from states that satisfy whatever part of the guess is inductive. So
    /// do their successors, and each may therefore split the guess.
    fn walk(&mut self, mut control: Vec<u64>) {
        let mut patience = PATIENCE;
        loop {
            let network = &self.invariant.network;
            let mut values = [&[0], &control[..]].concat();
            evaluate(network, &mut values, network.nodes().len());
            let valid = self.invariant.holds.lanes(values[self.invariant.holds.node()]);
            control.iter_mut().for_each(|bit| *bit &= valid);
            patience = if self.split(&values, valid) { PATIENCE } else { patience - 1 };

            let values = simulate(self.design, &control, &mut self.random);
            let next = self.design.results.next[..control.len()].iter();
            let next = next.map(|lit| lit.lanes(values[lit.node()])).collect();
            self.invariant.examples.push(std::mem::replace(&mut control, next));
            if patience == 0 || self.invariant.examples.len() * values.len() > MAX_SIMULATED_GATES {
                return;
            }
        }
    }

    /// Parts the predicates that differ in a valid lane, and says whether any did.
    fn split(&mut self, values: &[u64], valid: u64) -> bool {
        let lanes = |lit: Lit| lit.lanes(values[lit.node()]) & valid;
        let mut new_leaders: FxHashMap<(usize, u64), usize> = FxHashMap::default();
        for (index, leader) in self.leaders.iter_mut().enumerate() {
            let own = lanes(self.predicates[index]);
            if own != lanes(self.predicates[*leader]) {
                *leader = *new_leaders.entry((*leader, own)).or_insert(index);
            }
        }
        !new_leaders.is_empty()
    }
}
