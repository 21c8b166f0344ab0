//! The translation's output: a graph in three-valued logic, which may have cycles.
//!
//! A wire here is known exactly when the constructive semantics knows it. So the graph is only
//! simplified by laws that hold in three values; `x ∧ ¬x = 0` is not one of them.

use rustc_hash::FxHashMap;

use crate::literal::{Connectives, Lit};
use crate::{Effect, FaultKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Node {
    /// The constant, an input or a register.
    Leaf,
    And(Lit, Lit),
    /// A wire that was read before it was defined, such as a signal.
    Buffer(Lit),
    /// Two forms of one wire, equal whenever the reaction exists. `exact` is known when the
    /// semantics knows it; `plain` is smaller, and serves off the cycles.
    Either {
        exact: Lit,
        plain: Lit,
    },
    /// The result of an entry of [`Netlist::actions`].
    Action(usize),
}

/// Static schedules run the phases in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Phase {
    /// Depends on inputs and registers alone.
    Prologue,
    Body,
    /// Only actions of this phase depend on it.
    Epilogue,
}

#[derive(Clone, Debug)]
pub(crate) struct PendingAction {
    pub phase: Phase,
    pub node: usize,
    pub guard: Lit,
    /// These are known, true or false, before it runs.
    pub after: Vec<Lit>,
    pub effect: Effect,
}

/// What is read from a graph once a reaction is over.
#[derive(Clone, Debug, Default)]
pub(crate) struct Results {
    pub outputs: Vec<Lit>,
    /// One for each register.
    pub next: Vec<Lit>,
    pub faults: Vec<(FaultKind, Lit)>,
    pub probes: Vec<(lockstep_kernel::NodeId, Lit)>,
}

/// Its nodes are the constant, the inputs, one register for each canonical bit, and then the rest.
#[derive(Debug)]
pub(crate) struct Netlist {
    pub input_count: usize,
    pub nodes: Vec<Node>,
    pub actions: Vec<PendingAction>,
    pub results: Results,
    /// Canonical bits that are kept in the register of another, with that other.
    pub shared_bits: Vec<(usize, usize)>,
    ands: FxHashMap<(Lit, Lit), Lit>,
}

impl Results {
    pub fn lits(&self) -> impl Iterator<Item = Lit> + '_ {
        let faults = self.faults.iter().map(|(_, lit)| lit);
        let probes = self.probes.iter().map(|(_, lit)| lit);
        self.outputs.iter().chain(&self.next).chain(faults).chain(probes).copied()
    }

    pub fn replace(&mut self, mut image: impl FnMut(Lit) -> Lit) {
        let faults = self.faults.iter_mut().map(|(_, lit)| lit);
        let probes = self.probes.iter_mut().map(|(_, lit)| lit);
        for lit in self.outputs.iter_mut().chain(&mut self.next).chain(faults).chain(probes) {
            *lit = image(*lit);
        }
    }
}

impl Netlist {
    pub fn new(input_count: usize, register_count: usize) -> Netlist {
        Netlist {
            input_count,
            nodes: vec![Node::Leaf; 1 + input_count + register_count],
            actions: Vec::new(),
            results: Results::default(),
            shared_bits: Vec::new(),
            ands: FxHashMap::default(),
        }
    }

    pub fn input(&self, index: usize) -> Lit {
        Lit::of(1 + index)
    }

    pub fn register(&self, bit: usize) -> Lit {
        Lit::of(1 + self.input_count + bit)
    }

    /// A wire to [`define`](Netlist::define) later.
    pub fn forward(&mut self) -> Lit {
        self.push(Node::Buffer(Lit::FALSE))
    }

    pub fn define(&mut self, forward: Lit, value: Lit) {
        self.nodes[forward.node()] = Node::Buffer(value);
    }

    pub fn either(&mut self, exact: Lit, plain: Lit) -> Lit {
        if exact == plain || exact.node() == 0 {
            exact
        } else {
            self.push(Node::Either { exact, plain })
        }
    }

    pub fn act(&mut self, phase: Phase, guard: Lit, after: Vec<Lit>, effect: Effect) -> Lit {
        if guard == Lit::FALSE {
            return Lit::FALSE;
        }
        self.actions.push(PendingAction { phase, node: self.nodes.len(), guard, after, effect });
        self.push(Node::Action(self.actions.len() - 1))
    }

    /// A wire that becomes true when all of `after` are known.
    pub fn barrier(&mut self, after: Vec<Lit>) -> Lit {
        self.act(Phase::Body, Lit::TRUE, after, Effect::Assign(Vec::new()))
    }

    pub fn extend_barrier(&mut self, barrier: Lit, after: impl IntoIterator<Item = Lit>) {
        let Node::Action(action) = self.nodes[barrier.node()] else {
            unreachable!("a barrier is an action");
        };
        self.actions[action].after.extend(after);
    }

    /// Adds the nodes that `node` depends on to `operands`.
    pub fn operands(&self, node: usize, operands: &mut Vec<usize>) {
        match self.nodes[node] {
            Node::Leaf => {}
            Node::And(a, b) | Node::Either { exact: a, plain: b } => {
                operands.extend([a.node(), b.node()])
            }
            Node::Buffer(a) => operands.push(a.node()),
            Node::Action(action) => {
                let action = &self.actions[action];
                operands.extend(action.after.iter().chain([&action.guard]).map(|lit| lit.node()));
            }
        }
    }

    fn push(&mut self, node: Node) -> Lit {
        self.nodes.push(node);
        Lit::of(self.nodes.len() - 1)
    }
}

impl Connectives for Netlist {
    fn and(&mut self, a: Lit, b: Lit) -> Lit {
        let (a, b) = (a.min(b), a.max(b));
        if a == Lit::FALSE || a == b {
            return a;
        }
        if a == Lit::TRUE {
            return b;
        }
        *self.ands.entry((a, b)).or_insert_with(|| {
            self.nodes.push(Node::And(a, b));
            Lit::of(self.nodes.len() - 1)
        })
    }
}
