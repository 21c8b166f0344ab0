//! Data expressions, counts and the combination of emitted values.

use lockstep_kernel::{
    Amount, Count, Expression, Failure, Kernel, NodeId, SignalId, Type, Value, VariableId, recurse,
};

/// What an expression can see. `None` is an uninitialised value of a strict program.
pub(crate) trait Values {
    fn kernel(&self) -> &Kernel;

    fn variable(&self, variable: VariableId) -> Option<&Value>;

    fn value(&self, signal: SignalId) -> Option<&Value>;

    fn previous_value(&self, signal: SignalId) -> Option<&Value>;

    /// The value of an expression of the statement `reader`. Every `?S` in it is settled.
    fn evaluate(&self, expression: &Expression, reader: NodeId) -> Result<Value, Failure> {
        let kernel = self.kernel();
        let operand = |operand: &Expression| recurse(|| self.evaluate(operand, reader));
        let read = |value: Option<&Value>, name: &dyn Fn() -> String| {
            value.cloned().ok_or_else(|| Failure::Uninitialised { name: name(), reader })
        };
        match expression {
            Expression::Literal(value) => Ok(value.clone()),
            Expression::Variable(variable) => {
                read(self.variable(*variable), &|| kernel.variable(*variable).name.clone())
            }
            Expression::Value(signal) => {
                read(self.value(*signal), &|| format!("?{}", kernel.signal(*signal).name))
            }
            Expression::PreValue(signal) => read(self.previous_value(*signal), &|| {
                format!("pre(?{})", kernel.signal(*signal).name)
            }),
            Expression::Unary(operator, inner) => Ok(operator.apply(&operand(inner)?)),
            Expression::Binary(operator, left, right) => {
                let result = operator.apply(&operand(left)?, &operand(right)?);
                result.ok_or(Failure::DivisionByZero(reader))
            }
        }
    }

    /// What a counter is set to when its statement starts.
    fn amount(&self, amount: Amount) -> u32 {
        match amount {
            Amount::Constant(amount) => amount,
            Amount::Variable(variable) => match self.variable(variable) {
                Some(&Value::Integer(amount)) => amount.max(1) as u32,
                _ => 1,
            },
        }
    }
}

/// What a declaration without an initial value gives.
pub(crate) fn unset(kernel: &Kernel, ty: Option<Type>) -> Option<Value> {
    ty.filter(|_| !kernel.is_strict()).map(Type::zero)
}

/// The values that one incarnation of a signal is given in one instant, in the order in which that
/// happens. The emitter `None` is the environment.
#[derive(Debug, Default)]
pub(crate) struct Emissions(Vec<(Option<NodeId>, Value)>);

impl Emissions {
    pub fn received(value: Option<&Value>) -> Emissions {
        Emissions(value.map(|value| (None, value.clone())).into_iter().collect())
    }

    pub fn add(
        &mut self,
        kernel: &Kernel,
        signal: SignalId,
        emitter: NodeId,
        value: Value,
    ) -> Result<(), Failure> {
        if let (Some(&(first, _)), None) = (self.0.first(), kernel.signal(signal).combine) {
            return Err(Failure::EmittedTwice { signal, first, second: emitter });
        }
        self.0.push((Some(emitter), value));
        Ok(())
    }

    /// The signal's new value, if it was given any.
    pub fn combine(mut self, kernel: &Kernel, signal: SignalId) -> Result<Option<Value>, Failure> {
        // The sort is stable, so the runs of one emitter stay in order.
        self.0.sort_by_key(|(emitter, _)| *emitter);
        self.0.into_iter().try_fold(None, |so_far: Option<Value>, (emitter, value)| {
            match (so_far, kernel.signal(signal).combine, emitter) {
                (Some(so_far), Some(operator), Some(emitter)) => operator
                    .apply(&so_far, &value)
                    .map(Some)
                    .ok_or(Failure::DivisionByZero(emitter)),
                _ => Ok(Some(value)),
            }
        })
    }
}

/// Calls `visit` on each signal whose value in this instant the expression reads.
pub(crate) fn for_each_read(expression: &Expression, mut visit: impl FnMut(SignalId)) {
    expression.for_each_leaf(&mut |leaf| {
        if let Expression::Value(signal) = leaf {
            visit(*signal);
        }
    });
}

/// The amount of a count in a pure program.
pub(crate) fn constant(count: Count) -> u32 {
    match count.amount {
        Amount::Constant(amount) => amount,
        Amount::Variable(_) => unreachable!("a declaration of the variable was refused"),
    }
}
