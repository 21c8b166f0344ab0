use futures_util::{TryStreamExt, stream};
use lockstep_proto::v1::*;

use super::{COUNTER, KNOT, Pair, add, channel, refusal, total};

const TYPES: &str = "module Types:
input B: boolean, I: integer, F: float, D: double, S: string, Pure;
output OB: boolean, OI: integer, OF: float, OD: double, OS: string;
loop
  present B then emit OB(?B) end; present I then emit OI(?I) end; present F then emit OF(?F) end;
  present D then emit OD(?D) end; present S then emit OS(?S) end; pause
end
end module";

const WIDE: &str = "module Wide:
input I0, I1, I2, I3, I4, I5, I6, I7, I8, I9;
output O0, O1, O2, O3, O4, O5, O6, O7, O8;
loop present I0 then emit O8 end; present I9 then emit O1 end; pause end
end module";

#[tokio::test]
async fn names_and_bits_mean_the_same() {
    let pair = Pair::start(&[]).await;
    let session = pair.session(WIDE).await;
    let react = async |inputs, form: SignalForm| {
        let request = with!(ReactRequest(Step::new(&session, inputs)) { output_form: form });
        pair.client.react(request).await.map(|reaction| reaction.outputs.unwrap())
    };
    let mixed = with!(Signals(Signals::from_names(["I9", "I0", "I9"])) { bits: vec![1] });
    for inputs in [Signals::from_names(["I9", "I0"]), Signals::from_bits(vec![1, 2, 0, 0]), mixed] {
        let by_name = react(inputs.clone(), SignalForm::Unspecified).await.unwrap();
        assert_eq!(by_name, Signals::from_names(["O1", "O8"]));
        assert_eq!(react(inputs, SignalForm::Bits).await.unwrap(), Signals::from_bits(vec![2, 1]));
    }
    let far = [vec![0; 8], vec![1]].concat();
    for inputs in
        [Signals::from_bits(vec![0, 4]), Signals::from_bits(far), Signals::from_names(["O1"])]
    {
        assert_eq!(refusal(react(inputs, SignalForm::Names).await), "unknown-signal");
    }
    assert_eq!(pair.client.get_session(&session).await.unwrap().instant, 6);
}

#[tokio::test]
async fn values_cross_exactly_and_wrong_ones_are_refused() {
    let pair = Pair::start(&[]).await;
    let session = pair.session(TYPES).await;
    let echo = async |name: &str, value: Value| {
        let step = Step::new(&session, Signals::default().with_value(name, value));
        let reaction = pair.client.react(step).await;
        reaction.map(|reaction| reaction.outputs.unwrap().values[&format!("O{name}")].clone())
    };
    let same: [(_, Value); 6] = [
        ("B", false.into()),
        ("I", i32::MIN.into()),
        ("F", 0.1f32.into()),
        ("F", f32::NEG_INFINITY.into()),
        ("D", 5e-324.into()),
        ("S", "\"é\0".into()),
    ];
    let converted = [
        ("F", 0.1.into(), 0.1f32.into()),
        ("D", 3.into(), 3.0.into()),
        ("I", 3.0.into(), 3.into()),
    ];
    for (name, given, back) in
        same.map(|(n, value)| (n, value.clone(), value)).into_iter().chain(converted)
    {
        assert_eq!(echo(name, given).await.unwrap(), back);
    }
    for (name, value) in [
        ("I", 0.5.into()),
        ("I", 3e9.into()),
        ("I", f64::NAN.into()),
        ("F", 1e300.into()),
        ("B", 1.into()),
        ("I", "3".into()),
        ("S", "x".repeat(4097).into()),
        ("I", Value::default()),
        ("Pure", true.into()),
    ] {
        assert_eq!(refusal(echo(name, value).await), "bad-value", "{name}");
    }
    // Of two faults, the first is the one that is named.
    for lacking in [
        Signals::from_names(["I"]),
        Signals::from_names(["I", "Nope"]),
        Signals::from_bits(vec![2]),
        Signals::from_bits(vec![2, 1]),
    ] {
        assert_eq!(refusal(pair.client.react(Step::new(&session, lacking)).await), "bad-value");
    }
}

#[tokio::test]
async fn a_step_with_its_instant_is_safe_to_retry() {
    let pair = Pair::start(&[]).await;
    let (client, session) = (&pair.client, pair.session(COUNTER).await);
    for _ in 0..2 {
        assert_eq!(total(client.react(add(&session, 3).at(0)).await.unwrap()), (0, 3));
    }
    let error = client.react(add(&session, 4).at(0)).await.unwrap_err();
    assert_eq!((error.code(), error.problem().unwrap().instant), ("instant-conflict", Some(1)));
    let last = client.react(Step::new(&session, Signals::from_names(["Stop"])).at(1)).await;
    assert_eq!(last.unwrap().status(), RunStatus::Terminated);
}

#[tokio::test]
async fn a_stuck_reaction_names_its_signals_and_places() {
    let pair = Pair::start(&[]).await;
    let step = Step::new(pair.session(KNOT).await, Signals::from_names(["Loop"]));
    let error = pair.client.react(step).await.unwrap_err();
    let problem = error.problem().unwrap();
    assert_eq!((&*problem.code, problem.places[0].line), ("non-constructive", 7));
    assert_eq!(problem.unknown_signals, ["S"]);
    assert_eq!(error.retry_after(), None);
}

#[tokio::test]
async fn a_batch_answers_in_order_and_a_failure_stays_alone() {
    let pair = Pair::start(&[]).await;
    let request = with!(CreateSessionsRequest(&pair.program(COUNTER).await) { count: 1000 });
    let ids = pair.client.create_sessions(request).await.unwrap().ids;
    let mut steps: Vec<Step> = ids.iter().zip(0..).map(|(id, amount)| add(id, amount)).collect();
    let stuck = Step::new(pair.session(KNOT).await, Signals::from_names(["Loop"]));
    steps.extend([add("nobody", 1), stuck, add(&ids[7], 100)]);
    let request = with!(ReactBatchRequest(steps) { output_form: SignalForm::Bits, validate: true });
    let results = pair.client.react_batch(request).await.unwrap().results;
    let mut results = results.into_iter().map(ReactionResult::into_result);
    for amount in 0..1000 {
        let reaction = results.next().unwrap().unwrap();
        assert_eq!(reaction.outputs.as_ref().unwrap().bits, [1 + 2 * (amount % 2) as u8][..]);
        assert_eq!(total(reaction), (0, amount));
    }
    assert_eq!(refusal(results.next().unwrap()), "session-not-found");
    assert_eq!(refusal(results.next().unwrap()), "non-constructive");
    assert_eq!(results.map(|last| total(last.unwrap())).collect::<Vec<_>>(), [(1, 107)]);
    let stats = pair.client.get_stats(GetStatsRequest::default()).await.unwrap();
    assert!(stats.validation.unwrap().checked >= 1001);
}

#[tokio::test]
async fn a_stream_keeps_the_order_of_each_session_and_outlives_failures() {
    let pair = Pair::start(&["--max-batch", "64"]).await;
    let sessions = [pair.session(COUNTER).await, pair.session(COUNTER).await, "nobody".to_owned()];
    let mut rng = fastrand::Rng::with_seed(5);
    let plan: Vec<(usize, i32)> = (0..3000).map(|_| (rng.usize(..3), rng.i32(0..100))).collect();
    let requests = plan.iter().map(|&(session, amount)| {
        let output_form = if amount % 2 == 0 { SignalForm::Bits } else { SignalForm::Names };
        with!(ReactRequest(add(&sessions[session], amount)) { validate: amount == 0, output_form: output_form })
    });
    let requests = stream::iter(requests.collect::<Vec<_>>());
    let results: Vec<_> =
        pair.client.react_stream(requests).await.unwrap().try_collect().await.unwrap();
    assert_eq!(results.len(), plan.len());
    let mut expected = [(0, 0); 2];
    for (result, (session, amount)) in results.into_iter().zip(plan) {
        let Some((instant, sum)) = expected.get_mut(session) else {
            assert_eq!(refusal(result.into_result()), "session-not-found");
            continue;
        };
        let reaction = result.into_result().unwrap();
        assert_eq!(reaction.outputs.as_ref().unwrap().names.is_empty(), amount % 2 == 0);
        assert_eq!(total(reaction), (*instant, *sum + amount));
        (*instant, *sum) = (*instant + 1, *sum + amount);
    }
}

#[tokio::test]
async fn a_stream_answers_a_lone_request_and_holds_no_room_while_idle() {
    let pair = Pair::start(&["--max-in-flight", "1"]).await;
    let (session, (sender, requests)) = (pair.session(COUNTER).await, channel());
    let mut results = pair.client.react_stream(requests).await.unwrap();
    for turn in 0..3 {
        sender.send(add(&session, 1).into()).await.unwrap();
        let reaction = results.next().await.unwrap().unwrap().into_result().unwrap();
        assert_eq!(reaction.instant, 2 * turn);
        pair.add(&session, 1).await;
    }
    drop(sender);
    assert!(results.next().await.unwrap().is_none());
}

#[tokio::test]
async fn a_stream_runs_nothing_after_the_request_that_ends_it() {
    let pair = Pair::start(&[]).await;
    let session = pair.session(COUNTER).await;
    let requests = [add(&session, 1).into(), ReactRequest::default(), add(&session, 10).into()];
    let mut results = pair.client.react_stream(stream::iter(requests)).await.unwrap();
    assert_eq!(total(results.next().await.unwrap().unwrap().into_result().unwrap()), (0, 1));
    assert_eq!(refusal(results.next().await), "invalid-request");
    assert_eq!(pair.add(&session, 100).await, (1, 101));
}

#[tokio::test]
async fn many_instances_take_and_give_matrices_in_either_layout() {
    let pair = Pair::start(&[]).await;
    let request = with!(CreateSessionRequest(&pair.program(KNOT).await) { instances: 3 });
    let session = pair.client.create_session(request).await.unwrap().id;
    let request = |layout, data| ReactMatrixRequest::new(&session, Matrix::new(layout, data));
    let planes = |first, second| [vec![first], vec![0; 63], vec![second], vec![0; 63]].concat();
    // Instance 0 has A, 1 has nothing, and 2 has A and Loop.
    for (instant, layout, inputs, outputs) in [
        (0, Layout::Rows, vec![1, 0, 3], vec![1, 0, 0]),
        (1, Layout::Planes, planes(0b101, 0b100), planes(0b001, 0)),
    ] {
        let request = with!(ReactMatrixRequest(request(layout, inputs)) { instant: instant });
        let reply = pair.client.react_matrix(request.clone()).await.unwrap();
        assert_eq!(reply, pair.client.react_matrix(request).await.unwrap());
        assert_eq!((reply.instant, reply.status()), (instant, RunStatus::Running));
        assert_eq!(reply.outputs.unwrap(), Matrix::new(layout, outputs));
        assert_eq!(reply.failed, [2]);
        assert_eq!((reply.failures[0].instance, &*reply.failures[0].code), (2, "non-constructive"));
    }
    let refused =
        async |layout, data| refusal(pair.client.react_matrix(request(layout, data)).await);
    assert_eq!(refused(Layout::Rows, vec![0; 4]).await, "wrong-shape");
    assert_eq!(refused(Layout::Unspecified, vec![0; 3]).await, "invalid-request");
}
