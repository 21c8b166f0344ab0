//! What every store that keeps data must do.

use std::collections::BTreeSet;
use std::sync::mpsc;

use lockstep_store::{Error, MAX_ID_BYTES, Program};

use crate::*;

async fn keeps_programs(store: &Store) {
    let blob = noise(1, 3 << 20);
    assert_eq!(store.put_program("large", blob.clone(), "a".into()).await, Ok(true));
    assert_eq!(store.put_program("large", "other".into(), "z".into()).await, Ok(false));
    let append = |old: &[u8]| Bytes::from([old, b"b"].concat());
    assert_eq!(store.update_settings("large", append).await, Ok("ab".into()));
    assert!(store.program_blob("large").await.unwrap() == Some(blob));
    let large = Program { id: "large".into(), settings: "ab".into() };
    let programs = store.programs().await.unwrap();
    assert_eq!((programs.len(), &programs[0]), (2, &large));

    assert_eq!(store.delete_program("large").await, Ok(true));
    assert_eq!(store.delete_program("large").await, Ok(false));
    assert_eq!(store.program("large").await, Ok(None));
    assert_eq!(store.program_blob("large").await, Ok(None));
    assert_eq!(store.update_settings("large", append).await, Err(Error::ProgramMissing));
}

async fn keeps_sessions_of_any_size(store: &Store) {
    let mut revision = Revision::NONE;
    for length in [0, 1, 2049, 512 << 10, (512 << 10) + 1, 1 << 20, 5 << 20, 7, 2 << 20] {
        let record = noise(length as u64, length);
        revision = store.write(put("sized", revision, record.clone())).await.unwrap();
        let found = session(store, "sized").await;
        assert!(found.record == record && found.revision == revision, "{length} bytes");
    }
    store.write(delete("sized", revision)).await.unwrap();
    assert_eq!(store.fetch("sized", revision).await, Ok(Fetched::Missing));
}

async fn takes_any_text_as_an_id(store: &Store) {
    let longest = "é".repeat(MAX_ID_BYTES / 2);
    let ids = ["a.b", "a", "*", ">", "a b\r\n", "%", "%25", "\0", &longest];
    for id in ids {
        store.write(create(id, id.to_owned())).await.unwrap();
    }
    for id in ["", &format!("{longest}x")] {
        assert!(matches!(store.write(create(id, "")).await, Err(Error::Settings(_))));
        assert_eq!(store.fetch(id, Revision::NONE).await, Ok(Fetched::Missing));
    }
    let listed = store.list(None, None, 100).await.unwrap().sessions;
    assert_eq!(BTreeSet::from_iter(listed.iter().map(|session| &*session.id)), ids.into());
    for Session { id, revision, record, .. } in listed {
        assert_eq!(record, id.as_bytes());
        store.write(delete(&id, revision)).await.unwrap();
    }
}

/// With enough sessions that JetStream's are listed in several buckets.
async fn lists_each_session_once(store: &Store) {
    store.put_program("rare", "blob".into(), Bytes::new()).await.unwrap();
    let program = |number| if number % 100 == 0 { "rare" } else { PROGRAM };
    let write = |n: u32| Write { program: program(n).into(), ..create(&n.to_string(), "") };
    let results = store.write_all((0..4200).map(write).collect()).await;
    assert!(results.iter().all(Result::is_ok));

    for (program, limit, step) in [(None, 700, 1), (Some("rare"), 15, 100)] {
        let (mut listed, mut after) = (Vec::<u32>::new(), None);
        loop {
            let page = store.list(program, after.as_deref(), limit).await.unwrap();
            assert!(page.sessions.len() <= limit);
            listed.extend(page.sessions.iter().map(|session| session.id.parse::<u32>().unwrap()));
            let Some(next) = page.next else { break };
            after = Some(next);
        }
        listed.sort();
        assert_eq!(listed, Vec::from_iter((0..4200).step_by(step)));
    }
    let (sender, scanned) = mpsc::channel();
    store.scan(move |session| sender.send(session.id.to_owned()).unwrap()).await.unwrap();
    let scanned = Vec::from_iter(scanned.try_iter());
    assert_eq!((scanned.len(), BTreeSet::from_iter(&scanned).len()), (4200, 4200));
}

async fn keeps_reproducers(store: &Store) {
    for (id, content) in [("b", "old"), ("a", "first"), ("b", "second")] {
        store.put_reproducer(id, content.into()).await.unwrap();
    }
    assert_eq!(store.reproducers().await.unwrap(), ["a", "b"]);
    assert_eq!(store.reproducer("b").await, Ok(Some("second".into())));
    store.delete_reproducer("b").await.unwrap();
    assert_eq!(store.reproducer("b").await, Ok(None));
}

async fn honours_the_contract(store: &Store) {
    keeps_programs(store).await;
    keeps_sessions_of_any_size(store).await;
    takes_any_text_as_an_id(store).await;
    keeps_reproducers(store).await;
    lists_each_session_once(store).await;
    store.close().await;
    assert!(matches!(store.write(create("late", "")).await, Err(Error::Unavailable(_))));
}

#[tokio::test]
async fn a_directory_honours_the_contract() {
    let directory = tempfile::tempdir().unwrap();
    honours_the_contract(&node(directory.path().to_str().unwrap()).await).await;
    let reopened = open_directory(directory.path()).await.unwrap();
    assert_eq!(&*session(&reopened, "4100").await.program, "rare");
    assert_eq!(reopened.fetch("sized", Revision::NONE).await, Ok(Fetched::Missing));
}

#[tokio::test]
async fn jetstream_honours_the_contract() {
    let Some(servers) = Servers::start(1, "").await else { return };
    honours_the_contract(&node(&servers.url()).await).await;
    let left = stream_bytes(&servers, "lockstep_store").await;
    assert!(left < 1 << 20, "{left} bytes: the parts of replaced contents are still there");
}

#[tokio::test]
async fn a_directory_serves_one_process_at_a_time() {
    let directory = tempfile::tempdir().unwrap();
    let first = open_directory(directory.path()).await.unwrap();
    let refusal = open_directory(directory.path()).await.err();
    assert_eq!(refusal, Some(Error::Locked(directory.path().into())));
    first.close().await;
    open_directory(directory.path()).await.unwrap();
}

#[tokio::test]
async fn a_file_is_no_directory() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let refusal = open_directory(file.path()).await.err().unwrap().to_string();
    assert!(refusal.ends_with("not a directory"), "{refusal}");
}

#[tokio::test]
async fn a_lower_message_limit_is_respected() {
    let Some(servers) = Servers::start(1, "max_payload: 64KB").await else { return };
    keeps_sessions_of_any_size(&node(&servers.url()).await).await;
}
