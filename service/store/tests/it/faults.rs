//! Lost messages, outages and full disks in NATS.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use futures_util::FutureExt;
use lockstep_store::Error;
use tokio::task::JoinHandle;

use crate::proxy::Proxy;
use crate::*;

/// A session at `first`, seen by a node behind a faulty link and by one with a good link.
struct Scene {
    proxy: Arc<Proxy>,
    cut_off: Store,
    other: Store,
    first: Revision,
    _servers: Servers,
}

impl Scene {
    async fn new() -> Option<Scene> {
        let servers = Servers::start(1, "").await?;
        let proxy = Proxy::start(servers.address(0)).await;
        let (cut_off, other) = (node(&proxy.url).await, node(&servers.url()).await);
        let first = other.write(create("s", "first")).await.unwrap();
        Some(Scene { proxy, cut_off, other, first, _servers: servers })
    }

    fn start_write(&self) -> JoinHandle<Result<Revision>> {
        let (store, write) = (self.cut_off.clone(), put("s", self.first, "mine"));
        tokio::spawn(async move { store.write(write).await })
    }

    /// Gives the write under way, and the revision that it made.
    async fn write_without_reply(&self) -> (JoinHandle<Result<Revision>>, Revision) {
        self.proxy.loses_replies.store(true, SeqCst);
        let write = self.start_write();
        let changed = async || Some(session(&self.other, "s").await).filter(|s| s.record == "mine");
        (write, eventually("the write to arrive", changed).await.revision)
    }

    async fn lost_write(&self) -> JoinHandle<Result<Revision>> {
        self.proxy.loses_requests.store(true, SeqCst);
        let write = self.start_write();
        tokio::time::sleep(Duration::from_millis(100)).await;
        assert_eq!(self.other.fetch("s", self.first).await, Ok(Fetched::Unchanged));
        write
    }
}

#[tokio::test]
async fn a_write_whose_reply_is_lost_is_found_committed() {
    let Some(scene) = Scene::new().await else { return };
    let (write, revision) = scene.write_without_reply().await;
    scene.proxy.mend();
    assert_eq!(write.await.unwrap(), Ok(revision));
    assert_eq!(scene.other.fetch("s", revision).await, Ok(Fetched::Unchanged));
}

#[tokio::test]
async fn a_committed_write_is_never_called_a_conflict() {
    let Some(scene) = Scene::new().await else { return };
    let (write, revision) = scene.write_without_reply().await;
    scene.other.write(put("s", revision, "later")).await.unwrap();
    scene.proxy.mend();
    assert_eq!(write.await.unwrap(), Err(Error::OutcomeUnknown));
    assert_eq!(session(&scene.other, "s").await.record, "later");
}

#[tokio::test]
async fn a_lost_write_is_sent_again() {
    let Some(scene) = Scene::new().await else { return };
    let write = scene.lost_write().await;
    scene.proxy.mend();
    let (revision, found) = (write.await.unwrap(), session(&scene.other, "s").await);
    assert_eq!((revision, found.record), (Ok(found.revision), "mine".into()));
}

#[tokio::test]
async fn a_lost_write_does_not_claim_an_equal_one_of_another_node() {
    let Some(scene) = Scene::new().await else { return };
    let write = scene.lost_write().await;
    scene.other.write(put("s", scene.first, "mine")).await.unwrap();
    scene.proxy.mend();
    assert_eq!(write.await.unwrap(), Err(Error::Conflict));
}

/// Polled once, so the refusal waited for nothing.
fn assert_refuses_at_once(store: &Store, revision: Revision) {
    let is_refusal = |error| matches!(error, Some(Error::Unavailable(_)));
    for write in [put("s", revision, "refused"), create("new", "refused")] {
        assert!(is_refusal(store.write(write).now_or_never().and_then(Result::err)));
    }
    assert!(is_refusal(store.fetch("s", revision).now_or_never().and_then(Result::err)));
}

#[tokio::test]
async fn without_nats_a_store_is_not_ready_and_recovers_by_itself() {
    let Some(mut servers) = Servers::start(1, "").await else { return };
    servers.kill(0);
    let store = open(&servers.url(), &NatsOptions::default()).await.unwrap();
    assert!(!store.is_ready());
    assert_refuses_at_once(&store, Revision::NONE);

    servers.restart(0).await;
    until_ready(&store).await;
    store.put_program(PROGRAM, "blob".into(), Bytes::new()).await.unwrap();
    let revision = store.write(create("s", "kept")).await.unwrap();

    servers.kill(0);
    eventually("the outage to show", async || (!store.is_ready()).then_some(())).await;
    assert_refuses_at_once(&store, revision);

    servers.restart(0).await;
    until_ready(&store).await;
    assert_eq!(session(&store, "s").await.record, "kept");
    store.write(put("s", revision, "next")).await.unwrap();
}

#[tokio::test]
async fn a_cluster_without_a_majority_is_not_ready() {
    let Some(mut servers) = Servers::start(3, "").await else { return };
    let store = node(&servers.url()).await;
    let revision = store.write(create("s", "kept")).await.unwrap();
    let leader = servers.leader().await;
    let followers = [(leader + 1) % 3, (leader + 2) % 3];
    followers.into_iter().for_each(|follower| servers.kill(follower));
    eventually("the outage to show", async || (!store.is_ready()).then_some(())).await;
    assert_refuses_at_once(&store, revision);

    servers.restart(followers[0]).await;
    eventually("a write to succeed", async || store.write(put("s", revision, "next")).await.ok())
        .await;
    assert_eq!(session(&store, "s").await.record, "next");
}

#[tokio::test]
async fn a_full_server_fails_the_write_and_keeps_the_session() {
    let Some(servers) = Servers::start(1, "jetstream { max_file_store: 4MB }").await else {
        return;
    };
    let store = node(&servers.url()).await;
    let revision = store.write(create("s", "kept")).await.unwrap();
    let result = store.write(put("s", revision, noise(1, 8 << 20))).await;
    assert!(matches!(result, Err(Error::Failed(_))), "{result:?}");
    assert_eq!(session(&store, "s").await.record, "kept");
    let left = stream_bytes(&servers, "lockstep_store").await;
    assert!(left < 4096, "{left} bytes: the parts of the failed write are still there");
    store.write(put("s", revision, noise(2, 1 << 20))).await.unwrap();
}
