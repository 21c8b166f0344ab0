use lockstep_kernel::*;

/// The nodes are numbered from 0, in order.
fn refusal(statements: Vec<Statement>) -> TermError {
    let mut term = Builder::new("Test", Vec::new());
    term.signal(Signal::pure("O", SignalKind::Output));
    for statement in statements {
        term.add(statement, Span::default());
    }
    term.finish().unwrap_err()
}

#[test]
fn malformed_terms_are_refused() {
    use Statement::*;
    let one = Some(Expression::Literal(Value::Integer(1)));
    for (statements, why) in [
        (vec![], "no root"),
        (vec![Nothing, Nothing], "a statement or an id is unused"),
        (vec![Nothing, Sequence(vec![NodeId(0); 2])], "a statement is used twice"),
        (vec![Trap(NodeId(0))], "a statement comes before one inside it"),
        (vec![Exit(Code(3)), Trap(NodeId(0))], "an exit has no trap"),
        (vec![Exit(Code(2)), Shift(NodeId(0)), Trap(NodeId(1))], "an exit has no trap"),
        (vec![Emit { signal: SignalId(1), value: None }], "a name is used outside its scope"),
        (vec![Emit { signal: SignalId(0), value: one }], "a type mismatch"),
    ] {
        assert_eq!(refusal(statements), TermError::Malformed(why));
    }
}

#[test]
fn an_instantaneous_loop_is_refused() {
    let found = refusal(vec![Statement::Nothing, Statement::Loop(NodeId(0))]);
    assert_eq!(found, TermError::InstantaneousLoops(vec![Span::default()]));
}

#[test]
fn deep_nesting_is_refused_without_overflow() {
    let traps = (0..100_000).map(|body| Statement::Trap(NodeId(body)));
    let found = refusal([Statement::Nothing].into_iter().chain(traps).collect());
    assert_eq!(found, TermError::TooDeep(Span::default()));
}

#[test]
fn the_maximum_of_two_sets_of_codes_is_taken_pairwise() {
    let set =
        |mask: u32| (0..4).filter(|k| mask >> k & 1 == 1).map(|k| Code(50 * k)).collect::<Codes>();
    for (a, b) in (0..16).flat_map(|a| (0..16).map(move |b| (set(a), set(b)))) {
        let pairs = a.iter().flat_map(|k| b.iter().map(move |l| k.max(l)));
        assert_eq!(a.max(&b), pairs.collect());
    }
}
