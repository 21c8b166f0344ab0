//! Shortens a run of assignments under one guard: constants flow forward, and a value that is
//! overwritten before it is read is not computed.

use std::collections::{HashMap, HashSet};

use lockstep_circuit::{Effect, Formula, SlotId};
use lockstep_kernel::{BinaryOperator, Value, recurse};

/// The assignments of `effects`, and the test that may end them.
pub(super) fn simplify(effects: &[&Effect]) -> (Vec<(SlotId, Formula)>, Option<Formula>) {
    let (mut assignments, mut test) = (Vec::new(), None);
    let mut constants = HashMap::new();
    for effect in effects {
        assert!(test.is_none(), "a test comes last");
        match effect {
            Effect::Test(formula) => test = Some(fold(formula, &constants)),
            Effect::Assign(written) => written.iter().for_each(|(slot, formula)| {
                let formula = fold(formula, &constants);
                match &formula {
                    Formula::Literal(value) => constants.insert(*slot, value.clone()),
                    _ => constants.remove(slot),
                };
                assignments.push((*slot, formula));
            }),
        }
    }

    let mut overwritten = HashSet::new();
    assignments.reverse();
    assignments.retain(|(slot, formula)| {
        let is_needed = overwritten.insert(*slot) || may_fail(formula);
        if is_needed {
            for_each_slot(formula, &mut |read| _ = overwritten.remove(&read));
        }
        is_needed
    });
    assignments.reverse();
    (assignments, test)
}

pub(crate) fn for_each_slot(formula: &Formula, visit: &mut impl FnMut(SlotId)) {
    match formula {
        Formula::Literal(_) => {}
        Formula::Slot(slot) => visit(*slot),
        Formula::Unary(_, operand) => recurse(|| for_each_slot(operand, visit)),
        Formula::Binary(_, left, right) => recurse(|| {
            for_each_slot(left, visit);
            for_each_slot(right, visit);
        }),
    }
}

fn may_fail(formula: &Formula) -> bool {
    match formula {
        Formula::Literal(_) | Formula::Slot(_) => false,
        Formula::Binary(BinaryOperator::Divide | BinaryOperator::Modulo, ..) => true,
        Formula::Unary(_, operand) => recurse(|| may_fail(operand)),
        Formula::Binary(_, left, right) => recurse(|| may_fail(left) || may_fail(right)),
    }
}

/// A division by zero stays, to fail where it runs.
fn fold(formula: &Formula, constants: &HashMap<SlotId, Value>) -> Formula {
    let inner = |operand| recurse(|| fold(operand, constants));
    match formula {
        Formula::Slot(slot) if constants.contains_key(slot) => {
            Formula::Literal(constants[slot].clone())
        }
        Formula::Literal(_) | Formula::Slot(_) => formula.clone(),
        Formula::Unary(operator, operand) => match inner(operand) {
            Formula::Literal(value) => Formula::Literal(operator.apply(&value)),
            operand => Formula::Unary(*operator, Box::new(operand)),
        },
        Formula::Binary(operator, left, right) => match (inner(left), inner(right)) {
            (Formula::Literal(a), Formula::Literal(b))
                if let Some(value) = operator.apply(&a, &b) =>
            {
                Formula::Literal(value)
            }
            (left, right) => Formula::Binary(*operator, Box::new(left), Box::new(right)),
        },
    }
}
