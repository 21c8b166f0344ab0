//! Which constant counters share their registers.
//!
//! Only a parallel has two active children, so counters in different children of any other
//! statement are never in use together. One *bank* of registers then serves them all, and the logic
//! that counts down exists once.

use std::cmp::Reverse;

use lockstep_kernel::{Amount, CounterHome, CounterId, Kernel, Statement};

#[derive(Clone, Copy)]
pub(super) struct Member {
    pub counter: CounterId,
    pub amount: u32,
    pub first_bit: usize,
    pub width: usize,
}

pub(super) struct Bank {
    /// Its bits are the bank's registers.
    pub widest: Member,
    pub others: Vec<Member>,
}

impl Bank {
    pub fn members(&self) -> impl Iterator<Item = Member> + '_ {
        std::iter::once(self.widest).chain(self.others.iter().copied())
    }

    fn absorb(&mut self, mut other: Bank) {
        if other.widest.width > self.widest.width {
            std::mem::swap(&mut self.widest, &mut other.widest);
        }
        self.others.push(other.widest);
        self.others.append(&mut other.others);
    }
}

pub(super) fn banks(kernel: &Kernel, share: bool) -> Vec<Bank> {
    let mut inside: Vec<Vec<Bank>> = Vec::with_capacity(kernel.statements().len());
    for (_, statement) in kernel.statements() {
        let mut banks: Vec<Bank> = Vec::new();
        for child in statement.children() {
            let mut fewer = std::mem::take(&mut inside[child.index()]);
            if fewer.len() > banks.len() {
                std::mem::swap(&mut fewer, &mut banks);
            }
            if !share || matches!(statement, Statement::Parallel(_)) {
                banks.append(&mut fewer);
            } else if !fewer.is_empty() {
                // Wide goes with wide, which leaves the fewest registers.
                for list in [&mut banks, &mut fewer] {
                    list.sort_by_key(|bank| Reverse(bank.widest.width));
                }
                banks.iter_mut().zip(fewer).for_each(|(bank, other)| bank.absorb(other));
            }
        }
        if let Some(count) = statement.count()
            && let Amount::Constant(amount) = count.amount
            && let CounterHome::Bits { first, width } = kernel.layout().counter(count.counter)
        {
            let widest = Member { counter: count.counter, amount, first_bit: first, width };
            banks.push(Bank { widest, others: Vec::new() });
        }
        inside.push(banks);
    }
    inside.pop().expect("a term has a root")
}
