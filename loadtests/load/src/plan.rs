//! What load to make, and where to send it.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use lockstep_proto::Client;

/// A running service.
#[derive(Args, Clone)]
pub struct Target {
    /// The service's URL
    #[arg(long, env = "LOCKSTEP_SERVER", default_value = "http://127.0.0.1:7878")]
    pub server: String,
    /// A full API key, if the service has keys
    #[arg(long, env = "LOCKSTEP_API_KEY", hide_env_values = true)]
    pub api_key: Option<String>,
    /// Trust these PEM certificates in place of the system's
    #[arg(long, value_name = "FILE")]
    pub ca_cert: Option<PathBuf>,
    /// How long a request may take before the run is given up
    #[arg(long, default_value = "30s", value_parser = humantime::parse_duration)]
    pub timeout: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Protocol {
    /// JSON over HTTP/1.1
    Http,
    /// React, or ReactBatch, with signals as bits
    Grpc,
    /// ReactStream, with a batch's requests pipelined
    Stream,
    /// GET /healthz, which runs no reaction, as a baseline
    Health,
}

#[derive(Args, Clone, Debug)]
pub struct Plan {
    #[arg(long, value_enum, default_value = "http")]
    pub protocol: Protocol,
    /// How many connections
    #[arg(long, default_value_t = 64)]
    pub connections: usize,
    /// How many callers share each gRPC connection
    #[arg(long, default_value_t = 1)]
    pub callers: usize,
    /// How many reactions, of distinct sessions, go in each request
    #[arg(long, default_value_t = 1)]
    pub batch: usize,
    /// How many sessions in all [default: as few as the callers need]
    #[arg(long)]
    pub sessions: Option<usize>,
    /// Requests per second, on a fixed schedule [default: each follows the last reply at once]
    #[arg(long)]
    pub rate: Option<f64>,
}

impl Target {
    pub fn new(server: impl Into<String>) -> Target {
        Target {
            server: server.into(),
            api_key: None,
            ca_cert: None,
            timeout: Duration::from_secs(30),
        }
    }

    pub async fn connect(&self) -> Result<Client> {
        let mut builder = Client::builder(&self.server).timeout(self.timeout);
        if let Some(path) = &self.ca_cert {
            let pem =
                std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
            builder = builder.ca_certificate(pem);
        }
        Ok(self.api_key.iter().fold(builder, |builder, key| builder.api_key(key)).connect().await?)
    }
}

impl Plan {
    /// A closed loop of single reactions.
    pub fn new(protocol: Protocol, connections: usize) -> Plan {
        Plan { protocol, connections, callers: 1, batch: 1, sessions: None, rate: None }
    }

    pub(crate) fn all_callers(&self) -> usize {
        self.connections.saturating_mul(self.callers)
    }

    /// Each caller has sessions of its own, so that it knows the order of their reactions.
    pub(crate) fn sessions_per_caller(&self) -> usize {
        match self.protocol {
            Protocol::Health => 0,
            _ => self.sessions.map_or(self.batch, |all| all.div_ceil(self.all_callers())),
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        ensure!(
            self.all_callers() > 0 && self.batch > 0,
            "--connections, --callers and --batch must be 1 or more"
        );
        let is_grpc = matches!(self.protocol, Protocol::Grpc | Protocol::Stream);
        ensure!(is_grpc || self.callers == 1, "only gRPC has several callers on a connection");
        let needed = self.all_callers().saturating_mul(self.batch);
        ensure!(
            self.sessions.is_none_or(|sessions| sessions >= needed),
            "these callers and batches need at least {needed} sessions"
        );
        ensure!(
            self.rate.is_none_or(|rate| (1e-3..=1e7).contains(&rate)),
            "--rate must be from 0.001 to 10,000,000"
        );
        Ok(())
    }
}
