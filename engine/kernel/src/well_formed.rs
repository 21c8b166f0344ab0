//! What every term satisfies: it is a tree of bounded depth, well scoped and well typed, in which
//! each pause, counter and declaration occurs once.

use crate::term::Term;
use crate::{
    Amount, Code, Expression, MAX_DEPTH, NodeId, RelationRule, SignalId, SignalKind, Statement,
    TermError, Test, Type, VariableId, recurse,
};

#[derive(Clone, Copy, PartialEq)]
enum Scope {
    Ahead,
    Open,
    Closed,
}

struct Checker<'a> {
    term: &'a Term,
    nodes: Vec<bool>,
    pauses: Vec<bool>,
    counters: Vec<bool>,
    signals: Vec<Scope>,
    variables: Vec<Scope>,
}

fn require(holds: bool, otherwise: &'static str) -> Result<(), TermError> {
    if holds { Ok(()) } else { Err(TermError::Malformed(otherwise)) }
}

fn claim(seen: &mut [bool], index: usize) -> bool {
    seen.get_mut(index).is_some_and(|seen| !std::mem::replace(seen, true))
}

fn open(scopes: &mut [Scope], index: usize) -> Result<(), TermError> {
    require(scopes.get(index) == Some(&Scope::Ahead), "a name is declared twice")?;
    scopes[index] = Scope::Open;
    Ok(())
}

pub(crate) fn check(term: &Term) -> Result<(), TermError> {
    let size = term.statements.len();
    require(size > 0 && size == term.spans.len(), "no root")?;
    require(term.pauses.max(term.counters) as usize <= size, "an id is unused")?;
    check_interface(term)?;
    let scope =
        |kind: SignalKind| if kind == SignalKind::Local { Scope::Ahead } else { Scope::Open };
    let mut checker = Checker {
        term,
        nodes: vec![false; size],
        pauses: vec![false; term.pauses as usize],
        counters: vec![false; term.counters as usize],
        signals: term.signals.iter().map(|signal| scope(signal.kind)).collect(),
        variables: vec![Scope::Ahead; term.variables.len()],
    };
    checker.statement(NodeId(size as u32 - 1), 0, 0)?;
    let used = [&checker.nodes, &checker.pauses, &checker.counters];
    require(used.iter().all(|seen| !seen.contains(&false)), "a statement or an id is unused")?;
    let declared = [&checker.signals, &checker.variables];
    require(declared.iter().all(|scopes| !scopes.contains(&Scope::Ahead)), "a name is undeclared")
}

fn check_interface(term: &Term) -> Result<(), TermError> {
    for signal in &term.signals {
        let initial = signal.initial.as_ref();
        require(initial.is_none_or(|value| Some(value.ty()) == signal.ty), "a type mismatch")?;
        let combines = |operator: crate::BinaryOperator| {
            signal.ty.is_some_and(|ty| operator.result(ty) == Some(ty))
        };
        require(signal.combine.is_none_or(combines), "a type mismatch")?;
    }
    let is_input =
        |id: &SignalId| term.signals.get(id.index()).is_some_and(|signal| signal.kind.is_input());
    let on_inputs = term.relations.iter().all(|relation| match &relation.rule {
        RelationRule::Exclusion(signals) => signals.iter().all(is_input),
        RelationRule::Implication(premise, conclusion) => is_input(premise) && is_input(conclusion),
    });
    require(on_inputs, "a relation names something that is not an input")
}

impl Checker<'_> {
    /// `traps` is how many traps an exit from here can reach.
    fn statement(&mut self, node: NodeId, depth: usize, traps: u32) -> Result<(), TermError> {
        if depth > MAX_DEPTH {
            return Err(TermError::TooDeep(self.term.spans[node.index()]));
        }
        require(claim(&mut self.nodes, node.index()), "a statement is used twice")?;
        let statement = &self.term.statements[node.index()];
        self.operands(statement)?;
        let mut inner_traps = traps;
        match statement {
            Statement::Exit(code) => {
                require(*code >= Code::EXIT && code.0 - 2 < traps, "an exit has no trap")?;
            }
            Statement::Trap(_) => inner_traps += 1,
            Statement::Shift(_) => inner_traps = traps.saturating_sub(1),
            Statement::Sequence(items) | Statement::Parallel(items) => {
                require(items.len() >= 2, "a list has fewer than two statements")?;
            }
            Statement::Signal { signal, .. } => open(&mut self.signals, signal.index())?,
            Statement::Var { variable, .. } => open(&mut self.variables, variable.index())?,
            _ => {}
        }
        for child in statement.children() {
            require(child < node, "a statement comes before one inside it")?;
            recurse(|| self.statement(child, depth + 1, inner_traps))?;
        }
        match statement {
            Statement::Signal { signal, .. } => self.signals[signal.index()] = Scope::Closed,
            Statement::Var { variable, .. } => self.variables[variable.index()] = Scope::Closed,
            _ => {}
        }
        Ok(())
    }

    fn operands(&mut self, statement: &Statement) -> Result<(), TermError> {
        if let Some(pause) = statement.pause() {
            require(claim(&mut self.pauses, pause.index()), "a pause id is used twice")?;
        }
        if let Some(count) = statement.count() {
            require(claim(&mut self.counters, count.counter.index()), "a counter is used twice")?;
            let valid = match count.amount {
                Amount::Constant(amount) => (1..=i32::MAX as u32).contains(&amount),
                Amount::Variable(variable) => {
                    self.sees_variable(variable)
                        && self.variable_type(variable) == Some(Type::Integer)
                }
            };
            require(valid, "a count is not a positive integer")?;
        }
        require(self.is_well_scoped(statement), "a name is used outside its scope")?;
        require(self.is_well_typed(statement), "a type mismatch")
    }

    fn is_well_scoped(&self, statement: &Statement) -> bool {
        let mut visible = match statement {
            Statement::Emit { signal, .. } => self.sees_signal(*signal),
            Statement::Assign { variable, .. } => self.sees_variable(*variable),
            _ => true,
        };
        if let Some(test) = statement.test() {
            test.for_each_leaf(&mut |leaf| {
                if let Test::Signal(signal) | Test::Pre { signal, .. } = leaf {
                    visible &= self.sees_signal(*signal);
                }
            });
        }
        if let Some(expression) = statement.expression() {
            expression.for_each_leaf(&mut |leaf| match leaf {
                Expression::Variable(variable) => visible &= self.sees_variable(*variable),
                Expression::Value(signal) | Expression::PreValue(signal) => {
                    visible &= self.sees_signal(*signal);
                }
                _ => {}
            });
        }
        visible
    }

    fn is_well_typed(&self, statement: &Statement) -> bool {
        let wanted: Option<Type> = match statement {
            Statement::Emit { signal, .. } | Statement::Signal { signal, .. } => {
                self.term.signals.get(signal.index()).and_then(|signal| signal.ty)
            }
            Statement::Var { variable, .. } | Statement::Assign { variable, .. } => {
                self.variable_type(*variable)
            }
            Statement::If { .. } => Some(Type::Boolean),
            _ => None,
        };
        match statement.expression() {
            Some(expression) => wanted.is_some() && self.term.type_of(expression) == wanted,
            None => wanted.is_none() || !matches!(statement, Statement::Emit { .. }),
        }
    }

    fn sees_signal(&self, signal: SignalId) -> bool {
        self.signals.get(signal.index()) == Some(&Scope::Open)
    }

    fn sees_variable(&self, variable: VariableId) -> bool {
        self.variables.get(variable.index()) == Some(&Scope::Open)
    }

    fn variable_type(&self, variable: VariableId) -> Option<Type> {
        self.term.variables.get(variable.index()).map(|variable| variable.ty)
    }
}
