//! What an active statement carries from one instant to the next, and its place in a [`State`].

use lockstep_kernel::{Event, Failure, Kernel, Layout, NodeId, SignalId, State, Statement, Value};

/// Each field is zero where the statement has no use for it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Memory {
    /// The counter of an `abort` or a `repeat`.
    pub count: u32,
    /// The last status of a declared signal, if the program tests that.
    pub pre: bool,
    /// The value of a declared signal or variable.
    pub value: Option<Value>,
}

impl Memory {
    pub(crate) fn counting(count: u32) -> Memory {
        Memory { count, ..Memory::default() }
    }

    pub(crate) fn holding(value: Option<Value>) -> Memory {
        Memory { value, ..Memory::default() }
    }

    /// What a signal carries on from an instant in which it had this status and value.
    pub(crate) fn of_signal(
        kernel: &Kernel,
        signal: SignalId,
        present: bool,
        value: Option<Value>,
    ) -> Memory {
        Memory { count: 0, pre: present && kernel.layout().pre_bit(signal).is_some(), value }
    }

    pub(crate) fn load(kernel: &Kernel, state: &State, node: NodeId) -> Memory {
        match kernel.statement(node) {
            Statement::Signal { signal, .. } => Memory::load_signal(kernel, state, *signal),
            Statement::Var { variable, .. } => {
                Memory::holding(state.values[kernel.layout().variable_value(*variable)].clone())
            }
            other => {
                Memory::counting(other.count().map_or(0, |c| state.counter(kernel, c.counter)))
            }
        }
    }

    pub(crate) fn load_signal(kernel: &Kernel, state: &State, signal: SignalId) -> Memory {
        let layout = kernel.layout();
        Memory {
            count: 0,
            pre: layout.pre_bit(signal).is_some_and(|bit| state.bit(bit)),
            value: layout.signal_value(signal).and_then(|index| state.values[index].clone()),
        }
    }

    /// Records that the statement is active, with this memory.
    pub(crate) fn store(self, kernel: &Kernel, state: &mut State, node: NodeId) {
        let statement = kernel.statement(node);
        if let Some(pause) = statement.pause() {
            state.set_bit(Layout::pause_bit(pause), true);
        } else if let Some(count) = statement.count() {
            state.set_counter(kernel, count.counter, self.count);
        } else if let Statement::Signal { signal, .. } = statement {
            self.store_signal(kernel, state, *signal);
        } else if let Statement::Var { variable, .. } = statement {
            state.values[kernel.layout().variable_value(*variable)] = self.value;
        }
    }

    pub(crate) fn store_signal(self, kernel: &Kernel, state: &mut State, signal: SignalId) {
        if let Some(bit) = kernel.layout().pre_bit(signal) {
            state.set_bit(bit, self.pre);
        }
        if let Some(index) = kernel.layout().signal_value(signal) {
            state.values[index] = self.value;
        }
    }
}

/// The state of a terminated program. Every other next state is this one, with more stored in it.
pub(crate) fn terminated(kernel: &Kernel) -> State {
    let mut state = State::initial(kernel);
    state.set_bit(Layout::STARTED, true);
    state
}

/// The signals that act as if declared around the whole program.
pub(crate) fn interface(kernel: &Kernel) -> impl Iterator<Item = SignalId> {
    let outputs = kernel.outputs().iter().filter(|&&signal| !kernel.signal(signal).kind.is_input());
    kernel.inputs().iter().chain(outputs).copied()
}

/// The event's entry for a signal, if it is received.
pub(crate) fn received(event: &Event, signal: SignalId) -> Option<&Option<Value>> {
    let index = event.binary_search_by_key(&signal, |(id, _)| *id).ok()?;
    Some(&event[index].1)
}

pub(crate) fn check_relations(kernel: &Kernel, event: &Event) -> Result<(), Failure> {
    let is_received = |signal| received(event, signal).is_some();
    let broken = kernel.relations().iter().position(|relation| !relation.holds(is_received));
    broken.map_or(Ok(()), |index| Err(Failure::BrokenRelation(index)))
}
