use lockstep_proto::v1::*;

use super::{COUNTER, KNOT, Pair, refusal};

#[tokio::test]
async fn a_session_is_created_inspected_reset_and_deleted() {
    let pair = Pair::start(&[]).await;
    let (client, program) = (&pair.client, pair.program(COUNTER).await);
    let request = with!(CreateSessionRequest(&program) { id: "mine" });
    assert_eq!(client.create_session(request.clone()).await.unwrap().id, "mine");
    assert_eq!(refusal(client.create_session(request).await), "session-exists");
    pair.add("mine", 4).await;
    let session = client.get_session("mine").await.unwrap();
    assert_eq!((&session.program, session.instant, session.instances), (&program, 1, 1));
    assert_eq!(session.status(), RunStatus::Running);

    let state = client.get_state("mine").await.unwrap();
    let sum = state.values.iter().find(|held| held.name == "sum").unwrap();
    assert_eq!((state.instant, sum.value.clone()), (1, Some(4.into())));
    assert!(state.pauses.iter().any(|pause| pause.line == 6), "{:?}", state.pauses);
    assert!(client.get_state(with!(GetStateRequest("mine") { instance: 1u64 })).await.is_err());

    assert_eq!(client.reset_session("mine").await.unwrap().instant, 0);
    client.delete_session("mine").await.unwrap();
    assert_eq!(refusal(client.get_session("mine").await), "session-not-found");
}

#[tokio::test]
async fn sessions_are_created_listed_reset_and_deleted_in_bulk() {
    let pair = Pair::start(&[]).await;
    let (client, program) = (&pair.client, pair.program(COUNTER).await);
    let other = pair.session(KNOT).await;
    let names = ["a", "b"].map(String::from).to_vec();
    let named = with!(CreateSessionsRequest(&program) { ids: names.clone() });
    let counted = with!(CreateSessionsRequest(&program) { count: 3, instances: 9 });
    let mut ids = client.create_sessions(counted).await.unwrap().ids;
    assert_eq!(client.get_session(&ids[0]).await.unwrap().instances, 9);
    ids.extend(client.create_sessions(named).await.unwrap().ids);
    ids.sort();

    let mut request = with!(ListSessionsRequest { program: &program, limit: 2u32 });
    let mut listed = Vec::new();
    for size in [2, 2, 1] {
        let page = client.list_sessions(request.clone()).await.unwrap();
        assert_eq!((page.sessions.len(), page.next.is_empty()), (size, size == 1));
        listed.extend(page.sessions.into_iter().map(|session| session.id));
        request.after = page.next;
    }
    assert_eq!(listed, ids);

    pair.add("a", 1).await;
    let reset = client.reset_sessions(with!(ResetSessionsRequest { ids: names.clone() })).await;
    assert_eq!((reset.unwrap().count, pair.add("a", 2).await), (2, (0, 2)));
    let delete = async |request| client.delete_sessions(request).await.map(|reply| reply.count);
    // An empty list must never be taken to mean everything.
    assert_eq!(delete(DeleteSessionsRequest::default()).await.unwrap(), 0);
    let both = with!(DeleteSessionsRequest { ids: names.clone(), program: &program });
    assert_eq!(refusal(delete(both).await), "invalid-request");
    assert_eq!(delete(with!(DeleteSessionsRequest { ids: names })).await.unwrap(), 2);
    assert_eq!(delete(with!(DeleteSessionsRequest { program: program })).await.unwrap(), 3);
    client.get_session(&other).await.unwrap();
}

#[tokio::test]
async fn a_snapshot_or_a_fork_goes_on_from_the_same_state() {
    let pair = Pair::start(&[]).await;
    let (client, session) = (&pair.client, pair.session(COUNTER).await);
    pair.add(&session, 10).await;
    let Snapshot { program, instant, instances, data, .. } =
        client.get_snapshot(&session).await.unwrap();
    assert_eq!((instant, instances), (1, 1));
    client.fork_session(with!(ForkSessionRequest(&session) { id: "fork" })).await.unwrap();
    let request = with!(CreateSessionRequest(&program) { id: "copy", snapshot: data.clone() });
    client.create_session(request).await.unwrap();
    pair.add(&session, 100).await;
    let restore = |session: &str| with!(RestoreSessionRequest(session) { snapshot: data.clone() });
    assert_eq!(client.restore_session(restore(&session)).await.unwrap().instant, 1);
    for session in [&session, "fork", "copy"] {
        assert_eq!(pair.add(session, 1).await, (1, 11));
    }

    let other = pair.session(KNOT).await;
    assert_eq!(refusal(client.restore_session(restore(&other)).await), "snapshot-mismatch");
    let empty = with!(CreateSessionRequest(&program) { snapshot: bytes::Bytes::new() });
    assert_eq!(refusal(client.create_session(empty).await), "invalid-snapshot");
}
