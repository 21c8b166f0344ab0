//! Replaces each wire that is constant in three-valued logic by that constant, which opens the
//! cycles that run through signals that are never emitted and code that is never reached.

use crate::literal::Lit;
use crate::netlist::{Netlist, Node};

/// A constant crosses one forward reference in each sweep. Stopping early only misses some.
const MAX_SWEEPS: usize = 8;

pub(crate) fn fold_constants(netlist: &mut Netlist) {
    let mut values: Vec<Option<bool>> = vec![None; netlist.nodes.len()];
    values[0] = Some(false);
    for _ in 0..MAX_SWEEPS {
        let mut changed = false;
        for node in 0..netlist.nodes.len() {
            if values[node].is_some() {
                continue;
            }
            let value = |lit: Lit| values[lit.node()].map(|value| value != lit.is_negated());
            values[node] = match netlist.nodes[node] {
                Node::Leaf => None,
                Node::Buffer(lit) | Node::Either { exact: lit, .. } => value(lit),
                Node::Action(action) => value(netlist.actions[action].guard).filter(|&runs| !runs),
                Node::And(a, b) => match (value(a), value(b)) {
                    (Some(false), _) | (_, Some(false)) => Some(false),
                    (a, b) => a.and(b),
                },
            };
            if let Some(value) = values[node] {
                netlist.nodes[node] = Node::Buffer(Lit::FALSE.negated_if(value));
                changed = true;
            }
        }
        if !changed {
            break;
        }
    }
}
