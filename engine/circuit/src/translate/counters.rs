//! Counters: binary registers for a constant count, an integer slot for a computed one.
//!
//! A counter is read as it was when the instant began, and changed when the instant ends. It is
//! at least 1 while its statement is active; at other times it may hold anything.

use lockstep_kernel::{Amount, BinaryOperator, CounterHome, CounterId, Value};

use super::Translator;
use super::data::binary;
use crate::literal::{Connectives, Lit};
use crate::netlist::Phase;
use crate::{Effect, Formula, SlotId};

#[derive(Clone, Copy)]
pub(super) struct CounterUse {
    is_last: Lit,
    load: Lit,
    decrement: Lit,
}

const ONE: Formula = Formula::Literal(Value::Integer(1));

impl Translator<'_> {
    pub(super) fn load_counter(&mut self, counter: CounterId, go: Lit) {
        let load = &mut self.counters[counter.index()].load;
        *load = self.net.or(*load, go);
    }

    /// Counts one event where `event` is true. Returns whether it is the last.
    pub(super) fn count_down(&mut self, counter: CounterId, event: Lit) -> Lit {
        self.counters[counter.index()].decrement = event;
        self.counters[counter.index()].is_last
    }

    pub(super) fn open_counters(&mut self) {
        let layout = self.kernel.layout();
        for counter in (0..self.kernel.counter_count() as u32).map(CounterId) {
            let is_last = match layout.counter(counter) {
                CounterHome::Bits { first, width } => {
                    let high: Vec<Lit> =
                        (first + 1..first + width).map(|bit| self.net.register(bit)).collect();
                    !self.net.any(high)
                }
                CounterHome::Value(index) => {
                    let active = self.selected[layout.counter_scope(counter).index()];
                    let test = binary(
                        BinaryOperator::Equal,
                        Formula::Slot(self.slots.homes[index].slot),
                        ONE,
                    );
                    self.net.act(Phase::Prologue, active, Vec::new(), Effect::Test(test))
                }
            };
            self.counters.push(CounterUse { is_last, load: Lit::FALSE, decrement: Lit::FALSE });
        }
    }

    pub(super) fn close_counters(&mut self) {
        for count in self.kernel.statements().filter_map(|(_, statement)| statement.count()) {
            let wires = self.counters[count.counter.index()];
            match (self.kernel.layout().counter(count.counter), count.amount) {
                (CounterHome::Bits { first, width }, Amount::Constant(amount)) => {
                    self.update_bits(first, width, amount, wires);
                }
                (CounterHome::Value(index), Amount::Variable(variable)) => {
                    let amount = self.variable_home(variable).slot;
                    self.update_slot(self.slots.homes[index].slot, amount, wires);
                }
                _ => unreachable!("the layout follows the amount"),
            }
        }
    }

    fn update_bits(&mut self, first: usize, width: usize, amount: u32, wires: CounterUse) {
        let mut borrow = wires.decrement;
        for place in 0..width {
            let bit = self.net.register(first + place);
            let counted = self.net.xor(bit, borrow);
            borrow = self.net.and(borrow, !bit);
            self.net.results.next[first + place] = match amount >> place & 1 {
                1 => self.net.or(wires.load, counted),
                _ => self.net.and(!wires.load, counted),
            };
        }
    }

    fn update_slot(&mut self, slot: SlotId, amount: SlotId, wires: CounterUse) {
        let mut last =
            |guard: Lit, effect: Effect| self.net.act(Phase::Epilogue, guard, Vec::new(), effect);
        let set = |formula: Formula| Effect::Assign(vec![(slot, formula)]);
        last(wires.decrement, set(binary(BinaryOperator::Subtract, Formula::Slot(slot), ONE)));
        last(wires.load, set(Formula::Slot(amount)));
        let too_low =
            last(wires.load, Effect::Test(binary(BinaryOperator::Less, Formula::Slot(slot), ONE)));
        last(too_low, set(ONE));
    }
}
