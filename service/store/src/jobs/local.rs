//! Records, objects and a queue in this process's memory.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use tokio::sync::mpsc;

use crate::{Error, Result};

type Queued = (String, u64);

pub struct LocalJobs {
    contents: Mutex<Contents>,
    sender: mpsc::UnboundedSender<Queued>,
    receiver: tokio::sync::Mutex<mpsc::UnboundedReceiver<Queued>>,
    queue_chunks: usize,
    memory_bytes: usize,
}

#[derive(Default)]
struct Contents {
    records: BTreeMap<String, Bytes>,
    objects: HashMap<String, Bytes>,
    objects_made: u64,
    object_bytes: usize,
    unacknowledged: usize,
}

/// Goes back on the queue unless it is acknowledged.
pub struct LocalDelivery<'a> {
    jobs: &'a LocalJobs,
    ticket: String,
    attempt: u64,
    is_acknowledged: bool,
}

impl LocalJobs {
    pub fn new(queue_chunks: usize, memory_bytes: usize) -> LocalJobs {
        let (sender, receiver) = mpsc::unbounded_channel();
        let contents = Mutex::default();
        LocalJobs { contents, sender, receiver: receiver.into(), queue_chunks, memory_bytes }
    }

    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub async fn create(&self, key: &str, content: Bytes) -> Result<bool> {
        let records = &mut self.contents().records;
        let is_new = !records.contains_key(key);
        records.entry(key.to_owned()).or_insert(content);
        Ok(is_new)
    }

    pub async fn read(&self, keys: Vec<String>) -> Result<Vec<Option<Bytes>>> {
        let records = &self.contents().records;
        Ok(keys.iter().map(|key| records.get(key).cloned()).collect())
    }

    pub async fn keys(&self, prefix: &str) -> Result<Vec<String>> {
        let records = &self.contents().records;
        let keys = records.range(prefix.to_owned()..).map(|(key, _)| key);
        Ok(keys.take_while(|key| key.starts_with(prefix)).cloned().collect())
    }

    pub async fn remove(&self, key: &str) -> Result<()> {
        self.contents().records.remove(key);
        Ok(())
    }

    pub async fn put_object(&self, content: Bytes) -> Result<String> {
        let mut contents = self.contents();
        if contents.object_bytes + content.len() > self.memory_bytes {
            return Err(Error::QueueFull);
        }
        contents.object_bytes += content.len();
        contents.objects_made += 1;
        let name = contents.objects_made.to_string();
        contents.objects.insert(name.clone(), content);
        Ok(name)
    }

    pub async fn object(&self, name: &str) -> Result<Option<Bytes>> {
        Ok(self.contents().objects.get(name).cloned())
    }

    pub async fn remove_object(&self, name: &str) -> Result<()> {
        let mut contents = self.contents();
        contents.object_bytes -= contents.objects.remove(name).map_or(0, |object| object.len());
        Ok(())
    }

    pub async fn room(&self) -> Result<u64> {
        Ok(self.queue_chunks.saturating_sub(self.contents().unacknowledged) as u64)
    }

    pub async fn push(&self, ticket: String) -> Result<()> {
        let mut contents = self.contents();
        if contents.unacknowledged >= self.queue_chunks {
            return Err(Error::QueueFull);
        }
        contents.unacknowledged += 1;
        self.sender.send((ticket, 1)).map_err(|_| Error::QueueFull)
    }

    pub async fn pull(&self) -> Result<LocalDelivery<'_>> {
        let next = self.receiver.lock().await.recv().await;
        let (ticket, attempt) = next.expect("the queue holds its own sender");
        Ok(LocalDelivery { jobs: self, ticket, attempt, is_acknowledged: false })
    }
}

impl LocalDelivery<'_> {
    pub fn ticket(&self) -> &[u8] {
        self.ticket.as_bytes()
    }

    pub fn attempt(&self) -> u64 {
        self.attempt
    }

    pub fn acknowledge(mut self) {
        self.is_acknowledged = true;
    }
}

impl Drop for LocalDelivery<'_> {
    fn drop(&mut self) {
        if self.is_acknowledged {
            self.jobs.contents().unacknowledged -= 1;
        } else {
            let _ = self.jobs.sender.send((std::mem::take(&mut self.ticket), self.attempt + 1));
        }
    }
}
