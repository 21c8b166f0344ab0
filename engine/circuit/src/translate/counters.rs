//! Counters: binary registers for a constant count, an integer slot for a computed one.
//!
//! A counter is read as it was when the instant began, and changed when the instant ends. It is
//! at least 1 while its statement is active; at other times it may hold anything.

use lockstep_kernel::{Amount, BinaryOperator, CounterHome, CounterId, Value};

use super::Translator;
use super::banks::{Bank, Member};
use super::data::binary;
use crate::literal::{Connectives, Lit};
use crate::netlist::Phase;
use crate::{Effect, Formula, SlotId};

#[derive(Clone, Copy)]
pub(super) struct CounterUse {
    is_shared: bool,
    is_last: Lit,
    load: Lit,
    decrement: Lit,
}

const ONE: Formula = Formula::Literal(Value::Integer(1));

impl Translator<'_> {
    /// The counter's statement starts on `go`, and lives on if it `pauses` and is not killed.
    pub(super) fn load_counter(&mut self, counter: CounterId, go: Lit, pauses: Lit, kill: Lit) {
        let wires = &mut self.counters[counter.index()];
        // Several members of a bank may start in one instant, but only one can live on.
        let load = if wires.is_shared { self.net.and(pauses, !kill) } else { go };
        wires.load = self.net.or(wires.load, load);
    }

    /// Counts one event where `event` is true. Returns whether it is the last.
    pub(super) fn count_down(&mut self, counter: CounterId, event: Lit) -> Lit {
        self.counters[counter.index()].decrement = event;
        self.counters[counter.index()].is_last
    }

    pub(super) fn open_counters(&mut self, banks: &[Bank]) {
        let unused = CounterUse {
            is_shared: false,
            is_last: Lit::FALSE,
            load: Lit::FALSE,
            decrement: Lit::FALSE,
        };
        self.counters = vec![unused; self.kernel.counter_count()];
        for bank in banks {
            let Member { first_bit, width, .. } = bank.widest;
            let high: Vec<Lit> =
                (1..width).map(|place| self.net.register(first_bit + place)).collect();
            let (is_shared, is_last) = (!bank.others.is_empty(), !self.net.any(high));
            for member in bank.members() {
                self.counters[member.counter.index()] = CounterUse { is_shared, is_last, ..unused };
            }
            for other in &bank.others {
                let places = (other.first_bit..other.first_bit + other.width).zip(first_bit..);
                self.net.shared_bits.extend(places);
            }
        }
        for (counter, slot, _) in self.computed_counters() {
            let active = self.selected[self.kernel.layout().counter_scope(counter).index()];
            let test = Effect::Test(binary(BinaryOperator::Equal, Formula::Slot(slot), ONE));
            self.counters[counter.index()].is_last =
                self.net.act(Phase::Prologue, active, Vec::new(), test);
        }
    }

    pub(super) fn close_counters(&mut self, banks: &[Bank]) {
        banks.iter().for_each(|bank| self.update_bank(bank));
        for (counter, slot, amount) in self.computed_counters() {
            self.update_slot(slot, amount, self.counters[counter.index()]);
        }
    }

    /// Each such counter, with its own slot and that of its amount.
    fn computed_counters(&self) -> Vec<(CounterId, SlotId, SlotId)> {
        let counts = self.kernel.statements().filter_map(|(_, statement)| statement.count());
        let computed = counts.filter_map(|count| {
            match (self.kernel.layout().counter(count.counter), count.amount) {
                (CounterHome::Value(index), Amount::Variable(amount)) => Some((
                    count.counter,
                    self.slots.homes[index].slot,
                    self.variable_home(amount).slot,
                )),
                _ => None,
            }
        });
        computed.collect()
    }

    fn update_bank(&mut self, bank: &Bank) {
        let wires = |member: Member| self.counters[member.counter.index()];
        let mut borrow = self.net.any(bank.members().map(|member| wires(member).decrement));
        let load = self.net.any(bank.members().map(|member| wires(member).load));
        for place in 0..bank.widest.width {
            let bit = self.net.register(bank.widest.first_bit + place);
            let counted = self.net.xor(bit, borrow);
            borrow = self.net.and(borrow, !bit);
            let setters = bank.members().filter(|member| member.amount >> place & 1 == 1);
            let set = self.net.any(setters.map(|member| wires(member).load));
            let kept = if set == load { counted } else { self.net.and(counted, !load) };
            self.net.results.next[bank.widest.first_bit + place] = self.net.or(set, kept);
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
