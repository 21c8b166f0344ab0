//! What goes into one reaction, and what comes out.

use serde::{Deserialize, Serialize};

use crate::{Kernel, NodeId, RelationRule, SignalId, Span, State, Value};

/// The interface signals that are present in one instant, by rising id, each with a value exactly
/// if it has a type.
pub type Event = Vec<(SignalId, Option<Value>)>;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reaction<Outputs = Event> {
    /// Empty in every instant after the one in which the program terminated.
    pub outputs: Outputs,
    pub next: State,
}

/// Why an instant has no reaction. Relations are checked first, also after termination. A data
/// fault that constructive execution reaches comes before being stuck elsewhere.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Failure {
    /// The index of the relation in [`Kernel::relations`].
    BrokenRelation(usize),
    NonConstructive {
        /// The signals whose status or value stayed unknown.
        unknown: Vec<SignalId>,
        waiting: Vec<Wait>,
    },
    DivisionByZero(NodeId),
    /// `first` is `None` where the signal was received.
    EmittedTwice {
        signal: SignalId,
        first: Option<NodeId>,
        second: NodeId,
    },
    /// `name` is spelled as it is read: `x` or `?S`.
    Uninitialised {
        name: String,
        reader: NodeId,
    },
}

/// A statement that control reached and could not pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Wait {
    pub node: NodeId,
    pub signal: SignalId,
    /// It waits for `?S`, not for the status.
    pub on_value: bool,
}

impl Failure {
    /// The stable name of this kind of failure, in traces and in the API.
    pub fn code(&self) -> &'static str {
        match self {
            Failure::BrokenRelation(_) => "broken-relation",
            Failure::NonConstructive { .. } => "non-constructive",
            Failure::DivisionByZero(_) => "division-by-zero",
            Failure::EmittedTwice { .. } => "emitted-twice",
            Failure::Uninitialised { .. } => "uninitialised",
        }
    }

    /// The places in the source that the message names.
    pub fn spans(&self, kernel: &Kernel) -> Vec<Span> {
        let nodes: Vec<NodeId> = match self {
            Failure::BrokenRelation(index) => return vec![kernel.relations()[*index].span],
            Failure::NonConstructive { waiting, .. } => {
                waiting.iter().map(|wait| wait.node).collect()
            }
            Failure::DivisionByZero(node) | Failure::Uninitialised { reader: node, .. } => {
                vec![*node]
            }
            Failure::EmittedTwice { first, second, .. } => {
                first.iter().chain([second]).copied().collect()
            }
        };
        nodes.into_iter().map(|node| kernel.span(node)).collect()
    }

    /// One sentence for the user, with names and source positions.
    pub fn message(&self, kernel: &Kernel) -> String {
        let name = |signal: &SignalId| kernel.signal(*signal).name.as_str();
        let at_span =
            |span: Span| kernel.position(span).map(|at| format!(" at {at}")).unwrap_or_default();
        let at = |node: &NodeId| at_span(kernel.span(*node));
        match self {
            Failure::BrokenRelation(index) => {
                let relation = &kernel.relations()[*index];
                let rule = match &relation.rule {
                    RelationRule::Exclusion(all) => {
                        all.iter().map(name).collect::<Vec<_>>().join(" # ")
                    }
                    RelationRule::Implication(a, b) => format!("{} => {}", name(a), name(b)),
                };
                format!("the inputs break the relation `{rule}`{}", at_span(relation.span))
            }
            Failure::NonConstructive { unknown, waiting } => {
                let waits = waiting.iter().map(|wait| match (name(&wait.signal), at(&wait.node)) {
                    (signal, at) if wait.on_value => format!(
                        "?{signal}{at} waits for every emitter of {signal} that can still run"
                    ),
                    (signal, at) => format!("the test{at} waits for {signal}"),
                });
                format!(
                    "the reaction is not constructive: cannot determine {}; {}",
                    abridged(unknown.iter().map(|signal| name(signal).to_owned()), ", "),
                    abridged(waits, "; "),
                )
            }
            Failure::DivisionByZero(node) => format!("division by zero{}", at(node)),
            Failure::EmittedTwice { signal, first, second } => format!(
                "the single signal {} is {} and emitted{} in the same instant",
                name(signal),
                first.map_or("received".to_owned(), |first| format!("emitted{}", at(&first))),
                at(second),
            ),
            Failure::Uninitialised { name, reader } => {
                format!("{name} is read{} before it has a value", at(reader))
            }
        }
    }
}

fn abridged(items: impl ExactSizeIterator<Item = String>, separator: &str) -> String {
    const SHOWN: usize = 12;
    let rest = items.len().checked_sub(SHOWN).filter(|&rest| rest > 0);
    let shown = items.take(SHOWN).chain(rest.map(|rest| format!("and {rest} more")));
    shown.collect::<Vec<_>>().join(separator)
}
