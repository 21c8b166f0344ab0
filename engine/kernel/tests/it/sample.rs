//! A term with every variant of every stored type, so that its fixture pins their numbering.

use lockstep_kernel::*;

pub fn kernel() -> Kernel {
    use BinaryOperator::*;
    use Statement as S;
    let source = SourceFile { name: "sample.strl".into(), text: "one\ntwo\n".into() };
    let mut term = Builder::new("Sample", vec![source]);
    term.set_strict(true);
    let a = term.signal(Signal::pure("A", SignalKind::Input));
    let b = term.signal(Signal::pure("B", SignalKind::InputOutput));
    let valued = |name, kind, ty| Signal { ty: Some(ty), ..Signal::pure(name, kind) };
    let sensor = term.signal(valued("Heat", SignalKind::Sensor, Type::Float));
    let name = term.signal(Signal {
        initial: Some(Value::String("left".into())),
        ..valued("Name", SignalKind::Output, Type::String)
    });
    let sum = term
        .signal(Signal { combine: Some(Add), ..valued("Sum", SignalKind::Local, Type::Double) });
    let span = Span { file: 0, start: 4, end: 7 };
    let count = term.variable(Variable { name: "count".into(), ty: Type::Integer, span });
    let flag = term.variable(Variable { name: "flag".into(), ty: Type::Boolean, span });
    term.relation(Relation { rule: RelationRule::Exclusion(vec![a, b]), span });
    term.relation(Relation { rule: RelationRule::Implication(a, b), span });

    let binary =
        |operator, left, right| Expression::Binary(operator, Box::new(left), Box::new(right));
    let unary = |operator, operand| Expression::Unary(operator, Box::new(operand));
    let arithmetic = [Add, Subtract, Multiply, Divide, Modulo].into_iter();
    let amount = arithmetic.fold(Expression::Literal(Value::Integer(-7)), |left, operator| {
        binary(operator, left, Expression::Literal(Value::Integer(3)))
    });
    let comparisons = [Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual].into_iter();
    let hot = comparisons.fold(Expression::Literal(Value::Boolean(true)), |left, operator| {
        let limit = unary(UnaryOperator::Negate, Expression::Literal(Value::Float(1.5)));
        binary(And, left, binary(operator, Expression::Value(sensor), limit))
    });
    let condition = binary(Or, hot, unary(UnaryOperator::Not, Expression::Variable(flag)));
    let test = Test::Or(vec![
        Test::And(vec![Test::Tick, Test::Not(Box::new(Test::FirstInstant))]),
        Test::Pre { signal: a, initially: true },
    ]);

    let pauses = [(); 3].map(|()| term.pause());
    let counts = [Amount::Constant(5), Amount::Variable(count)].map(|amount| term.count(amount));
    let mut add = |statement| term.add(statement, span);
    let body = add(S::Pause(pauses[0]));
    let counted = add(S::Abort { test, count: Some(counts[0]), body });
    let body = add(S::Pause(pauses[1]));
    let repeated = add(S::Repeat { count: counts[1], body });
    let steps = add(S::Sequence(vec![counted, repeated]));
    let body = add(S::Loop(steps));
    let looping = add(S::Suspend { test: Test::Signal(b), body });
    let waiting = add(S::AwaitImmediate { test: Test::Signal(a), pause: pauses[2] });
    let then = add(S::Emit { signal: name, value: Some(Expression::PreValue(name)) });
    let otherwise = add(S::Assign { variable: flag, value: Expression::Variable(flag) });
    let then = add(S::If { condition, then, otherwise });
    let otherwise = add(S::Exit(Code::EXIT));
    let choice = add(S::Present { test: Test::Signal(a), then, otherwise });
    let nothing = add(S::Nothing);
    let shifted = add(S::Shift(nothing));
    let body = add(S::Parallel(vec![looping, waiting, choice, shifted]));
    let body = add(S::Trap(body));
    let initial = Some(Expression::Literal(Value::Double(0.1)));
    let body = add(S::Signal { signal: sum, initial, body });
    let body = add(S::Var { variable: flag, initial: None, body });
    add(S::Var { variable: count, initial: Some(amount), body });
    term.finish().unwrap()
}

/// The first and the third pause are active.
pub fn state(kernel: &Kernel) -> State {
    let layout = kernel.layout();
    let mut state = State::initial(kernel);
    let pre = layout.pre_bit(SignalId(0)).unwrap();
    for bit in [Layout::STARTED, Layout::pause_bit(PauseId(0)), Layout::pause_bit(PauseId(2)), pre]
    {
        state.set_bit(bit, true);
    }
    state.set_counter(kernel, CounterId(0), 4);
    state.values[layout.signal_value(SignalId(4)).unwrap()] = Some(Value::Double(-0.0));
    state.values[layout.variable_value(VariableId(0))] = Some(Value::Integer(2));
    state
}
