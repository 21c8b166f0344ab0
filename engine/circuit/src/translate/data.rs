//! Slots, and the actions that evaluate expressions.

use lockstep_kernel::{BinaryOperator, Expression, Kernel, Type, UnaryOperator, Value, VariableId};

use super::Translator;
use crate::literal::{Connectives, Lit};
use crate::netlist::Phase;
use crate::{Effect, Formula, SlotId, ValueHome};

pub(super) struct Slots {
    pub types: Vec<Type>,
    /// One for each value of the canonical state.
    pub homes: Vec<ValueHome>,
    /// For each signal, where `pre(?S)` is kept if the program reads it.
    pub previous: Vec<Option<ValueHome>>,
    strict: bool,
}

/// What must be so before an expression is evaluated.
#[derive(Default)]
struct Needs {
    settled: Vec<Lit>,
    initialised: Vec<SlotId>,
}

impl Slots {
    pub fn new(kernel: &Kernel) -> Slots {
        let previous = vec![None; kernel.signals().len()];
        let mut slots =
            Slots { types: Vec::new(), homes: Vec::new(), previous, strict: kernel.is_strict() };
        slots.homes =
            kernel.layout().holders().iter().map(|holder| slots.add_home(holder.ty)).collect();
        for expression in kernel.statements().filter_map(|(_, statement)| statement.expression()) {
            expression.for_each_leaf(&mut |leaf| {
                if let Expression::PreValue(signal) = leaf
                    && slots.previous[signal.index()].is_none()
                {
                    slots.previous[signal.index()] = Some(slots.add_home(kernel.type_of(leaf)));
                }
            });
        }
        slots
    }

    pub fn add(&mut self, ty: Type) -> SlotId {
        self.types.push(ty);
        SlotId(self.types.len() as u32 - 1)
    }

    pub fn add_home(&mut self, ty: Type) -> ValueHome {
        ValueHome { slot: self.add(ty), initialised: self.strict.then(|| self.add(Type::Boolean)) }
    }
}

impl ValueHome {
    /// What gives this home a value, or with `None` only marks it uninitialised.
    pub(super) fn assignments(
        self,
        value: Option<Formula>,
    ) -> impl Iterator<Item = (SlotId, Formula)> {
        let flag = Formula::Literal(Value::Boolean(value.is_some()));
        value
            .map(|value| (self.slot, value))
            .into_iter()
            .chain(self.initialised.map(|slot| (slot, flag)))
    }
}

impl Translator<'_> {
    /// Returns the wire on which control goes on.
    pub(super) fn set_variable(
        &mut self,
        variable: VariableId,
        value: Option<&Expression>,
        go: Lit,
    ) -> Lit {
        self.store(&[self.variable_home(variable)], value, go)
    }

    /// Puts a value in each of `homes`, or makes them uninitialised. Returns the wire on which
    /// control goes on.
    pub(super) fn store(
        &mut self,
        homes: &[ValueHome],
        value: Option<&Expression>,
        go: Lit,
    ) -> Lit {
        let first = homes[0];
        let mut after: Vec<Lit> = Vec::new();
        let mut assignments: Vec<(SlotId, Formula)> = match value {
            Some(expression) => {
                first.assignments(Some(self.evaluate(expression, go, &mut after))).collect()
            }
            None => {
                let zero = Formula::Literal(self.slots.types[first.slot.index()].zero());
                first.assignments(None).chain([(first.slot, zero)]).collect()
            }
        };
        assignments.extend(homes[1..].iter().flat_map(|&home| copying(home, first)));
        self.net.act(Phase::Body, go, after, Effect::Assign(assignments))
    }

    pub(super) fn copy(&mut self, phase: Phase, guard: Lit, to: ValueHome, from: ValueHome) {
        self.net.act(phase, guard, Vec::new(), Effect::Assign(copying(to, from).collect()));
    }

    /// A wire that is true where `go` is and the condition holds.
    pub(super) fn condition(&mut self, condition: &Expression, go: Lit) -> Lit {
        let mut after: Vec<Lit> = Vec::new();
        let formula = self.evaluate(condition, go, &mut after);
        self.net.act(Phase::Body, go, after, Effect::Test(formula))
    }

    pub(super) fn variable_home(&self, variable: VariableId) -> ValueHome {
        self.slots.homes[self.kernel.layout().variable_value(variable)]
    }

    /// The formula of an expression. What its action must wait for is left in `after`.
    fn evaluate(&mut self, expression: &Expression, go: Lit, after: &mut Vec<Lit>) -> Formula {
        let mut needs = Needs::default();
        let formula = self.formula(expression, &mut needs);
        *after = needs.settled;
        for flag in needs.initialised {
            let unset = Formula::Unary(UnaryOperator::Not, Box::new(Formula::Slot(flag)));
            let fault = self.net.act(Phase::Body, go, std::mem::take(after), Effect::Test(unset));
            self.uninitialised = self.net.or(self.uninitialised, fault);
            after.push(fault);
        }
        formula
    }

    fn formula(&mut self, expression: &Expression, needs: &mut Needs) -> Formula {
        self.work += 1;
        let home = match expression {
            Expression::Literal(value) => return Formula::Literal(value.clone()),
            Expression::Unary(operator, operand) => {
                return unary(*operator, self.formula(operand, needs));
            }
            Expression::Binary(operator, left, right) => {
                let left = self.formula(left, needs);
                return binary(*operator, left, self.formula(right, needs));
            }
            Expression::Variable(variable) => self.variable_home(*variable),
            Expression::PreValue(signal) => {
                self.slots.previous[signal.index()].expect("a slot for pre")
            }
            Expression::Value(signal) => {
                let value = self.incarnation(*signal).value.expect("the term is well typed");
                needs.settled.push(value.settled);
                value.home
            }
        };
        needs.initialised.extend(home.initialised);
        Formula::Slot(home.slot)
    }
}

fn copying(to: ValueHome, from: ValueHome) -> impl Iterator<Item = (SlotId, Formula)> {
    let slots = [(to.slot, from.slot)].into_iter().chain(to.initialised.zip(from.initialised));
    slots.map(|(to, from)| (to, Formula::Slot(from)))
}

fn unary(operator: UnaryOperator, operand: Formula) -> Formula {
    match operand {
        Formula::Literal(value) => Formula::Literal(operator.apply(&value)),
        operand => Formula::Unary(operator, Box::new(operand)),
    }
}

/// Folds literals, but for a division by zero, which must fail where it runs.
pub(super) fn binary(operator: BinaryOperator, left: Formula, right: Formula) -> Formula {
    if let (Formula::Literal(a), Formula::Literal(b)) = (&left, &right)
        && let Some(value) = operator.apply(a, b)
    {
        return Formula::Literal(value);
    }
    Formula::Binary(operator, Box::new(left), Box::new(right))
}
