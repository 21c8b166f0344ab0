//! A node of a graph or its negation, and the connectives that every graph gets from `and`.

use std::ops::Not;

/// Node 0 of every graph is the constant false.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Lit(u32);

impl Lit {
    pub const FALSE: Lit = Lit(0);
    pub const TRUE: Lit = Lit(1);

    pub const fn of(node: usize) -> Lit {
        Lit((node as u32) << 1)
    }

    pub const fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub const fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub const fn negated_if(self, negate: bool) -> Lit {
        Lit(self.0 ^ negate as u32)
    }

    /// This literal in another graph, where `images` has each node of this one.
    pub fn through(self, images: &[Lit]) -> Lit {
        images[self.node()].negated_if(self.is_negated())
    }

    /// This literal's lanes, given those of its node.
    pub const fn lanes(self, node: u64) -> u64 {
        if self.is_negated() { !node } else { node }
    }
}

impl Not for Lit {
    type Output = Lit;

    fn not(self) -> Lit {
        self.negated_if(true)
    }
}

pub(crate) trait Connectives {
    fn and(&mut self, a: Lit, b: Lit) -> Lit;

    fn or(&mut self, a: Lit, b: Lit) -> Lit {
        !self.and(!a, !b)
    }

    fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        let (only_a, only_b) = (self.and(a, !b), self.and(!a, b));
        self.or(only_a, only_b)
    }

    fn any(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        lits.into_iter().fold(Lit::FALSE, |so_far, lit| self.or(so_far, lit))
    }

    fn all(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        lits.into_iter().fold(Lit::TRUE, |so_far, lit| self.and(so_far, lit))
    }

    fn at_least_two(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        let (mut one, mut two) = (Lit::FALSE, Lit::FALSE);
        for lit in lits {
            let second = self.and(one, lit);
            two = self.or(two, second);
            one = self.or(one, lit);
        }
        two
    }
}

/// `Sel` of each statement, given the literal of each bit of the canonical state.
pub(crate) fn selection(
    kernel: &lockstep_kernel::Kernel,
    graph: &mut impl Connectives,
    bits: &[Lit],
) -> Vec<Lit> {
    let mut selected: Vec<Lit> = Vec::with_capacity(kernel.statements().len());
    for (_, statement) in kernel.statements() {
        selected.push(match statement.pause() {
            Some(pause) => bits[lockstep_kernel::Layout::pause_bit(pause)],
            None => graph.any(statement.children().map(|child| selected[child.index()])),
        });
    }
    selected
}
