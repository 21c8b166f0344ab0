//! A whole program as a kernel term.

use serde::{Deserialize, Serialize};

use crate::{
    Codes, Expression, Layout, NodeId, PauseId, Position, Relation, Signal, SignalId, SourceFile,
    Span, Statement, Type, Variable, VariableId,
};

/// What is stored of a program. All else in a [`Kernel`] is derived from it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Term {
    pub name: String,
    pub sources: Vec<SourceFile>,
    pub signals: Vec<Signal>,
    pub variables: Vec<Variable>,
    pub relations: Vec<Relation>,
    /// A tree, children first. The last statement is the root.
    pub statements: Vec<Statement>,
    pub spans: Vec<Span>,
    pub pauses: u32,
    pub counters: u32,
    pub strict: bool,
}

/// A well-formed program. [`Builder`](crate::Builder) makes one.
#[derive(Clone, Debug)]
pub struct Kernel {
    pub(crate) term: Term,
    pub(crate) inputs: Vec<SignalId>,
    pub(crate) outputs: Vec<SignalId>,
    pub(crate) start_codes: Vec<Codes>,
    pub(crate) parents: Vec<Option<NodeId>>,
    pub(crate) pause_nodes: Vec<NodeId>,
    pub(crate) emitters: Vec<Vec<NodeId>>,
    pub(crate) layout: Layout,
    pub(crate) fingerprint: [u8; 16],
}

impl Kernel {
    /// The main module's name.
    pub fn name(&self) -> &str {
        &self.term.name
    }

    pub fn root(&self) -> NodeId {
        NodeId(self.term.statements.len() as u32 - 1)
    }

    pub fn statement(&self, node: NodeId) -> &Statement {
        &self.term.statements[node.index()]
    }

    /// Every statement, children before parents.
    pub fn statements(
        &self,
    ) -> impl DoubleEndedIterator<Item = (NodeId, &Statement)> + ExactSizeIterator {
        let numbered = self.term.statements.iter().enumerate();
        numbered.map(|(index, statement)| (NodeId(index as u32), statement))
    }

    /// The statement directly around this one.
    pub fn parent(&self, node: NodeId) -> Option<NodeId> {
        self.parents[node.index()]
    }

    /// The `Pause` or `AwaitImmediate` that has this id.
    pub fn pause_node(&self, pause: PauseId) -> NodeId {
        self.pause_nodes[pause.index()]
    }

    /// The `Emit` statements of a signal, by rising id.
    pub fn emitters(&self, signal: SignalId) -> &[NodeId] {
        &self.emitters[signal.index()]
    }

    /// The codes that a statement might return when started, were every test unknown.
    pub fn start_codes(&self, node: NodeId) -> &Codes {
        &self.start_codes[node.index()]
    }

    pub fn span(&self, node: NodeId) -> Span {
        self.term.spans[node.index()]
    }

    pub fn sources(&self) -> &[SourceFile] {
        &self.term.sources
    }

    /// Where a span starts. `None` for a term that was built without source text.
    pub fn position(&self, span: Span) -> Option<Position> {
        Some(self.term.sources.get(span.file as usize)?.position(span.start))
    }

    pub fn signals(&self) -> &[Signal] {
        &self.term.signals
    }

    pub fn signal(&self, signal: SignalId) -> &Signal {
        &self.term.signals[signal.index()]
    }

    /// Inputs, inputoutputs and sensors, in the order of declaration.
    pub fn inputs(&self) -> &[SignalId] {
        &self.inputs
    }

    /// Outputs and inputoutputs, in the order of declaration.
    pub fn outputs(&self) -> &[SignalId] {
        &self.outputs
    }

    pub fn variables(&self) -> &[Variable] {
        &self.term.variables
    }

    pub fn variable(&self, variable: VariableId) -> &Variable {
        &self.term.variables[variable.index()]
    }

    /// The relations that are enforced.
    pub fn relations(&self) -> &[Relation] {
        &self.term.relations
    }

    pub fn pause_count(&self) -> usize {
        self.term.pauses as usize
    }

    pub fn counter_count(&self) -> usize {
        self.term.counters as usize
    }

    /// Whether reading an uninitialised value fails the reaction.
    pub fn is_strict(&self) -> bool {
        self.term.strict
    }

    /// Whether the program has no values and no data tests. Constant counts are pure.
    pub fn is_pure(&self) -> bool {
        self.layout.holders().is_empty()
            && self.term.statements.iter().all(|statement| statement.expression().is_none())
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Identifies what a state means: the statements and declarations, but not comments, layout or
    /// file names.
    pub fn fingerprint(&self) -> [u8; 16] {
        self.fingerprint
    }

    /// The type of one of this program's expressions.
    pub fn type_of(&self, expression: &Expression) -> Type {
        self.term.type_of(expression).expect("the builder checked every expression")
    }
}

impl Term {
    pub fn type_of(&self, expression: &Expression) -> Option<Type> {
        match expression {
            Expression::Literal(value) => Some(value.ty()),
            Expression::Variable(variable) => Some(self.variables.get(variable.index())?.ty),
            Expression::Value(signal) | Expression::PreValue(signal) => {
                self.signals.get(signal.index())?.ty
            }
            Expression::Unary(operator, operand) => operator.result(self.type_of(operand)?),
            Expression::Binary(operator, left, right) => {
                let operands = self.type_of(left)?;
                (self.type_of(right)? == operands).then(|| operator.result(operands))?
            }
        }
    }
}
