//! Stores written by earlier versions open, and those of later ones are refused.

use std::fs;

use base64::prelude::{BASE64_STANDARD, Engine};
use lockstep_store::{Error, JobLimits, JobOutcome};
use serde_json::Value;
use tempfile::TempDir;

use crate::*;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

async fn assert_has_the_fixture(store: &Store) {
    assert_eq!(store.program(PROGRAM).await.unwrap().unwrap().settings, "settings");
    assert_eq!(store.program_blob(PROGRAM).await, Ok(Some("blob".into())));
    assert_eq!(store.reproducer("r").await, Ok(Some("reproducer".into())));
    assert_eq!(store.list(Some(PROGRAM), None, 10).await.unwrap().sessions.len(), 2);
    assert_eq!(session(store, "large").await.record, vec![7; 3000]);
    let small = session(store, "small é").await;
    assert_eq!(small.record, "second");
    store.write(put("small é", small.revision, "third")).await.unwrap();
}

fn directory_of_format_1() -> TempDir {
    let directory = tempfile::tempdir().unwrap();
    for name in ["format", "data.redb"] {
        fs::copy(format!("{FIXTURES}/directory-1/{name}"), directory.path().join(name)).unwrap();
    }
    directory
}

#[tokio::test]
async fn a_directory_of_format_1_opens() {
    let directory = directory_of_format_1();
    assert_has_the_fixture(&open_directory(directory.path()).await.unwrap()).await;
}

#[tokio::test]
async fn a_newer_directory_is_refused_untouched() {
    let directory = directory_of_format_1();
    let data = || fs::read(directory.path().join("data.redb")).unwrap();
    fs::write(directory.path().join("format"), "lockstep store 2\n").unwrap();
    let (before, refusal) = (data(), open_directory(directory.path()).await.err());
    assert_eq!(refusal, Some(Error::NewerFormat { found: 2, supported: 1 }));
    assert!(data() == before);
}

#[tokio::test]
async fn a_damaged_directory_is_never_taken_for_an_empty_one() {
    let whole = fs::read(format!("{FIXTURES}/directory-1/data.redb")).unwrap();
    let noise = noise(1, whole.len());
    for damaged in [None, Some(&whole[..0]), Some(&whole[..5000]), Some(&noise[..])] {
        let directory = directory_of_format_1();
        let path = directory.path().join("data.redb");
        damaged.map_or_else(|| fs::remove_file(&path), |bytes| fs::write(&path, bytes)).unwrap();
        let refusal = open_directory(directory.path()).await.err();
        assert!(matches!(refusal, Some(Error::Corrupt(_) | Error::Failed(_))), "{refusal:?}");
    }
}

async fn create_stream(servers: &Servers, config: &Value) {
    let api = format!("STREAM.CREATE.{}", config["name"].as_str().unwrap());
    servers.ask(&api, config.clone(), |reply| reply.get("created").map(drop)).await;
}

/// The fixture has each stream's settings, and its messages in base64 by subject.
#[tokio::test]
async fn streams_of_format_1_open() {
    let Some(servers) = Servers::start(1, "").await else { return };
    let fixture = fs::read(format!("{FIXTURES}/jetstream-1.json")).unwrap();
    let client = servers.client().await;
    for stream in serde_json::from_slice::<Vec<Value>>(&fixture).unwrap() {
        create_stream(&servers, &stream["config"]).await;
        for (subject, payload) in stream["messages"].as_object().unwrap() {
            let payload = BASE64_STANDARD.decode(payload.as_str().unwrap()).unwrap();
            client.request(subject.clone(), payload.into()).await.unwrap();
        }
    }
    let store = open(&servers.url(), &NatsOptions::default()).await.unwrap();
    until_ready(&store).await;
    assert_has_the_fixture(&store).await;

    let jobs = store.jobs(JobLimits { queue_chunks: 1, memory_bytes: 0 });
    let job = jobs.job(&jobs.ids().await.unwrap()[0]).await.unwrap().unwrap();
    assert_eq!(jobs.summaries(&job).await, Ok(vec![Some("summary".into())]));
    assert_eq!(jobs.result(&job.id, 0).await, Ok(Some("result".into())));
    assert_eq!(job.specification, "specification");
    assert_eq!(job.end.unwrap().outcome, JobOutcome::Done);
}

#[tokio::test]
async fn newer_and_foreign_streams_are_refused() {
    let Some(servers) = Servers::start(1, "").await else { return };
    let refusal = async |prefix: &str, description: &str| {
        let config = json!({ "name": format!("{prefix}_store"), "description": description });
        create_stream(&servers, &config).await;
        let options = NatsOptions { nats_prefix: Some(prefix.into()), ..NatsOptions::default() };
        open(&servers.url(), &options).await.err()
    };
    let newer = refusal("newer", "Lockstep store, format 2").await;
    assert_eq!(newer, Some(Error::NewerFormat { found: 2, supported: 1 }));
    let foreign = refusal("foreign", "orders").await.unwrap();
    assert_eq!(foreign.to_string(), "the stream foreign_store is not a Lockstep store");
}
