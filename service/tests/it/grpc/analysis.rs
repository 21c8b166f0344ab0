use lockstep_proto::v1::*;

use super::{COUNTER, KNOT, Pair, eventually, refusal};

#[tokio::test]
async fn an_instant_is_explained() {
    let pair = Pair::start(&[]).await;
    let trace = vec![Signals::from_bits(vec![1]), Signals::from_names(["Loop"])];
    let request = with!(ExplainRequest(&pair.program(KNOT).await) { trace: trace, signal: "O" });
    let first =
        pair.client.explain(with!(ExplainRequest(request.clone()) { instant: 0 })).await.unwrap();
    assert_eq!((first.outputs, first.problem), (vec!["O".to_owned()], None));
    assert_eq!((&*first.chains[0].signal, first.chains[0].presence()), ("O", Presence::Present));
    assert!(first.chains[0].causes.iter().flat_map(|cause| &cause.place).any(|at| at.line == 5));
    let mut decisions = first.microsteps.iter().flat_map(|step| &step.decisions);
    assert!(decisions.any(|made| made.signal == "S" && made.presence() == Presence::Absent));

    let stuck = pair.client.explain(request).await.unwrap();
    assert_eq!(stuck.problem.unwrap().code, "non-constructive");
    let cycle: Vec<_> = stuck.cycle.iter().map(|link| (link.role(), &*link.signal)).collect();
    assert_eq!(cycle, [(LinkRole::Test, "S"), (LinkRole::Emitter, "S")]);
}

#[tokio::test]
async fn a_claim_is_proved_or_refuted_with_a_trace_that_fails() {
    let pair = Pair::start(&[]).await;
    let (client, knot) = (&pair.client, pair.program(KNOT).await);
    assert_eq!(
        client.check(&pair.program(COUNTER).await).await.unwrap().verdict(),
        Verdict::Proved
    );
    let never = client.check(with!(CheckRequest(&knot) { never: "O" })).await.unwrap();
    assert_eq!(never.counterexample.unwrap().trace, [Signals::from_names(["A"])]);

    let refuted = client.check(&knot).await.unwrap();
    assert_eq!(refuted.verdict(), Verdict::Refuted);
    let Counterexample { mut trace, esi, rests_on_data, .. } = refuted.counterexample.unwrap();
    assert!(trace.len() == 1 && esi.contains("Loop") && !rests_on_data);
    let step = Step::new(pair.session(KNOT).await, trace.remove(0));
    assert_eq!(refusal(client.react(step).await), "non-constructive");
}

#[tokio::test]
async fn a_mismatch_shows_in_the_stats_and_leaves_a_reproducer() {
    let pair = Pair::start(&["--validation-rate", "0"]).await;
    let (client, program) = (&pair.client, pair.program(KNOT).await);
    pair.server.service.corrupt_gate(&program).unwrap();
    let step = Step::new(pair.session(KNOT).await, Signals::from_names(["A"]));
    let checked = client.react(with!(ReactRequest(step.clone()) { validate: true })).await;
    assert_eq!(refusal(checked), "validation-mismatch");
    client.react(step).await.unwrap();

    let stats = client.get_stats(GetStatsRequest::default()).await.unwrap();
    assert_eq!((stats.ready, stats.sessions, stats.instances, stats.reactions), (true, 1, 1, 1));
    assert_eq!(stats.validation.unwrap().mismatches, 1);
    let of_program = &stats.programs[0];
    assert_eq!(
        (&of_program.program, &*of_program.name, of_program.suspect),
        (&program, "Knot", true)
    );
    assert!(of_program.latency.unwrap().p99_micros > 0.0);

    let list = async || client.list_reproducers(ListReproducersRequest::default()).await.unwrap();
    let kept = eventually(async || list().await.reproducers.pop()).await;
    let file = client.get_reproducer(&kept.id).await.unwrap().data;
    let reproducer = lockstep_engine::unstable::Reproducer::from_bytes(&file).unwrap();
    assert_eq!((reproducer.program_id(), &kept.program), (&*program, &program));
    client.delete_reproducer(&kept.id).await.unwrap();
    assert_eq!(list().await.reproducers, []);
}
