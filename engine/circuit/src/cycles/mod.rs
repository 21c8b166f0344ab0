//! Netlist → design: finds the cycles, settles the order of the actions, and leaves three values
//! behind. This is the last pass that the constructive verdict depends on.

mod components;
mod constants;
mod unroll;

pub(crate) use constants::fold_constants;
use rustc_hash::FxHashMap;

use self::components::Components;
use self::unroll::Unrolling;
use crate::design::{Design, Stage};
use crate::literal::{Connectives, Lit};
use crate::netlist::{Netlist, Node, Phase};
use crate::network::Network;
use crate::{
    Action, CycleNode, CycleOperation, Effect, FaultKind, Literal, MAX_CIRCUIT_SIZE, Wire,
};

pub(crate) fn resolve(mut netlist: Netlist, unroll: bool) -> Design {
    let components = ordered_components(&mut netlist);
    let fixed_leaves = netlist.register(netlist.results.next.len()).node();
    let tests = netlist.actions.iter().filter(|action| matches!(action.effect, Effect::Test(_)));
    let cycles: Vec<LocalCycle> = components
        .iter()
        .filter(|component| component.is_cyclic)
        .map(|component| LocalCycle::of(&netlist, component.nodes))
        .collect();
    let mut budget = if unroll { MAX_CIRCUIT_SIZE / 4 } else { 0 };
    let plans: Vec<Option<Unrolling>> =
        cycles.iter().map(|cycle| cycle.unrolling(&mut budget)).collect();
    let worklists = cycles.iter().zip(&plans).filter(|(_, plan)| plan.is_none());
    let result_leaves =
        tests.count() + worklists.map(|(cycle, _)| cycle.nodes.len() + 1).sum::<usize>();

    let mut lowering = Lowering {
        network: Network::new(fixed_leaves + result_leaves),
        images: (0..netlist.nodes.len()).map(Lit::of).collect(),
        stages: Vec::new(),
        next_leaf: fixed_leaves,
        stuck: Lit::FALSE,
    };
    let mut cycles = cycles.into_iter().zip(plans);
    for component in components.iter() {
        if component.is_cyclic {
            let (cycle, plan) = cycles.next().expect("one for each cyclic component");
            lowering.cycle(component.nodes, cycle, plan);
        } else {
            lowering.node(&netlist, component.nodes[0]);
        }
    }

    let Lowering { network, images, stages, stuck, .. } = lowering;
    let mut shared_bits = netlist.shared_bits;
    shared_bits.sort_unstable();
    let is_own =
        |bit: &usize| shared_bits.binary_search_by_key(bit, |&(shared, _)| shared).is_err();
    let registers = (0..netlist.results.next.len()).filter(is_own).collect();
    let mut results = netlist.results;
    results.replace(|lit| lit.through(&images));
    results.faults.push((FaultKind::NonConstructive, stuck));
    let (input_count, derived_bits) = (netlist.input_count, Vec::new());
    let mut design =
        Design { network, input_count, stages, results, registers, shared_bits, derived_bits };
    design.sweep();
    design
}

/// The components in an order of evaluation. A wire that feeds nothing is among them too, since a
/// cycle decides whether the reaction exists even if no output depends on it.
fn ordered_components(netlist: &mut Netlist) -> Components {
    let find = |netlist: &Netlist| {
        let of = |phase: Phase| {
            netlist
                .actions
                .iter()
                .filter(move |action| action.phase == phase)
                .map(|action| action.node)
        };
        let buffers =
            (0..netlist.nodes.len()).filter(|&node| matches!(netlist.nodes[node], Node::Buffer(_)));
        let logic = buffers.chain(netlist.results.lits().map(Lit::node));
        let roots =
            of(Phase::Prologue).chain(of(Phase::Body)).chain(logic).chain(of(Phase::Epilogue));
        Components::find(netlist.nodes.len(), roots, |node, operands| {
            netlist.operands(node, operands)
        })
    };
    let components = find(netlist);
    let mut changed = false;
    for node in components.cyclic_nodes() {
        if let Node::Either { exact, .. } = netlist.nodes[node] {
            netlist.nodes[node] = Node::Buffer(exact);
            changed = true;
        }
    }
    if changed { find(netlist) } else { components }
}

/// A component with its own numbering: its imports, and then its members.
struct LocalCycle {
    nodes: Vec<CycleOperation>,
    /// Nodes of the netlist.
    imports: Vec<usize>,
}

impl LocalCycle {
    fn of(netlist: &Netlist, members: &[usize]) -> LocalCycle {
        let mut imports: Vec<usize> = Vec::new();
        members.iter().for_each(|&member| netlist.operands(member, &mut imports));
        let mut numbers: FxHashMap<usize, usize> =
            members.iter().map(|&member| (member, 0)).collect();
        imports.retain(|&node| numbers.insert(node, 0).is_none());
        numbers.extend(imports.iter().chain(members).copied().zip(0..));

        let local = |lit: Lit| Literal {
            node: CycleNode(numbers[&lit.node()] as u32),
            negated: lit.is_negated(),
        };
        let operations = members.iter().map(|&member| match netlist.nodes[member] {
            Node::And(a, b) => CycleOperation::And(local(a), local(b)),
            Node::Buffer(a) => CycleOperation::And(local(a), local(a)),
            Node::Action(action) => {
                let pending = &netlist.actions[action];
                CycleOperation::Act {
                    action: Action { guard: local(pending.guard), effect: pending.effect.clone() },
                    after: pending.after.iter().map(|&lit| local(lit).node).collect(),
                }
            }
            Node::Leaf | Node::Either { .. } => unreachable!("these lie on no cycle"),
        });
        let imported = (0..imports.len() as u32).map(|index| CycleOperation::Import(Wire(index)));
        LocalCycle { nodes: imported.chain(operations).collect(), imports }
    }

    fn unrolling(&self, budget: &mut usize) -> Option<Unrolling> {
        // Planning takes up to a hundred sweeps, so a plan that fails is paid for too.
        *budget = budget.checked_sub(self.nodes.len() * 4)?;
        let plan = Unrolling::plan(&self.nodes)?;
        *budget = budget.checked_sub(plan.size())?;
        Some(plan)
    }
}

struct Lowering {
    network: Network,
    images: Vec<Lit>,
    stages: Vec<Stage>,
    next_leaf: usize,
    stuck: Lit,
}

impl Lowering {
    fn node(&mut self, netlist: &Netlist, node: usize) {
        let image = |lit: Lit| lit.through(&self.images);
        self.images[node] = match netlist.nodes[node] {
            Node::Leaf => Lit::of(node),
            Node::And(a, b) => self.network.and(image(a), image(b)),
            Node::Buffer(lit) | Node::Either { plain: lit, .. } => image(lit),
            Node::Action(action) => {
                let pending = &netlist.actions[action];
                self.action(Action { guard: image(pending.guard), effect: pending.effect.clone() })
            }
        };
    }

    fn action(&mut self, action: Action<Lit>) -> Lit {
        let guard = action.guard;
        let result = match &action.effect {
            Effect::Assign(assignments) if assignments.is_empty() => return guard,
            Effect::Assign(_) => None,
            Effect::Test(_) => Some(self.take_leaves(1)),
        };
        self.stages.push(Stage::Act { action, result });
        result.map_or(guard, Lit::of)
    }

    fn cycle(&mut self, members: &[usize], cycle: LocalCycle, plan: Option<Unrolling>) {
        let imports: Vec<Lit> = cycle.imports.iter().map(|&node| self.images[node]).collect();
        let (values, stuck) = match plan {
            Some(plan) => plan.build(&mut self.network, &cycle.nodes, &imports),
            None => {
                let first_leaf = self.take_leaves(cycle.nodes.len() + 1);
                let stuck = first_leaf + cycle.nodes.len();
                self.stages.push(Stage::Cycle { nodes: cycle.nodes, imports, first_leaf });
                ((first_leaf..stuck).map(Lit::of).collect(), Lit::of(stuck))
            }
        };
        for (&member, &value) in members.iter().zip(&values[cycle.imports.len()..]) {
            self.images[member] = value;
        }
        self.stuck = self.network.or(self.stuck, stuck);
    }

    fn take_leaves(&mut self, count: usize) -> usize {
        self.next_leaf += count;
        self.next_leaf - count
    }
}
