//! Building a term from its leaves up, and checking that it is well formed.

use crate::term::Term;
use crate::{
    Amount, Code, Codes, Count, CounterId, Kernel, Layout, NodeId, PauseId, Relation, Signal,
    SignalId, SignalKind, SourceFile, Span, Statement, Variable, VariableId, encoding,
};

/// How deeply kernel statements may nest.
pub const MAX_DEPTH: usize = 4000;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TermError {
    /// The spans of the loops and repeats.
    #[error("the body of a loop can terminate in the instant in which it starts")]
    InstantaneousLoops(Vec<Span>),
    #[error("statements nest more than {MAX_DEPTH} deep")]
    TooDeep(Span),
    /// A fault of whatever built the term, or a damaged stored one.
    #[error("malformed kernel term: {0}")]
    Malformed(&'static str),
}

/// Collects a term. Each statement is added after those inside it and is used once; the last one is
/// the root. The caller sees to it that no variable is written in one parallel branch and used in
/// another.
#[derive(Debug)]
pub struct Builder {
    term: Term,
}

impl Builder {
    pub fn new(name: impl Into<String>, sources: Vec<SourceFile>) -> Builder {
        Builder { term: Term { name: name.into(), sources, ..Term::default() } }
    }

    /// Makes reading an uninitialised value fail the reaction.
    pub fn set_strict(&mut self, strict: bool) {
        self.term.strict = strict;
    }

    pub fn signal(&mut self, signal: Signal) -> SignalId {
        self.term.signals.push(signal);
        SignalId(self.term.signals.len() as u32 - 1)
    }

    pub fn variable(&mut self, variable: Variable) -> VariableId {
        self.term.variables.push(variable);
        VariableId(self.term.variables.len() as u32 - 1)
    }

    pub fn relation(&mut self, relation: Relation) {
        self.term.relations.push(relation);
    }

    /// An id for exactly one `Pause` or `AwaitImmediate`.
    pub fn pause(&mut self) -> PauseId {
        self.term.pauses += 1;
        PauseId(self.term.pauses - 1)
    }

    /// A count for exactly one `Abort` or `Repeat`.
    pub fn count(&mut self, amount: Amount) -> Count {
        self.term.counters += 1;
        Count { counter: CounterId(self.term.counters - 1), amount }
    }

    pub fn add(&mut self, statement: Statement, span: Span) -> NodeId {
        self.term.statements.push(statement);
        self.term.spans.push(span);
        NodeId(self.term.statements.len() as u32 - 1)
    }

    pub fn statement_count(&self) -> usize {
        self.term.statements.len()
    }

    pub fn finish(self) -> Result<Kernel, TermError> {
        Kernel::from_term(self.term)
    }
}

impl Kernel {
    pub(crate) fn from_term(term: Term) -> Result<Kernel, TermError> {
        crate::well_formed::check(&term)?;
        let start_codes = start_codes(&term)?;
        let of_kind = |wanted: fn(SignalKind) -> bool| -> Vec<SignalId> {
            let ids = (0..term.signals.len() as u32).map(SignalId);
            ids.filter(|id| wanted(term.signals[id.index()].kind)).collect()
        };
        let mut parents = vec![None; term.statements.len()];
        let mut pause_nodes = vec![NodeId(0); term.pauses as usize];
        let mut emitters = vec![Vec::new(); term.signals.len()];
        for (node, statement) in (0..).map(NodeId).zip(&term.statements) {
            statement.children().for_each(|child| parents[child.index()] = Some(node));
            if let Some(pause) = statement.pause() {
                pause_nodes[pause.index()] = node;
            }
            if let Statement::Emit { signal, .. } = statement {
                emitters[signal.index()].push(node);
            }
        }
        Ok(Kernel {
            parents,
            pause_nodes,
            emitters,
            inputs: of_kind(SignalKind::is_input),
            outputs: of_kind(SignalKind::is_output),
            start_codes,
            layout: Layout::of(&term),
            fingerprint: encoding::fingerprint(&term),
            term,
        })
    }
}

fn start_codes(term: &Term) -> Result<Vec<Codes>, TermError> {
    use Statement::*;
    let mut all: Vec<Codes> = Vec::with_capacity(term.statements.len());
    let mut instantaneous: Vec<Span> = Vec::new();
    for (statement, &span) in term.statements.iter().zip(&term.spans) {
        let of = |node: &NodeId| &all[node.index()];
        let codes = match statement {
            Nothing | Emit { .. } | Assign { .. } => Code::TERMINATE.into(),
            Pause(_) => Code::PAUSE.into(),
            Exit(code) => (*code).into(),
            AwaitImmediate { .. } => [Code::TERMINATE, Code::PAUSE].into_iter().collect(),
            Present { then, otherwise, .. } | If { then, otherwise, .. } => {
                of(then).union(of(otherwise))
            }
            Suspend { body, .. } | Abort { body, .. } | Signal { body, .. } | Var { body, .. } => {
                of(body).clone()
            }
            Trap(body) => of(body).iter().map(Code::down).collect(),
            Shift(body) => of(body).iter().map(Code::up).collect(),
            Sequence(items) => items.iter().fold(Code::TERMINATE.into(), |so_far: Codes, item| {
                match so_far.contains(Code::TERMINATE) {
                    true => so_far.without(Code::TERMINATE).union(of(item)),
                    false => so_far,
                }
            }),
            Parallel(items) => items
                .iter()
                .fold(Code::TERMINATE.into(), |so_far: Codes, item| so_far.max(of(item))),
            Loop(body) | Repeat { body, .. } => {
                if of(body).contains(Code::TERMINATE) {
                    instantaneous.push(span);
                }
                of(body).without(Code::TERMINATE)
            }
        };
        all.push(codes);
    }
    if instantaneous.is_empty() {
        Ok(all)
    } else {
        Err(TermError::InstantaneousLoops(instantaneous))
    }
}
