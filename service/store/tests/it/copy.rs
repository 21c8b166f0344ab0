//! Migration, backup and restore.

use lockstep_store::Copied;

use crate::*;

async fn fill(store: &Store) {
    store.update_settings(PROGRAM, |_| "settings".into()).await.unwrap();
    store.put_reproducer("r", "reproducer".into()).await.unwrap();
    let writes =
        (0..300).map(|n| create(&n.to_string(), noise(n, if n == 7 { 2 << 20 } else { 9 })));
    assert!(store.write_all(writes.collect()).await.iter().all(Result::is_ok));
}

async fn contents(store: &Store) -> impl PartialEq {
    let sessions = store.list(None, None, 1000).await.unwrap().sessions.into_iter();
    let mut sessions = Vec::from_iter(sessions.map(|s| (s.id, s.program, s.record)));
    sessions.sort();
    let blob = store.program_blob(PROGRAM).await;
    (sessions, store.programs().await, blob, store.reproducer("r").await)
}

async fn copy(from: &Store, to: &Store, overwrite: bool) -> Copied {
    from.copy_to(to, overwrite, |_| ()).await.unwrap()
}

/// `from` has only [`PROGRAM`], and `to` and `backup` are empty.
async fn copies_there_and_back(from: &Store, to: &Store, backup: &Store) {
    fill(from).await;
    let all = Copied { programs: 1, sessions: 300, reproducers: 1, ..Copied::default() };
    assert_eq!(copy(from, to, false).await, all);
    assert_eq!(copy(to, backup, false).await, all);
    assert!(contents(from).await == contents(backup).await);

    to.write(put("7", session(to, "7").await.revision, "newer")).await.unwrap();
    let unchanged = Copied { identical: 299, ..Copied::default() };
    assert_eq!(copy(backup, to, false).await, Copied { differing: 1, ..unchanged });
    assert_eq!(session(to, "7").await.record, "newer");
    assert_eq!(copy(backup, to, true).await, Copied { sessions: 1, ..unchanged });
    assert!(contents(from).await == contents(to).await);
}

#[tokio::test]
async fn between_directories_and_through_jetstream() {
    let directory = tempfile::tempdir().unwrap();
    let path = |name: &str| directory.path().join(name).to_str().unwrap().to_owned();
    let servers = Servers::start(1, "").await;
    let destinations = [Some(path("to")), servers.as_ref().map(Servers::url)];
    for (round, to) in destinations.iter().flatten().enumerate() {
        let to = open(to, &NatsOptions::default()).await.unwrap();
        until_ready(&to).await;
        let backup = open_directory(path(&format!("backup{round}")).as_ref()).await.unwrap();
        copies_there_and_back(&node(&path(&format!("from{round}"))).await, &to, &backup).await;
    }
}
