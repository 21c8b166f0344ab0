//! A circuit while it is optimised: acyclic logic around a fixed sequence of effects.
//!
//! The order of the effects was settled on the three-valued netlist. From here on logic may be
//! rewritten by any Boolean law, as long as no effect comes to depend on a later one.

use crate::literal::Lit;
use crate::netlist::Results;
use crate::network::{Lut, Network};
use crate::{Action, CycleOperation};

/// Something that is not a gate. What it yields enters the network as leaves.
#[derive(Clone, Debug)]
pub(crate) enum Stage {
    /// A test has a result, which implies its guard.
    Act { action: Action<Lit>, result: Option<usize> },
    /// `Import(Wire(i))` stands for `imports[i]`. Node `i` is leaf `first_leaf + i`, and the leaf
    /// after the last says that the cycle is stuck.
    Cycle { nodes: Vec<CycleOperation>, imports: Vec<Lit>, first_leaf: usize },
}

/// The network's leaves are the constant, the inputs, the canonical bits, and the stages' results.
#[derive(Clone, Debug, Default)]
pub(crate) struct Design {
    pub network: Network,
    pub input_count: usize,
    pub stages: Vec<Stage>,
    /// `results.next` has an entry for each canonical bit.
    pub results: Results,
    /// The canonical bits that have a register, in rising order.
    pub registers: Vec<usize>,
    /// Counter bits that are kept in the register of another, with that other.
    pub shared_bits: Vec<(usize, usize)>,
    /// Each other bit, as a function of bits that have a register or come later in this list.
    pub derived_bits: Vec<(usize, Lut)>,
}

impl Stage {
    pub fn operands(&self) -> &[Lit] {
        match self {
            Stage::Act { action, .. } => std::slice::from_ref(&action.guard),
            Stage::Cycle { imports, .. } => imports,
        }
    }

    pub fn leaves(&self) -> std::ops::Range<usize> {
        match self {
            Stage::Act { result, .. } => result.map_or(0..0, |leaf| leaf..leaf + 1),
            Stage::Cycle { nodes, first_leaf, .. } => *first_leaf..first_leaf + nodes.len() + 1,
        }
    }

    fn operands_mut(&mut self) -> &mut [Lit] {
        match self {
            Stage::Act { action, .. } => std::slice::from_mut(&mut action.guard),
            Stage::Cycle { imports, .. } => imports,
        }
    }
}

impl Design {
    pub fn bit_leaf(&self, bit: usize) -> usize {
        1 + self.input_count + bit
    }

    pub fn roots(&self) -> impl Iterator<Item = Lit> + '_ {
        self.stages
            .iter()
            .flat_map(|stage| stage.operands().iter().copied())
            .chain(self.results.lits())
    }

    /// Each test's leaf and guard, in order.
    pub fn tests(&self) -> impl Iterator<Item = (usize, Lit)> + '_ {
        self.stages.iter().filter_map(|stage| match stage {
            Stage::Act { action, result } => Some(((*result)?, action.guard)),
            Stage::Cycle { .. } => None,
        })
    }

    /// How many roots and gates read each node.
    pub fn reference_counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.network.nodes().len()];
        let inputs = self.network.nodes().iter().flat_map(|lut| lut.nodes());
        inputs.chain(self.roots().map(Lit::node)).for_each(|node| counts[node] += 1);
        counts
    }

    /// Drops what no root needs.
    pub fn sweep(&mut self) {
        let nodes = self.network.nodes().to_vec();
        self.rebuild(&nodes);
    }

    /// Builds the network anew, each gate and derived bit being defined by its entry in
    /// `definitions`, in any acyclic way. Constants fold, equal gates merge, and the gates come in
    /// the order in which the stages and then the results first need them.
    pub fn rebuild(&mut self, definitions: &[Lut]) {
        self.copy_from(definitions);
        // Folding can orphan gates that were copied before it happened.
        if self.reference_counts()[self.network.gates()].contains(&0) {
            self.sweep();
        }
    }

    fn copy_from(&mut self, definitions: &[Lut]) {
        let leaf_count = self.network.leaf_count();
        let mut copier = Copier {
            definitions,
            network: Network::new(leaf_count),
            images: (0..definitions.len())
                .map(|node| (node < leaf_count).then(|| Lit::of(node)))
                .collect(),
            pending: Vec::new(),
        };
        for &(bit, _) in &self.derived_bits {
            copier.images[self.bit_leaf(bit)] = None;
        }
        self.stages.retain_mut(|stage| {
            stage.operands_mut().iter_mut().for_each(|lit| *lit = copier.image(*lit));
            let never_runs =
                matches!(stage, Stage::Act { action, .. } if action.guard == Lit::FALSE);
            if never_runs {
                copier.images[stage.leaves()].fill(Some(Lit::FALSE));
            }
            !never_runs
        });
        self.results.replace(|lit| copier.image(lit));
        self.network = copier.network;
    }
}

struct Copier<'a> {
    definitions: &'a [Lut],
    network: Network,
    images: Vec<Option<Lit>>,
    pending: Vec<usize>,
}

impl Copier<'_> {
    fn image(&mut self, lit: Lit) -> Lit {
        self.pending.push(lit.node());
        while let Some(&node) = self.pending.last() {
            if self.images[node].is_none() {
                let lut = self.definitions[node];
                if let Some(missing) = lut.nodes().find(|&input| self.images[input].is_none()) {
                    self.pending.push(missing);
                    continue;
                }
                let arguments =
                    lut.inputs.map(|input| self.images[input as usize].unwrap_or(Lit::FALSE));
                self.images[node] = Some(self.network.gate(lut.table, arguments));
            }
            self.pending.pop();
        }
        self.images[lit.node()].expect("it was just copied").negated_if(lit.is_negated())
    }
}
