//! The stores through their public interface. Those in NATS need `LOCKSTEP_TEST_NATS`.

mod access;
mod contract;
mod copy;
mod faults;
mod formats;
mod jobs;
mod proxy;
mod races;
mod servers;

use std::path::Path;

use bytes::Bytes;
use lockstep_store::{Fetched, Location, NatsOptions, Result, Revision, Session, Store, Write};
use serde_json::json;

use crate::servers::{Servers, eventually};

const PROGRAM: &str = "program";

async fn open(location: &str, options: &NatsOptions) -> Result<Store> {
    Store::open(&location.parse()?, options).await
}

async fn open_directory(path: &Path) -> Result<Store> {
    Store::open(&Location::Directory(path.into()), &NatsOptions::default()).await
}

async fn until_ready(store: &Store) {
    eventually("the store to be ready", async || store.is_ready().then_some(())).await;
}

/// A store that is ready and has [`PROGRAM`].
async fn node(url: &str) -> Store {
    let store = open(url, &NatsOptions::default()).await.unwrap();
    until_ready(&store).await;
    store.put_program(PROGRAM, "blob".into(), Bytes::new()).await.unwrap();
    store
}

fn put(id: &str, expected: Revision, record: impl Into<Bytes>) -> Write {
    Write { id: id.into(), program: PROGRAM.into(), expected, record: Some(record.into()) }
}

fn create(id: &str, record: impl Into<Bytes>) -> Write {
    put(id, Revision::NONE, record)
}

fn delete(id: &str, expected: Revision) -> Write {
    Write { record: None, ..put(id, expected, "") }
}

async fn session(store: &Store, id: &str) -> Session {
    match store.fetch(id, Revision::NONE).await {
        Ok(Fetched::Found(session)) => session,
        other => panic!("session {id}: {other:?}"),
    }
}

fn noise(seed: u64, length: usize) -> Bytes {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes.into()
}

async fn stream_bytes(servers: &Servers, stream: &str) -> u64 {
    let api = format!("STREAM.INFO.{stream}");
    servers.ask(&api, json!({}), |info| info["state"]["bytes"].as_u64()).await
}
