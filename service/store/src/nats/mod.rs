//! The store in NATS JetStream, shared by any number of nodes.

mod claims;
mod connect;
pub mod jobs;
mod keys;
mod link;
mod log;
mod parts;
mod programs;
mod sessions;
mod table;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::time::Duration;

use bytes::Bytes;
use tokio::time::sleep;

use self::link::Link;
use self::parts::ORPHAN_AGE;
use self::table::Table;
use crate::{Error, NatsOptions, Result};

/// How many requests of one batch await their replies at a time.
const IN_FLIGHT: usize = 256;
const MAX_CONFLICTS: u64 = 32;
const CHECK_WHEN_READY: Duration = Duration::from_secs(1);
const CHECK_WHEN_NOT_READY: Duration = Duration::from_millis(200);

#[derive(Clone)]
pub struct Nats(Arc<Shared>);

struct Shared {
    table: Table,
    /// Whether the last check of the stream succeeded.
    is_healthy: AtomicBool,
    is_closed: AtomicBool,
}

impl Nats {
    pub async fn open(urls: &str, options: &NatsOptions) -> Result<Nats> {
        let table = Table::new(Link::connect(urls, options).await?, "store");
        let shared = Arc::new(Shared { table, is_healthy: false.into(), is_closed: false.into() });
        if let Err(error @ (Error::NewerFormat { .. } | Error::Settings(_))) = shared.check().await
        {
            return Err(error);
        }
        tokio::spawn(watch_health(Arc::downgrade(&shared)));
        tokio::spawn(remove_orphans(Arc::downgrade(&shared)));
        Ok(Nats(shared))
    }

    pub fn is_ready(&self) -> bool {
        let Shared { table, is_healthy, is_closed } = &*self.0;
        is_healthy.load(Relaxed) && !is_closed.load(Relaxed) && table.log.link.is_connected()
    }

    pub async fn close(&self) {
        self.0.is_closed.store(true, Relaxed);
    }

    fn table(&self) -> &Table {
        &self.0.table
    }

    /// Refuses at once what could only time out.
    fn ready(&self) -> Result<&Table> {
        if self.is_ready() {
            return Ok(self.table());
        }
        Err(Error::Unavailable("NATS JetStream cannot be reached".into()))
    }

    /// The table, for reads that see every write acknowledged so far.
    async fn current(&self) -> Result<&Table> {
        self.ready()?.barrier().await.map(|()| self.table())
    }

    pub async fn set_reproducer(&self, id: &str, content: Option<Bytes>) -> Result<()> {
        self.ready()?.overwrite(&reproducer_key(id), content).await
    }

    pub async fn reproducer(&self, id: &str) -> Result<Option<Bytes>> {
        self.current().await?.read(&reproducer_key(id)).await
    }

    pub async fn reproducers(&self) -> Result<Vec<String>> {
        let keys = self.current().await?.keys("reproducer.*").await?;
        let mut ids: Vec<String> = keys.iter().map(|key| keys::id_of(key)).collect();
        ids.sort();
        Ok(ids)
    }
}

fn reproducer_key(id: &str) -> String {
    format!("reproducer.{}", keys::token(id))
}

impl Shared {
    /// Passes a message through the stream, which after an outage may have to be created first.
    async fn check(&self) -> Result<()> {
        let check = async {
            // One slow reply is not an outage.
            if self.is_healthy.load(Relaxed) && self.table.probe().await.is_ok() {
                return Ok(());
            }
            self.table.ensure(Duration::ZERO).await?;
            self.table.log.link.prepare_claims().await?;
            Ok(self.table.probe().await?)
        };
        let result = check.await;
        self.is_healthy.store(result.is_ok(), Relaxed);
        result
    }
}

async fn watch_health(shared: Weak<Shared>) {
    let mut last = Ok(());
    while let Some(shared) = shared.upgrade().filter(|shared| !shared.is_closed.load(Relaxed)) {
        let result = shared.check().await;
        drop(shared);
        match &result {
            _ if result == last => {}
            Ok(()) => tracing::info!("the store is ready"),
            Err(error) => tracing::warn!(%error, "the store is not ready"),
        }
        sleep(if result.is_ok() { CHECK_WHEN_READY } else { CHECK_WHEN_NOT_READY }).await;
        last = result;
    }
}

async fn remove_orphans(shared: Weak<Shared>) {
    loop {
        sleep(ORPHAN_AGE.mul_f64(0.5 + fastrand::f64())).await;
        let Some(nats) = shared.upgrade().map(Nats) else { return };
        if let Ok(table) = nats.ready()
            && let Err(error) = table.remove_orphans(ORPHAN_AGE).await
        {
            tracing::warn!(%error, "cannot remove unused parts from the store");
        }
    }
}

/// Repeats a read and the write that depends on it, until no other write comes between them.
async fn until_no_conflict<T, F>(attempt: impl Fn() -> F) -> Result<T>
where
    F: Future<Output = Result<T>>,
{
    for conflicts in 1..=MAX_CONFLICTS {
        match attempt().await {
            Err(Error::Conflict) => {
                sleep(Duration::from_millis(fastrand::u64(..4 * conflicts))).await
            }
            result => return result,
        }
    }
    Err(Error::Unavailable("too many requests change the same thing at once".into()))
}
