//! Orders a circuit with data by its branches, and finds the stretches that an empty wire skips.
//!
//! Actions under one guard come together, so that they share one test and one call. The steps under
//! a wire follow it, so that one test can pass over them all.

use std::collections::BTreeSet;
use std::ops::Range;

use lockstep_circuit::{Circuit, CycleOperation, Effect, SlotId, Step, Wire};

use super::implication::{Implications, ROOT};
use crate::data::for_each_slot;

/// A stretch with fewer guards is not worth a test of its own.
const FEWEST_GUARDS: usize = 3;

/// Steps that do nothing, and set only false wires, where `head` is false.
pub(super) struct Stretch {
    pub head: Wire,
    pub steps: Range<usize>,
}

pub(super) fn for_each_operand(step: &Step, mut visit: impl FnMut(Wire)) {
    match step {
        Step::Gate(gate) => gate.inputs.into_iter().for_each(visit),
        Step::Act { action, .. } => visit(action.guard),
        Step::Cycle(cycle) => cycle.nodes.iter().for_each(|node| {
            if let CycleOperation::Import(wire) = node {
                visit(*wire);
            }
        }),
    }
}

/// Calls `visit` with each slot, and whether it is written.
fn for_each_access(effect: &Effect, visit: &mut impl FnMut(SlotId, bool)) {
    match effect {
        Effect::Test(formula) => for_each_slot(formula, &mut |slot| visit(slot, false)),
        Effect::Assign(assignments) => assignments.iter().for_each(|(to, formula)| {
            for_each_slot(formula, &mut |slot| visit(slot, false));
            visit(*to, true);
        }),
    }
}

/// For each step, those that must follow it: they read its wires, or share a slot that one writes.
fn followers(circuit: &Circuit) -> Vec<Vec<u32>> {
    let mut followers = vec![Vec::new(); circuit.steps.len()];
    let mut sources: Vec<Option<u32>> = vec![None; circuit.wire_count];
    let mut slots: Vec<(Option<u32>, Vec<u32>)> = vec![Default::default(); circuit.slots.len()];
    for (index, step) in (0..).zip(&circuit.steps) {
        let mut follow = |earlier: u32| {
            if earlier != index {
                followers[earlier as usize].push(index);
            }
        };
        for_each_operand(step, |wire| sources[wire.index()].into_iter().for_each(&mut follow));
        let mut access = |slot: SlotId, writes: bool| {
            let (writer, readers) = &mut slots[slot.index()];
            writer.iter().copied().for_each(&mut follow);
            if writes {
                readers.drain(..).for_each(&mut follow);
                *writer = Some(index);
            } else {
                readers.push(index);
            }
        };
        let mut set = |wire: &Wire| sources[wire.index()] = Some(index);
        match step {
            Step::Gate(gate) => set(&gate.output),
            Step::Act { action, result } => {
                for_each_access(&action.effect, &mut access);
                result.iter().for_each(set);
            }
            Step::Cycle(cycle) => {
                for node in &cycle.nodes {
                    if let CycleOperation::Act { action, .. } = node {
                        for_each_access(&action.effect, &mut access);
                    }
                }
                cycle.exports.iter().map(|(wire, _)| wire).chain([&cycle.stuck]).for_each(set);
            }
        }
    }
    followers
}

/// Takes next a step that is ready, from as near to the last one in the tree as there is any.
pub(super) fn order<'a>(circuit: &'a Circuit, tree: &Implications) -> Vec<&'a Step> {
    let followers = followers(circuit);
    let mut awaited = vec![0u32; followers.len()];
    followers.iter().flatten().for_each(|&follower| awaited[follower as usize] += 1);
    let key = |index: u32| {
        let step = &circuit.steps[index as usize];
        // Assignments first: a test or a gate would end their run.
        let rank = match step {
            Step::Act { action, .. } => u8::from(matches!(action.effect, Effect::Test(_))),
            _ => 2,
        };
        (tree.subtree(tree.scope(step)).start, rank, index)
    };
    let free = (0..).zip(&awaited).filter(|(_, awaited)| **awaited == 0);
    let mut ready: BTreeSet<_> = free.map(|(index, _)| key(index)).collect();

    let (mut steps, mut scope) = (Vec::with_capacity(followers.len()), ROOT);
    while !ready.is_empty() {
        let Range { start, end } = tree.subtree(scope);
        let Some(&next @ (_, _, index)) = ready.range((start, 0, 0)..(end, 0, 0)).next() else {
            scope = tree.parent(scope);
            continue;
        };
        ready.remove(&next);
        let step = &circuit.steps[index as usize];
        steps.push(step);
        scope = tree.scope(step);
        for &follower in &followers[index as usize] {
            awaited[follower as usize] -= 1;
            if awaited[follower as usize] == 0 {
                ready.insert(key(follower));
            }
        }
    }
    steps
}

/// Appends the stretches within `within`, all of whose steps lie under `outer`. They nest, and one
/// comes before those inside it.
pub(super) fn find_stretches(
    (steps, tree): (&[&Step], &Implications),
    outer: Wire,
    within: Range<usize>,
    found: &mut Vec<Stretch>,
) {
    let mut start = within.start;
    while start < within.end {
        let (mut head, mut end) = (tree.scope(steps[start]), start + 1);
        let mut branch = head;
        while branch != outer && tree.parent(branch) != outer {
            branch = tree.parent(branch);
        }
        while branch != outer && end < within.end && tree.contains(branch, tree.scope(steps[end])) {
            head = tree.common_ancestor(head, tree.scope(steps[end]));
            end += 1;
        }
        let actions = steps[start..end].iter().filter(|step| matches!(step, Step::Act { .. }));
        let mut guards: Vec<Wire> = actions.map(|step| tree.scope(step)).collect();
        guards.dedup();
        if guards.len() >= FEWEST_GUARDS {
            found.push(Stretch { head, steps: start..end });
            find_stretches((steps, tree), head, start..end, found);
        }
        start = end;
    }
}
