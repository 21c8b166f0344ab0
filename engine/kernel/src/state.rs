//! The canonical state of one instance: the paper's CSS term as a set of active pauses, plus `pre`
//! bits, counters and values.

use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use crate::{
    Amount, CounterHome, CounterId, Kernel, Layout, MAX_STRING_BYTES, NodeId, PauseId, SignalId,
    Statement, Value,
};

/// A state, laid out by [`Layout`]. It is *normal* when whatever belongs to an inactive statement
/// is zero or resting. Reactions return normal states, so `==` compares meanings.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct State {
    /// Bit `i` is bit `i % 64` of word `i / 64`.
    pub words: SmallVec<[u64; 2]>,
    /// `None` is an uninitialised value of a strict program.
    pub values: Vec<Option<Value>>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("not a state of this program: {0}")]
pub struct StateError(pub &'static str);

impl State {
    /// The state before the first reaction.
    pub fn initial(kernel: &Kernel) -> State {
        let layout = kernel.layout();
        State {
            words: smallvec![0; layout.bit_count().div_ceil(64)],
            values: layout.holders().iter().map(|holder| holder.resting.clone()).collect(),
        }
    }

    #[inline]
    pub fn bit(&self, index: usize) -> bool {
        self.words[index / 64] >> (index % 64) & 1 == 1
    }

    pub fn set_bit(&mut self, index: usize, value: bool) {
        let word = &mut self.words[index / 64];
        *word = *word & !(1 << (index % 64)) | u64::from(value) << (index % 64);
    }

    pub fn has_started(&self) -> bool {
        self.bit(Layout::STARTED)
    }

    pub fn is_active(&self, pause: PauseId) -> bool {
        self.bit(Layout::pause_bit(pause))
    }

    pub fn active_pauses(&self, kernel: &Kernel) -> impl Iterator<Item = PauseId> + '_ {
        (0..kernel.pause_count() as u32).map(PauseId).filter(|&pause| self.is_active(pause))
    }

    pub fn is_terminated(&self, kernel: &Kernel) -> bool {
        // The pauses' bits come straight after the one that says that it has started.
        let end = 1 + kernel.pause_count();
        self.words[..end.div_ceil(64)].iter().enumerate().all(|(index, word)| {
            let control = u64::MAX >> (64 * (index + 1)).saturating_sub(end);
            word & control == u64::from(index == 0) << Layout::STARTED
        })
    }

    /// How many more times the counter's event must happen: at least 1 while its statement is
    /// active, and 0 otherwise.
    pub fn counter(&self, kernel: &Kernel, counter: CounterId) -> u32 {
        match kernel.layout().counter(counter) {
            CounterHome::Bits { first, width } => {
                (0..width).map(|bit| u32::from(self.bit(first + bit)) << bit).sum()
            }
            CounterHome::Value(index) => match self.values[index] {
                Some(Value::Integer(count)) => count as u32,
                _ => 0,
            },
        }
    }

    pub fn set_counter(&mut self, kernel: &Kernel, counter: CounterId, count: u32) {
        match kernel.layout().counter(counter) {
            CounterHome::Bits { first, width } => {
                (0..width).for_each(|bit| self.set_bit(first + bit, count >> bit & 1 == 1));
            }
            CounterHome::Value(index) => self.values[index] = Some(Value::Integer(count as i32)),
        }
    }

    /// `Sel` of each statement: whether an active pause lies inside it.
    pub fn selection(&self, kernel: &Kernel) -> Vec<bool> {
        let mut selected: Vec<bool> = Vec::with_capacity(kernel.statements().len());
        for (_, statement) in kernel.statements() {
            selected.push(match statement.pause() {
                Some(pause) => self.is_active(pause),
                None => statement.children().any(|child| selected[child.index()]),
            });
        }
        selected
    }

    /// Clears the `pre` bits, counters and values of inactive statements.
    pub fn normalise(&mut self, kernel: &Kernel) {
        let layout = kernel.layout();
        let selected = self.selection(kernel);
        let is_idle = |scope: NodeId| !selected[scope.index()];
        for signal in (0..kernel.signals().len() as u32).map(SignalId) {
            if let Some(bit) =
                layout.pre_bit(signal).filter(|_| is_idle(layout.signal_scope(signal)))
            {
                self.set_bit(bit, false);
            }
        }
        for counter in (0..kernel.counter_count() as u32).map(CounterId) {
            if is_idle(layout.counter_scope(counter)) {
                self.set_counter(kernel, counter, 0);
            }
        }
        for (value, holder) in self.values.iter_mut().zip(layout.holders()) {
            if is_idle(holder.scope) {
                value.clone_from(&holder.resting);
            }
        }
    }

    /// Checks a state from outside: it has the program's shape, is a state of the paper's grammar,
    /// and is normal.
    pub fn check(&self, kernel: &Kernel) -> Result<(), StateError> {
        let require =
            |holds: bool, otherwise| if holds { Ok(()) } else { Err(StateError(otherwise)) };
        let layout = kernel.layout();
        let sized = self.words.len() == layout.bit_count().div_ceil(64)
            && self.values.len() == layout.holders().len()
            && (layout.bit_count()..self.words.len() * 64).all(|bit| !self.bit(bit));
        require(sized, "it has another size")?;
        let typed = self.values.iter().zip(layout.holders()).all(|(value, holder)| match value {
            Some(Value::String(text)) if text.len() > MAX_STRING_BYTES => false,
            Some(value) => value.ty() == holder.ty,
            None => holder.resting.is_none(),
        });
        require(typed, "a value has another type, or is too long")?;

        let selected = self.selection(kernel);
        require(self.has_started() || !selected[kernel.root().index()], "it is active unstarted")?;
        for (node, statement) in kernel.statements().filter(|(node, _)| selected[node.index()]) {
            let active_children = statement.children().filter(|child| selected[child.index()]);
            let exclusive =
                matches!(statement, Statement::Parallel(_)) || active_children.count() <= 1;
            require(exclusive, "two pauses that exclude each other are active")?;
            if let Some(count) = kernel.statement(node).count() {
                let most = match count.amount {
                    Amount::Constant(amount) => amount,
                    Amount::Variable(_) => i32::MAX as u32,
                };
                let in_range = (1..=most).contains(&self.counter(kernel, count.counter));
                require(in_range, "a counter is out of range")?;
            }
        }
        let mut normal = self.clone();
        normal.normalise(kernel);
        require(normal == *self, "an inactive statement holds a value")
    }
}
