//! What an operator can set, by flag or by `LOCKSTEP_*` variable.

use std::fmt;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{BoolishValueParser, RangedU64ValueParser};
use clap::{Args, Command, FromArgMatches, ValueEnum};
use lockstep_store::{Location, NatsOptions};
use tracing::level_filters::LevelFilter;

const SECURITY: &str = "Security";
const LIMITS: &str = "Limits";
const VALIDATION: &str = "Validation";
const JOBS: &str = "Jobs";
const OBSERVING: &str = "Logs and metrics";

#[derive(Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub struct Settings {
    /// Address for HTTP and gRPC; port 0 takes a free one
    #[arg(long, env = "LOCKSTEP_LISTEN", default_value = "127.0.0.1:7878")]
    #[arg(value_name = "ADDR", value_parser = address)]
    pub listen: SocketAddr,

    /// Where programs and sessions are kept: memory, a directory, or nats://HOST:PORT
    #[arg(long, env = "LOCKSTEP_STORE", default_value = "lockstep-data", hide_env_values = true)]
    pub store: Location,

    /// Threads for requests, and as many again for bulk work [default: one for each core]
    #[arg(long, env = "LOCKSTEP_THREADS", value_name = "N", value_parser = count(1024))]
    pub threads: Option<usize>,

    /// Delete a session that has not changed for this long [default: never]
    #[arg(long, env = "LOCKSTEP_SESSION_IDLE_TIMEOUT", value_name = "TIME", value_parser = time)]
    pub session_idle_timeout: Option<Duration>,

    /// How long requests may go on after SIGTERM
    #[arg(long, env = "LOCKSTEP_DRAIN_TIMEOUT", default_value = "20s")]
    #[arg(value_name = "TIME", value_parser = time)]
    pub drain_timeout: Duration,

    /// Keys with full access, separated by commas
    #[arg(long, env = "LOCKSTEP_API_KEYS", hide_env_values = true, value_delimiter = ',')]
    #[arg(value_name = "KEYS", help_heading = SECURITY)]
    pub api_keys: Vec<Secret>,

    /// Keys that can change nothing, separated by commas
    #[arg(long, env = "LOCKSTEP_READ_KEYS", hide_env_values = true, value_delimiter = ',')]
    #[arg(value_name = "KEYS", help_heading = SECURITY)]
    pub read_keys: Vec<Secret>,

    /// Keys with full access, one on each line
    #[arg(long, env = "LOCKSTEP_API_KEYS_FILE", value_name = "FILE", help_heading = SECURITY)]
    pub api_keys_file: Option<PathBuf>,

    /// Keys that can change nothing, one on each line
    #[arg(long, env = "LOCKSTEP_READ_KEYS_FILE", value_name = "FILE", help_heading = SECURITY)]
    pub read_keys_file: Option<PathBuf>,

    /// Listen beyond loopback with no keys, giving full access to whoever can connect
    #[arg(long, env = "LOCKSTEP_ALLOW_UNAUTHENTICATED", help_heading = SECURITY)]
    #[arg(value_parser = BoolishValueParser::new())]
    pub allow_unauthenticated: bool,

    /// Host names to answer to when there are no keys, beside localhost
    #[arg(long, env = "LOCKSTEP_ALLOW_HOSTS", value_delimiter = ',')]
    #[arg(value_name = "NAMES", help_heading = SECURITY)]
    pub allow_hosts: Vec<String>,

    /// Serve TLS with this PEM certificate chain
    #[arg(long, env = "LOCKSTEP_TLS_CERT", requires = "tls_key")]
    #[arg(value_name = "FILE", help_heading = SECURITY)]
    pub tls_cert: Option<PathBuf>,

    /// PEM key of the certificate
    #[arg(long, env = "LOCKSTEP_TLS_KEY", requires = "tls_cert")]
    #[arg(value_name = "FILE", help_heading = SECURITY)]
    pub tls_key: Option<PathBuf>,

    /// Largest request or message; replays and jobs are streams, and exempt
    #[arg(long, env = "LOCKSTEP_MAX_BODY_BYTES", default_value = "64MiB")]
    #[arg(value_name = "SIZE", value_parser = size, help_heading = LIMITS)]
    pub max_body_bytes: usize,

    /// Most bytes of HTTP requests held at one time
    #[arg(long, env = "LOCKSTEP_MAX_BUFFERED_BYTES", default_value = "1GiB")]
    #[arg(value_name = "SIZE", value_parser = size, help_heading = LIMITS)]
    pub max_buffered_bytes: usize,

    /// Most programs
    #[arg(long, env = "LOCKSTEP_MAX_PROGRAMS", default_value = "1000")]
    #[arg(value_name = "N", value_parser = count(1 << 24), help_heading = LIMITS)]
    pub max_programs: usize,

    /// Most sessions
    #[arg(long, env = "LOCKSTEP_MAX_SESSIONS", default_value = "10000000")]
    #[arg(value_name = "N", value_parser = count(1 << 40), help_heading = LIMITS)]
    pub max_sessions: usize,

    /// Most instances in one session
    #[arg(long, env = "LOCKSTEP_MAX_INSTANCES", default_value = "100000000")]
    #[arg(value_name = "N", value_parser = count(u32::MAX.into()), help_heading = LIMITS)]
    pub max_instances: usize,

    /// Most memory for the states of all instances
    #[arg(long, env = "LOCKSTEP_MAX_STATE_BYTES", default_value = "8GiB")]
    #[arg(value_name = "SIZE", value_parser = size, help_heading = LIMITS)]
    pub max_state_bytes: usize,

    /// Most reactions in a batch, and sessions in a bulk request
    #[arg(long, env = "LOCKSTEP_MAX_BATCH", default_value = "100000")]
    #[arg(value_name = "N", value_parser = count(1 << 30), help_heading = LIMITS)]
    pub max_batch: usize,

    /// Most requests at work; more are shed
    #[arg(long, env = "LOCKSTEP_MAX_IN_FLIGHT", default_value = "4096")]
    #[arg(value_name = "N", value_parser = count(1 << 24), help_heading = LIMITS)]
    pub max_in_flight: usize,

    /// Most open connections; more wait to be accepted
    #[arg(long, env = "LOCKSTEP_MAX_CONNECTIONS", default_value = "10000")]
    #[arg(value_name = "N", value_parser = count(1 << 24), help_heading = LIMITS)]
    pub max_connections: usize,

    /// Most replays, explanations and proofs at work; more are shed
    #[arg(long, env = "LOCKSTEP_MAX_REPLAYS", default_value = "16")]
    #[arg(value_name = "N", value_parser = count(4096), help_heading = LIMITS)]
    pub max_replays: usize,

    /// Longest compilation
    #[arg(long, env = "LOCKSTEP_COMPILE_TIMEOUT", default_value = "30s")]
    #[arg(value_name = "TIME", value_parser = time, help_heading = LIMITS)]
    pub compile_timeout: Duration,

    /// Longest proof
    #[arg(long, env = "LOCKSTEP_CHECK_TIMEOUT", default_value = "60s")]
    #[arg(value_name = "TIME", value_parser = time, help_heading = LIMITS)]
    pub check_timeout: Duration,

    /// How long a client may stay silent within a request, or leave a replay unread
    #[arg(long, env = "LOCKSTEP_STALL_TIMEOUT", default_value = "30s")]
    #[arg(value_name = "TIME", value_parser = time, help_heading = LIMITS)]
    pub stall_timeout: Duration,

    /// Share of reactions to check against the reference semantics; 0 turns sampling off
    #[arg(long, env = "LOCKSTEP_VALIDATION_RATE", default_value = "0.001")]
    #[arg(value_name = "SHARE", value_parser = share, help_heading = VALIDATION)]
    pub validation_rate: f64,

    /// Share of one core that checking samples may take
    #[arg(long, env = "LOCKSTEP_VALIDATION_BUDGET", default_value = "0.02")]
    #[arg(value_name = "SHARE", value_parser = budget, help_heading = VALIDATION)]
    pub validation_budget: f64,

    /// Most samples that wait to be checked; more are skipped
    #[arg(long, env = "LOCKSTEP_VALIDATION_QUEUE", default_value = "1024")]
    #[arg(value_name = "N", value_parser = count(1 << 24), help_heading = VALIDATION)]
    pub validation_queue: usize,

    /// Chunks that this node works on at one time; 0 leaves them to other nodes
    #[arg(long, env = "LOCKSTEP_JOB_WORKERS", default_value = "1")]
    #[arg(value_name = "N", help_heading = JOBS)]
    pub job_workers: u16,

    /// Size at which a job's traces are cut into chunks
    #[arg(long, env = "LOCKSTEP_JOB_CHUNK_BYTES", default_value = "4MiB")]
    #[arg(value_name = "SIZE", value_parser = size, help_heading = JOBS)]
    pub job_chunk_bytes: usize,

    /// Most chunks that wait or run; a job that does not fit is refused
    #[arg(long, env = "LOCKSTEP_JOB_QUEUE_CHUNKS", default_value = "4096")]
    #[arg(value_name = "N", value_parser = count(1 << 24), help_heading = JOBS)]
    pub job_queue_chunks: usize,

    /// Most memory for the inputs and results of jobs, where there is no NATS
    #[arg(long, env = "LOCKSTEP_JOB_MEMORY_BYTES", default_value = "1GiB")]
    #[arg(value_name = "SIZE", value_parser = size, help_heading = JOBS)]
    pub job_memory_bytes: usize,

    /// How long a job is kept after it ends
    #[arg(long, env = "LOCKSTEP_JOB_RETENTION", default_value = "1h")]
    #[arg(value_name = "TIME", value_parser = time, help_heading = JOBS)]
    pub job_retention: Duration,

    /// off, error, warn, info, or debug, which logs every request
    #[arg(long, env = "LOCKSTEP_LOG_LEVEL", default_value = "info")]
    #[arg(value_name = "LEVEL", help_heading = OBSERVING)]
    pub log_level: LevelFilter,

    /// Form of the log, which goes to standard error
    #[arg(long, env = "LOCKSTEP_LOG_FORMAT", default_value = "text")]
    #[arg(value_name = "FORMAT", help_heading = OBSERVING)]
    pub log_format: LogFormat,

    /// How many programs get a metric label of their own; the rest share `other`
    #[arg(long, env = "LOCKSTEP_METRICS_PROGRAMS", default_value = "50")]
    #[arg(value_name = "N", help_heading = OBSERVING)]
    pub metrics_programs: usize,

    #[command(flatten)]
    pub nats: NatsOptions,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

/// Text that is never shown.
#[derive(Clone)]
pub struct Secret(pub(crate) String);

impl From<String> for Secret {
    fn from(text: String) -> Secret {
        Secret(text)
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

impl Settings {
    /// The settings that these flags give, whatever the environment says.
    pub fn parse<'a>(flags: impl IntoIterator<Item = &'a str>) -> Result<Settings, clap::Error> {
        let command = Command::new("serve").no_binary_name(true).args_override_self(true);
        let command = Settings::augment_args(command).mut_args(|flag| flag.env(None));
        Settings::from_arg_matches(&command.try_get_matches_from(flags)?)
    }

    pub(crate) fn thread_count(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }
}

impl Default for Settings {
    fn default() -> Settings {
        Settings::parse([]).expect("every setting has a default")
    }
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let found = text.to_socket_addrs().ok().and_then(|all| all.min_by_key(SocketAddr::is_ipv6));
    found.ok_or_else(|| "expected HOST:PORT, such as 127.0.0.1:7878".to_owned())
}

fn count(most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most)
}

fn size(text: &str) -> Result<usize, String> {
    match text.parse::<bytesize::ByteSize>().map(|size| size.as_u64()) {
        Ok(bytes @ 1..0x4_0000_0000_0000) => Ok(usize::try_from(bytes).unwrap_or(usize::MAX >> 3)),
        _ => Err("expected a size such as 65536 or 64MiB".to_owned()),
    }
}

fn time(text: &str) -> Result<Duration, String> {
    const TEN_YEARS: Duration = Duration::from_secs(10 * 365 * 24 * 3600);
    let time = humantime::parse_duration(text).ok();
    time.filter(|time| !time.is_zero() && *time <= TEN_YEARS)
        .ok_or_else(|| "expected a time such as 500ms, 30s or 2h".to_owned())
}

fn share(text: &str) -> Result<f64, String> {
    let share = text.parse().ok().filter(|share| (0.0..=1.0).contains(share));
    share.ok_or_else(|| "expected a number from 0 to 1".to_owned())
}

fn budget(text: &str) -> Result<f64, String> {
    let budget = share(text).ok().filter(|&budget| budget >= 0.0001);
    budget.ok_or_else(|| "expected a number from 0.0001 to 1".to_owned())
}
