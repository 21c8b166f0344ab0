//! Requests to JetStream, and what their failures mean.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use async_nats::connection::State;
use async_nats::{Client, HeaderMap, Request, RequestErrorKind};
use bytes::Bytes;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep};

use crate::{Error, NatsOptions, Result};

const FORMAT: u32 = 1;
const FORMAT_PREFIX: &str = "Lockstep store, format ";

/// How long one request waits for its reply.
pub const ATTEMPT: Duration = Duration::from_secs(2);
/// How long an operation keeps trying. JetStream takes up to 9 seconds to elect a leader.
const PATIENCE: Duration = Duration::from_secs(15);
const MIN_PAUSE: Duration = Duration::from_millis(1);
const MAX_PAUSE: Duration = Duration::from_millis(100);

/// JetStream's `err_code`s.
pub mod code {
    pub const NO_MESSAGE: u32 = 10037;
    pub const NO_SEQUENCE: u32 = 10043;
    pub const DELETE_FAILED: u32 = 10057;
    pub const NO_STREAM: u32 = 10059;
    /// Another write to the subject came first, and is stored or being replicated.
    pub const OVERTAKEN: [u32; 3] = [10071, 10158, 10164];
    pub const NO_REPLICAS: u32 = 10074;
    pub const STORE_FAILED: u32 = 10077;
    pub const OUT_OF_ROOM: [u32; 4] = [10002, 10023, 10054, STORE_FAILED];
}

/// Why one request has no result.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("{0}")]
    Undelivered(&'static str),
    #[error("NATS does not answer: {0}")]
    Unanswered(String),
    #[error("JetStream says: {description}")]
    Refused { code: u32, description: String },
}

impl Fault {
    pub fn overtaken() -> Fault {
        Fault::Refused { code: code::OVERTAKEN[0], description: "another write came first".into() }
    }

    pub fn is(&self, codes: &[u32]) -> bool {
        matches!(self, Fault::Refused { code, .. } if codes.contains(code))
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Error {
        if fault.is(&code::OUT_OF_ROOM) {
            Error::Failed(fault.to_string())
        } else if fault.is(&[code::NO_REPLICAS]) {
            Error::Settings(fault.to_string())
        } else {
            Error::Unavailable(fault.to_string())
        }
    }
}

#[derive(Deserialize)]
pub struct Ack {
    pub seq: u64,
    #[serde(default)]
    pub duplicate: bool,
}

/// When an operation began that may have to be tried again.
pub struct Patience(Instant);

impl Patience {
    pub fn new() -> Patience {
        Patience(Instant::now())
    }

    /// Pauses before another attempt, and says whether there is time for one.
    pub async fn wait(&self) -> bool {
        sleep(self.0.elapsed().clamp(MIN_PAUSE, MAX_PAUSE)).await;
        self.0.elapsed() < PATIENCE
    }
}

/// Repeats a request that is safe to repeat, until it succeeds or clearly cannot.
pub async fn persist<T, F>(attempt: impl Fn() -> F) -> Result<T, Fault>
where
    F: Future<Output = Result<T, Fault>>,
{
    let patience = Patience::new();
    loop {
        match attempt().await {
            Err(fault) if !fault.is(&code::OUT_OF_ROOM) && patience.wait().await => {}
            result => return result,
        }
    }
}

#[derive(Clone)]
pub struct Link {
    pub client: Client,
    pub prefix: String,
    pub needs_claims: Arc<AtomicBool>,
    replicas: Option<usize>,
}

impl Link {
    pub async fn connect(urls: &str, options: &NatsOptions) -> Result<Link> {
        let prefix = options.nats_prefix.clone().unwrap_or_else(|| "lockstep".into());
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-';
        if !(1..=64).contains(&prefix.len()) || !prefix.bytes().all(is_plain) {
            return Err(Error::Settings("a NATS prefix has 1 to 64 letters, digits or `-`".into()));
        }
        if options.nats_replicas.is_some_and(|replicas| !(1..=5).contains(&replicas)) {
            return Err(Error::Settings("JetStream keeps 1 to 5 replicas".into()));
        }
        let client = super::connect::connect(urls, options).await?;
        Ok(Link { client, prefix, needs_claims: Arc::default(), replicas: options.nats_replicas })
    }

    pub fn is_connected(&self) -> bool {
        self.client.connection_state() == State::Connected
    }

    async fn request<T: DeserializeOwned>(
        &self,
        subject: String,
        request: Request,
    ) -> Result<T, Fault> {
        #[derive(Deserialize)]
        struct Reply {
            error: Option<Refusal>,
        }
        #[derive(Deserialize)]
        struct Refusal {
            #[serde(default)]
            err_code: u32,
            #[serde(default)]
            description: String,
        }
        // The client would keep the request and send it when it is long out of date.
        if !self.is_connected() {
            return Err(Fault::Undelivered("no connection to NATS"));
        }
        let reply =
            self.client.send_request(subject, request).await.map_err(|error| {
                match error.kind() {
                    RequestErrorKind::NoResponders => {
                        Fault::Undelivered("JetStream is not serving")
                    }
                    _ => Fault::Unanswered(error.to_string()),
                }
            })?;
        let garbled = |error: serde_json::Error| Fault::Unanswered(error.to_string());
        match serde_json::from_slice::<Reply>(&reply.payload).map_err(garbled)?.error {
            Some(Refusal { err_code: code, description }) => {
                Err(Fault::Refused { code, description })
            }
            None => serde_json::from_slice(&reply.payload).map_err(garbled),
        }
    }

    pub async fn api<T: DeserializeOwned>(
        &self,
        operation: &str,
        stream: &str,
        body: &Value,
        timeout: Duration,
    ) -> Result<T, Fault> {
        let request = Request::new().payload(body.to_string().into()).timeout(Some(timeout));
        self.request(format!("$JS.API.{operation}.{stream}"), request).await
    }

    pub async fn publish(
        &self,
        subject: &str,
        headers: HeaderMap,
        payload: Bytes,
    ) -> Result<Ack, Fault> {
        let request = Request::new().headers(headers).payload(payload).timeout(Some(ATTEMPT));
        match self.request::<Ack>(subject.to_owned(), request).await? {
            // nats-server 2.10 reports a duplicate of a message that it has not stored yet.
            Ack { seq: 0, .. } => Err(Fault::overtaken()),
            ack => Ok(ack),
        }
    }

    /// Creates a stream with `config` added to the common settings, or checks the format of the
    /// one that exists. Its other settings are left as the operator has them.
    pub async fn ensure_stream(&self, name: &str, mut config: Value) -> Result<()> {
        let info: Value = match self.api("STREAM.INFO", name, &json!({}), ATTEMPT).await {
            Err(fault) if fault.is(&[code::NO_STREAM]) => {
                let is_cluster = self.client.server_info().cluster.is_some();
                config["name"] = name.into();
                config["description"] = format!("{FORMAT_PREFIX}{FORMAT}").into();
                config["num_replicas"] =
                    self.replicas.unwrap_or(if is_cluster { 3 } else { 1 }).into();
                config["storage"] = "file".into();
                config["discard"] = "new".into();
                // nats-server 2.9 replays a purge of one subject as a purge of all on restart.
                config["deny_purge"] = config.get("allow_rollup_hdrs").is_none().into();
                self.api("STREAM.CREATE", name, &config, 2 * ATTEMPT).await?
            }
            info => info?,
        };
        let description = info["config"]["description"].as_str().unwrap_or_default();
        match description.strip_prefix(FORMAT_PREFIX).and_then(|format| format.parse().ok()) {
            Some(format) => Error::check_format(format, FORMAT),
            None => Err(Error::Settings(format!("the stream {name} is not a Lockstep store"))),
        }
    }
}
