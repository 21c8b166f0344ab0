//! Where each part of a program's state lies in a [`State`](crate::State).
//!
//! The bits are: *started*; one for each pause; one for each signal under a `pre`; then each
//! constant counter, lowest bit first. The values are those of the valued signals, the variables,
//! and the counters with a computed amount. Stored states depend on this order.

use crate::term::Term;
use crate::{
    Amount, CounterId, NodeId, PauseId, SignalId, Statement, Test, Type, Value, VariableId,
};

/// What a value of the state belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    Signal(SignalId),
    Variable(VariableId),
    Counter(CounterId),
}

/// One value of the state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Holder {
    pub owner: Owner,
    pub ty: Type,
    /// The value means something while this statement is active.
    pub scope: NodeId,
    /// What is held at all other times: an interface signal's initial value, or else zero, or
    /// `None` (uninitialised) in a strict program.
    pub resting: Option<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CounterHome {
    Bits { first: usize, width: usize },
    Value(usize),
}

#[derive(Clone, Debug, Default)]
pub struct Layout {
    bit_count: usize,
    pre_bits: Vec<Option<usize>>,
    signal_scopes: Vec<NodeId>,
    counters: Vec<(NodeId, CounterHome)>,
    signal_values: Vec<Option<usize>>,
    first_variable: usize,
    holders: Vec<Holder>,
}

impl Layout {
    /// The bit that is clear only before the first reaction.
    pub const STARTED: usize = 0;

    pub const fn pause_bit(pause: PauseId) -> usize {
        1 + pause.index()
    }

    pub fn bit_count(&self) -> usize {
        self.bit_count
    }

    /// The bit with the signal's previous status, if the program tests that.
    pub fn pre_bit(&self, signal: SignalId) -> Option<usize> {
        self.pre_bits[signal.index()]
    }

    /// The signal's declaration, or the root for an interface signal.
    pub fn signal_scope(&self, signal: SignalId) -> NodeId {
        self.signal_scopes[signal.index()]
    }

    pub fn counter(&self, counter: CounterId) -> CounterHome {
        self.counters[counter.index()].1
    }

    /// The `Abort` or `Repeat` that owns the counter.
    pub fn counter_scope(&self, counter: CounterId) -> NodeId {
        self.counters[counter.index()].0
    }

    pub fn holders(&self) -> &[Holder] {
        &self.holders
    }

    /// The index of a valued signal's value.
    pub fn signal_value(&self, signal: SignalId) -> Option<usize> {
        self.signal_values[signal.index()]
    }

    /// The index of a variable's value.
    pub fn variable_value(&self, variable: VariableId) -> usize {
        self.first_variable + variable.index()
    }

    pub(crate) fn of(term: &Term) -> Layout {
        let root = NodeId(term.statements.len() as u32 - 1);
        let mut signal_scopes = vec![root; term.signals.len()];
        let mut variable_scopes = vec![root; term.variables.len()];
        let mut counts = vec![(root, Amount::Constant(1)); term.counters as usize];
        let mut under_pre = vec![false; term.signals.len()];
        for (node, statement) in (0..).map(NodeId).zip(&term.statements) {
            match statement {
                Statement::Signal { signal, .. } => signal_scopes[signal.index()] = node,
                Statement::Var { variable, .. } => variable_scopes[variable.index()] = node,
                _ => {}
            }
            if let Some(count) = statement.count() {
                counts[count.counter.index()] = (node, count.amount);
            }
            if let Some(test) = statement.test() {
                test.for_each_leaf(&mut |leaf| {
                    if let Test::Pre { signal, .. } = leaf {
                        under_pre[signal.index()] = true;
                    }
                });
            }
        }

        let mut layout = Layout { bit_count: 1 + term.pauses as usize, ..Layout::default() };
        let unset = |ty: Type| (!term.strict).then(|| ty.zero());
        for (id, signal) in (0..).map(SignalId).zip(&term.signals) {
            let pre_bit = under_pre[id.index()].then(|| layout.add_bits(1));
            let value = signal.ty.map(|ty| {
                let resting = signal.initial.clone().or_else(|| unset(ty));
                layout.add_value(Owner::Signal(id), ty, signal_scopes[id.index()], resting)
            });
            layout.pre_bits.push(pre_bit);
            layout.signal_values.push(value);
        }
        layout.first_variable = layout.holders.len();
        for (id, variable) in (0..).map(VariableId).zip(&term.variables) {
            let scope = variable_scopes[id.index()];
            layout.add_value(Owner::Variable(id), variable.ty, scope, unset(variable.ty));
        }
        for (id, (scope, amount)) in (0..).map(CounterId).zip(counts) {
            let home = match amount {
                Amount::Constant(amount) => {
                    let width = amount.ilog2() as usize + 1;
                    CounterHome::Bits { first: layout.add_bits(width), width }
                }
                Amount::Variable(_) => {
                    let zero = Some(Value::Integer(0));
                    CounterHome::Value(layout.add_value(
                        Owner::Counter(id),
                        Type::Integer,
                        scope,
                        zero,
                    ))
                }
            };
            layout.counters.push((scope, home));
        }
        layout.signal_scopes = signal_scopes;
        layout
    }

    fn add_bits(&mut self, width: usize) -> usize {
        self.bit_count += width;
        self.bit_count - width
    }

    fn add_value(
        &mut self,
        owner: Owner,
        ty: Type,
        scope: NodeId,
        resting: Option<Value>,
    ) -> usize {
        self.holders.push(Holder { owner, ty, scope, resting });
        self.holders.len() - 1
    }
}
