//! Which store to open, and how.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use crate::Error;
use crate::embedded::DATA_FILE;

#[derive(Clone, PartialEq, Eq)]
pub enum Location {
    Memory,
    Directory(PathBuf),
    /// Server URLs, separated by commas. They may hold a password or a token.
    Nats(String),
}

impl FromStr for Location {
    type Err = Error;

    fn from_str(text: &str) -> Result<Location, Error> {
        const EXPECTED: &str = "a store is `memory`, a directory, or nats://HOST:PORT";
        match text.split_once("://") {
            Some(("nats" | "tls", _)) => Ok(Location::Nats(text.to_owned())),
            Some((scheme, _)) => Err(Error::Settings(format!("{EXPECTED}, not {scheme}://"))),
            None if text.is_empty() => Err(Error::Settings(EXPECTED.to_owned())),
            None if text == "memory" => Ok(Location::Memory),
            None => Ok(Location::Directory(text.into())),
        }
    }
}

impl Location {
    /// False where opening could only give an empty store.
    pub fn may_hold_data(&self) -> bool {
        match self {
            Location::Memory => false,
            Location::Directory(path) => !matches!(path.join(DATA_FILE).try_exists(), Ok(false)),
            Location::Nats(_) => true,
        }
    }
}

/// Leaves out credentials.
impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Location::Memory => f.write_str("memory"),
            Location::Directory(path) => path.display().fmt(f),
            Location::Nats(urls) => {
                // A password may hold a comma, so nothing before the last `@` is safe to show.
                let scheme = urls.split("://").next().unwrap_or_default();
                match urls.rsplit_once('@') {
                    Some((_, hosts)) => write!(f, "{scheme}://…@{hosts}"),
                    None => f.write_str(urls),
                }
            }
        }
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// How to reach NATS and what to create there. Secrets are given as files, or in the URL.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "clap", derive(clap::Args), command(about = None, long_about = None))]
pub struct NatsOptions {
    /// Copies that JetStream keeps of the streams that are created [default: 3 in a cluster, else 1]
    #[cfg_attr(feature = "clap", arg(long, env = "LOCKSTEP_NATS_REPLICAS", value_name = "N"))]
    #[cfg_attr(feature = "clap", arg(help_heading = "NATS"))]
    pub nats_replicas: Option<usize>,

    /// Start of the names of streams and subjects, to keep deployments apart [default: lockstep]
    #[cfg_attr(feature = "clap", arg(long, env = "LOCKSTEP_NATS_PREFIX", value_name = "NAME"))]
    #[cfg_attr(feature = "clap", arg(help_heading = "NATS"))]
    pub nats_prefix: Option<String>,

    /// A .creds file, or a file that holds an NKey seed, USER:PASSWORD or a token
    #[cfg_attr(feature = "clap", arg(long, env = "LOCKSTEP_NATS_CREDENTIALS"))]
    #[cfg_attr(feature = "clap", arg(value_name = "FILE", help_heading = "NATS"))]
    pub nats_credentials: Option<PathBuf>,

    /// Require TLS, and trust these PEM certificates
    #[cfg_attr(feature = "clap", arg(long, env = "LOCKSTEP_NATS_CA", value_name = "FILE"))]
    #[cfg_attr(feature = "clap", arg(help_heading = "NATS"))]
    pub nats_ca: Option<PathBuf>,

    /// PEM client certificate, for servers that ask for one
    #[cfg_attr(feature = "clap", arg(long, env = "LOCKSTEP_NATS_CERT", value_name = "FILE"))]
    #[cfg_attr(feature = "clap", arg(requires = "nats_key", help_heading = "NATS"))]
    pub nats_cert: Option<PathBuf>,

    /// PEM key of the client certificate
    #[cfg_attr(feature = "clap", arg(long, env = "LOCKSTEP_NATS_KEY", value_name = "FILE"))]
    #[cfg_attr(feature = "clap", arg(requires = "nats_cert", help_heading = "NATS"))]
    pub nats_key: Option<PathBuf>,
}
