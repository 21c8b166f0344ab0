//! The few primitives that jobs are built on, in this process or in JetStream.

use bytes::Bytes;

use super::local::{LocalDelivery, LocalJobs};
use crate::Result;
use crate::nats::jobs::{NatsDelivery, NatsJobs};

pub enum Backend {
    Local(Box<LocalJobs>),
    Nats(Box<NatsJobs>),
}

macro_rules! forward {
    ($($(#[$doc:meta])* fn $method:ident($($name:ident: $type:ty),*) -> $result:ty;)*) => {$(
        $(#[$doc])*
        pub async fn $method(&self, $($name: $type),*) -> Result<$result> {
            match self {
                Backend::Local(local) => local.$method($($name),*).await,
                Backend::Nats(nats) => nats.$method($($name),*).await,
            }
        }
    )*};
}

impl Backend {
    forward! {
        /// Adds a record unless its key has one, and says whether it did.
        fn create(key: &str, content: Bytes) -> bool;
        fn read(keys: Vec<String>) -> Vec<Option<Bytes>>;
        /// The keys that are one token longer than `prefix`, which ends with a dot.
        fn keys(prefix: &str) -> Vec<String>;
        fn remove(key: &str) -> ();
        /// Gives the new object's name.
        fn put_object(content: Bytes) -> String;
        fn object(name: &str) -> Option<Bytes>;
        fn remove_object(name: &str) -> ();
        /// How many more tickets the queue takes.
        fn room() -> u64;
        fn push(ticket: String) -> ();
    }

    /// Waits for a ticket. It comes again later unless it is acknowledged.
    pub async fn pull(&self) -> Result<Delivery<'_>> {
        match self {
            Backend::Local(local) => local.pull().await.map(Delivery::Local),
            Backend::Nats(nats) => nats.pull().await.map(|pulled| Delivery::Nats(pulled.into())),
        }
    }
}

pub enum Delivery<'a> {
    Local(LocalDelivery<'a>),
    Nats(Box<NatsDelivery>),
}

impl Delivery<'_> {
    /// The ticket, and how often it has been delivered, counting this time.
    pub fn contents(&self) -> (&[u8], u64) {
        match self {
            Delivery::Local(local) => (local.ticket(), local.attempt()),
            Delivery::Nats(nats) => (nats.ticket(), nats.attempt()),
        }
    }

    /// Keeps the ticket from other workers for another lease.
    pub async fn extend(&self) {
        if let Delivery::Nats(nats) = self {
            nats.extend().await;
        }
    }

    pub async fn acknowledge(self) {
        match self {
            Delivery::Local(local) => local.acknowledge(),
            Delivery::Nats(nats) => nats.acknowledge().await,
        }
    }
}
