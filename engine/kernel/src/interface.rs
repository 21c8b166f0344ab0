//! Declarations: signals, variables and input relations.

use serde::{Deserialize, Serialize};

use crate::{BinaryOperator, SignalId, Span, Type, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SignalKind {
    Input,
    Output,
    InputOutput,
    /// An input with a value and no status. It keeps the value that it was last given.
    Sensor,
    Local,
}

/// An interface signal acts as if declared around the whole program: it is present if it is
/// received or emitted, and receiving it counts as its first emission.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signal {
    pub name: String,
    pub kind: SignalKind,
    /// `None` for a pure signal.
    pub ty: Option<Type>,
    /// How simultaneous values combine. Floats do not associate, so the order is fixed: a left fold
    /// over the received value, then the emitters by [`NodeId`](crate::NodeId), the runs of one
    /// emitter in the order in which they happen.
    pub combine: Option<BinaryOperator>,
    /// The initial value of an interface signal. That of a local one is in its statement.
    pub initial: Option<Value>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Variable {
    pub name: String,
    pub ty: Type,
    pub span: Span,
}

/// A condition on the inputs that are received. An instant that breaks it fails.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Relation {
    pub rule: RelationRule,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum RelationRule {
    /// `A # B # …`: at most one is received.
    Exclusion(Vec<SignalId>),
    /// `A => B`
    Implication(SignalId, SignalId),
}

impl SignalKind {
    pub fn is_input(self) -> bool {
        matches!(self, SignalKind::Input | SignalKind::InputOutput | SignalKind::Sensor)
    }

    pub fn is_output(self) -> bool {
        matches!(self, SignalKind::Output | SignalKind::InputOutput)
    }
}

impl Signal {
    pub fn pure(name: impl Into<String>, kind: SignalKind) -> Signal {
        let span = Span::default();
        Signal { name: name.into(), kind, ty: None, combine: None, initial: None, span }
    }
}

impl Relation {
    pub fn holds(&self, received: impl Fn(SignalId) -> bool) -> bool {
        match &self.rule {
            RelationRule::Exclusion(signals) => {
                signals.iter().filter(|&&signal| received(signal)).count() <= 1
            }
            RelationRule::Implication(premise, conclusion) => {
                !received(*premise) || received(*conclusion)
            }
        }
    }
}
