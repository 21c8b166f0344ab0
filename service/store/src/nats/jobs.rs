//! What jobs need of JetStream: a table of records, a work queue and an object store.

use std::sync::Arc;
use std::time::Duration;

use async_nats::jetstream::consumer::{AckPolicy, PullConsumer, pull};
use async_nats::jetstream::object_store::{GetErrorKind, InfoErrorKind, ObjectStore};
use async_nats::jetstream::{self, AckKind};
use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use serde_json::json;
use tokio::io::AsyncReadExt;
use tokio::sync::Mutex;
use tokio::time::timeout;

use super::link::{ATTEMPT, Fault, code, persist};
use super::log::Log;
use super::table::Table;
use super::{IN_FLIGHT, Nats};
use crate::jobs::{LEASE, MAX_JOB_AGE};
use crate::{Error, Result, Revision};

const CONSUMER: &str = "workers";
const PULL_WAIT: Duration = Duration::from_secs(2);
const TRANSFER_TIME: Duration = Duration::from_secs(10);
/// The slowest transfer of an object that is waited for.
const MIN_BYTES_PER_SECOND: u64 = 2 << 20;

pub struct NatsJobs {
    nats: Nats,
    records: Table,
    queue: Log,
    objects: Log,
    queue_chunks: usize,
    /// Made on first use, and again after the queue has failed.
    handles: Mutex<Option<Arc<Handles>>>,
}

struct Handles {
    consumer: PullConsumer,
    bucket: ObjectStore,
}

pub struct NatsDelivery(jetstream::Message);

fn unanswered(error: impl ToString) -> Fault {
    Fault::Unanswered(error.to_string())
}

async fn within<T>(
    limit: Duration,
    work: impl Future<Output = Result<T, Fault>>,
) -> Result<T, Fault> {
    timeout(limit, work).await.map_err(unanswered)?
}

fn transfer_time(bytes: usize) -> Duration {
    TRANSFER_TIME + Duration::from_secs(bytes as u64 / MIN_BYTES_PER_SECOND)
}

impl NatsJobs {
    pub fn new(nats: Nats, queue_chunks: usize) -> NatsJobs {
        let link = &nats.table().log.link;
        let log = |name| Log { link: link.clone(), name };
        NatsJobs {
            records: Table::new(link.clone(), "jobs"),
            queue: log(format!("{}_queue", link.prefix)),
            objects: log(format!("OBJ_{}_objects", link.prefix)),
            queue_chunks,
            handles: Mutex::new(None),
            nats,
        }
    }

    fn bucket_name(&self) -> String {
        format!("{}_objects", self.queue.link.prefix)
    }

    fn queue_subject(&self) -> String {
        format!("{}.queue", self.queue.link.prefix)
    }

    async fn handles(&self) -> Result<Arc<Handles>> {
        self.nats.ready()?;
        let mut handles = self.handles.lock().await;
        if let Some(handles) = &*handles {
            return Ok(handles.clone());
        }
        self.nats.ready()?;
        self.ensure_streams().await?;
        Ok(handles.insert(Arc::new(self.open_handles().await?)).clone())
    }

    async fn ensure_streams(&self) -> Result<()> {
        self.records.ensure(MAX_JOB_AGE).await?;
        let queue = json!({
            "subjects": [self.queue_subject()],
            "retention": "workqueue",
            "max_msgs": self.queue_chunks,
        });
        self.queue.link.ensure_stream(&self.queue.name, queue).await?;
        // The layout of an object store, but without direct gets, which may be stale.
        let bucket = self.bucket_name();
        let objects = json!({
            "subjects": [format!("$O.{bucket}.C.>"), format!("$O.{bucket}.M.>")],
            "allow_rollup_hdrs": true,
            "max_age": MAX_JOB_AGE.as_nanos() as u64,
        });
        self.objects.link.ensure_stream(&self.objects.name, objects).await
    }

    async fn open_handles(&self) -> Result<Handles, Fault> {
        let mut context = jetstream::new(self.queue.link.client.clone());
        context.set_timeout(2 * ATTEMPT);
        let config = pull::Config {
            durable_name: Some(CONSUMER.into()),
            ack_policy: AckPolicy::Explicit,
            ack_wait: LEASE,
            ..pull::Config::default()
        };
        let queue = context.get_stream_no_info(&self.queue.name).await.map_err(unanswered)?;
        Ok(Handles {
            consumer: queue.get_or_create_consumer(CONSUMER, config).await.map_err(unanswered)?,
            bucket: context.get_object_store(self.bucket_name()).await.map_err(unanswered)?,
        })
    }

    async fn current_records(&self) -> Result<&Table> {
        self.handles().await?;
        self.records.barrier().await.map(|()| &self.records)
    }

    pub async fn create(&self, key: &str, content: Bytes) -> Result<bool> {
        self.handles().await?;
        match self.records.write(key, Revision::NONE, "", Some(content)).await {
            Err(Error::Conflict) => Ok(false),
            result => result.map(|_| true),
        }
    }

    pub async fn read(&self, keys: Vec<String>) -> Result<Vec<Option<Bytes>>> {
        let records = self.current_records().await?;
        let reads = stream::iter(keys).map(|key| async move { records.read(&key).await });
        reads.buffered(IN_FLIGHT).try_collect().await
    }

    pub async fn keys(&self, prefix: &str) -> Result<Vec<String>> {
        self.current_records().await?.keys(&format!("{prefix}*")).await
    }

    pub async fn remove(&self, key: &str) -> Result<()> {
        self.handles().await?;
        self.records.overwrite(key, None).await
    }

    /// Every attempt has a name of its own, since replacing an object takes a purge.
    pub async fn put_object(&self, content: Bytes) -> Result<String> {
        let handles = self.handles().await?;
        let put = || async {
            let name = format!("{:032x}", fastrand::u128(..));
            let put = handles.bucket.put(name.as_str(), &mut &content[..]).await;
            put.map(|_| name).map_err(unanswered)
        };
        Ok(persist(|| within(transfer_time(content.len()), put())).await?)
    }

    pub async fn object(&self, name: &str) -> Result<Option<Bytes>> {
        let handles = self.handles().await?;
        let get = || async {
            let mut object = match handles.bucket.get(name).await {
                Err(error) if error.kind() == GetErrorKind::NotFound => return Ok(None),
                object => object.map_err(unanswered)?,
            };
            let (size, mut content) = (object.info().size, Vec::new());
            let read = async { object.read_to_end(&mut content).await.map_err(unanswered) };
            within(transfer_time(size), read).await?;
            Ok(Some(content.into()))
        };
        Ok(persist(get).await?)
    }

    /// Message by message, because the library's `delete` purges (see `Link::ensure_stream`).
    pub async fn remove_object(&self, name: &str) -> Result<()> {
        use base64::Engine;
        let info = match self.handles().await?.bucket.info(name).await {
            Err(error) if error.kind() == InfoErrorKind::NotFound => return Ok(()),
            info => info.map_err(unanswered)?,
        };
        let (bucket, name) = (self.bucket_name(), base64::prelude::BASE64_URL_SAFE.encode(name));
        self.objects.remove_subject(&format!("$O.{bucket}.M.{name}")).await?;
        self.objects.remove_subject(&format!("$O.{bucket}.C.{}", info.nuid)).await
    }

    pub async fn room(&self) -> Result<u64> {
        self.handles().await?;
        self.queue.room().await
    }

    pub async fn push(&self, ticket: String) -> Result<()> {
        self.handles().await?;
        match self.queue.append(&self.queue_subject(), ticket.into()).await {
            Err(fault) if fault.is(&[code::STORE_FAILED]) => Err(Error::QueueFull),
            result => Ok(result.map(drop)?),
        }
    }

    pub async fn pull(&self) -> Result<NatsDelivery> {
        loop {
            let handles = self.handles().await?;
            let pull = async {
                let batch = handles.consumer.batch().max_messages(1).expires(PULL_WAIT);
                batch.messages().await.map_err(unanswered)?.try_next().await.map_err(unanswered)
            };
            match within(PULL_WAIT + ATTEMPT, pull).await {
                Ok(Some(message)) => return Ok(NatsDelivery(message)),
                Ok(None) => {}
                Err(fault) => {
                    *self.handles.lock().await = None;
                    return Err(fault.into());
                }
            }
        }
    }
}

/// A lost acknowledgement only has the chunk delivered again.
impl NatsDelivery {
    pub fn ticket(&self) -> &[u8] {
        &self.0.payload
    }

    pub fn attempt(&self) -> u64 {
        self.0.info().map_or(1, |info| info.delivered as u64)
    }

    pub async fn extend(&self) {
        let _ = self.0.ack_with(AckKind::Progress).await;
    }

    pub async fn acknowledge(self) {
        let _ = self.0.ack().await;
    }
}
