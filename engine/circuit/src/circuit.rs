//! A scheduled circuit: all that the runtime needs to compute a reaction.

use lockstep_kernel::Type;

use crate::{Action, SlotId, StateMap};

/// One bit for each lane, written once in each reaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Wire(pub u32);

impl Wire {
    pub const FALSE: Wire = Wire(0);
    pub const TRUE: Wire = Wire(1);

    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// Any function of three wires. A gate that needs fewer has [`Wire::FALSE`] in its last places, and
/// a table that does not depend on them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gate {
    pub output: Wire,
    pub inputs: [Wire; 3],
    /// With inputs `[a, b, c]`, the output is bit `4a + 2b + c`, as for `vpternlog`.
    pub table: u8,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    Gate(Gate),
    /// `result` is `None` where nothing reads it.
    Act {
        action: Action<Wire>,
        result: Option<Wire>,
    },
    Cycle(Cycle),
}

/// A strongly connected component, evaluated in three values.
///
/// Every node starts unknown, and is evaluated until no lane changes. `nodes` is in a good order for
/// that: most operands come before their readers. A lane in which any node stays unknown is not
/// constructive, and its exports may be anything.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cycle {
    pub nodes: Vec<CycleOperation>,
    /// Each wire is set to the final value of a node.
    pub exports: Vec<(Wire, CycleNode)>,
    /// Set to true in the lanes where a node stays unknown.
    pub stuck: Wire,
}

/// An index into [`Cycle::nodes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CycleNode(pub u32);

/// A node of a cycle, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Literal {
    pub node: CycleNode,
    pub negated: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CycleOperation {
    /// A wire that was set before the cycle. It is always known.
    Import(Wire),
    /// True when both are true; false when either is false.
    And(Literal, Literal),
    /// False where the guard is false. Where the guard is true and all of `after` are known, the
    /// action runs, exactly once in each such lane, and the node takes its result.
    Act { action: Action<Literal>, after: Vec<CycleNode> },
}

/// An input or an output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Port {
    pub present: Wire,
    /// A valued input is put in this slot before the reaction, which does not write it. A valued
    /// output is read from it afterwards. In a lane where the signal is absent it may hold anything.
    pub value: Option<SlotId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    BrokenRelation,
    NonConstructive,
    EmittedTwice,
    Uninitialised,
}

/// A reaction sets the input and register wires, runs `steps` in order, and reads the outputs and
/// `next`. Wires are numbered: the two constants, the inputs, the registers, then the rest. Any wire
/// can be named anywhere, so two outputs may share one, and an output may be an input or a constant.
///
/// A lane *fails* if a fault wire is true or an action divides by zero. Its outputs, registers and
/// slots then mean nothing, and it is up to the caller to put the earlier state back.
#[derive(Clone, Debug)]
pub struct Circuit {
    pub wire_count: usize,
    /// In the order of `Kernel::inputs`.
    pub inputs: Vec<Port>,
    /// In the order of `Kernel::outputs`.
    pub outputs: Vec<Port>,
    /// The next value of each register. All are false in the initial state.
    pub next: Vec<Wire>,
    /// The type of each slot. Those that [`StateMap::values`] names carry over to the next
    /// reaction. The others are written before their value matters.
    pub slots: Vec<Type>,
    pub steps: Vec<Step>,
    /// Empty if no reaction can fail other than by a division.
    pub faults: Vec<(FaultKind, Wire)>,
    /// If asked for: each pause or `emit`, with a wire that is true when control reaches it.
    pub probes: Vec<(lockstep_kernel::NodeId, Wire)>,
    pub state_map: StateMap,
}

impl Circuit {
    /// The wire that holds a register's value during the reaction.
    pub fn register(&self, index: usize) -> Wire {
        Wire((2 + self.inputs.len() + index) as u32)
    }

    pub fn gate_count(&self) -> usize {
        let size = |step: &Step| match step {
            Step::Gate(_) => 1,
            Step::Act { .. } => 0,
            Step::Cycle(cycle) => {
                cycle.nodes.iter().filter(|node| matches!(node, CycleOperation::And(..))).count()
            }
        };
        self.steps.iter().map(size).sum()
    }
}

impl Gate {
    /// The output for 64 lanes.
    #[inline]
    pub fn apply(&self, inputs: [u64; 3]) -> u64 {
        crate::network::apply(self.table, inputs)
    }
}
