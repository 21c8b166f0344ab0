//! The settings of a connection.

use std::fmt;
use std::time::Duration;

use tonic::metadata::AsciiMetadataValue;
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint};

use crate::{Client, Error};

// HTTP/2's defaults of 64 KiB and 16 KiB would hold a bulk replay to a fraction of its speed.
const STREAM_WINDOW_BYTES: u32 = 4 << 20;
const CONNECTION_WINDOW_BYTES: u32 = 16 << 20;
const FRAME_BYTES: u32 = 256 << 10;

/// The settings of a [`Client`]. Make one with [`Client::builder`].
#[derive(Clone)]
#[must_use]
pub struct ClientBuilder {
    url: String,
    api_key: Option<String>,
    ca_certificate: Option<Vec<u8>>,
    server_name: Option<String>,
    connect_timeout: Duration,
    timeout: Option<Duration>,
}

impl ClientBuilder {
    pub(crate) fn new(url: String) -> ClientBuilder {
        ClientBuilder {
            url: if url.contains("://") { url } else { format!("http://{url}") },
            api_key: None,
            ca_certificate: None,
            server_name: None,
            connect_timeout: Duration::from_secs(10),
            timeout: None,
        }
    }

    /// Sends this key with every call.
    pub fn api_key(self, key: impl Into<String>) -> ClientBuilder {
        ClientBuilder { api_key: Some(key.into()), ..self }
    }

    /// Trusts the certificates in this PEM text in place of the system's. The URL must be `https`.
    pub fn ca_certificate(self, pem: impl Into<Vec<u8>>) -> ClientBuilder {
        ClientBuilder { ca_certificate: Some(pem.into()), ..self }
    }

    /// Expects this name in the server's certificate in place of the URL's host. The URL must be
    /// `https`.
    pub fn server_name(self, name: impl Into<String>) -> ClientBuilder {
        ClientBuilder { server_name: Some(name.into()), ..self }
    }

    /// Gives up connecting after this long. The default is 10 seconds.
    pub fn connect_timeout(self, connect_timeout: Duration) -> ClientBuilder {
        ClientBuilder { connect_timeout, ..self }
    }

    /// Gives up a call that has no stream after this long. By default there is no limit.
    pub fn timeout(self, timeout: Duration) -> ClientBuilder {
        ClientBuilder { timeout: Some(timeout), ..self }
    }

    /// Connects. If the connection is later lost, the next call makes a new one.
    pub async fn connect(self) -> Result<Client, Error> {
        let authorization = self.api_key.as_deref().map(authorization).transpose()?;
        let endpoint = self.endpoint()?;
        let channel = tokio::time::timeout(self.connect_timeout, endpoint.connect())
            .await
            .map_err(|_| Error::timeout(self.connect_timeout))?
            .map_err(|error| Error::unreachable(&self.url, &error))?;
        Ok(Client::new(channel, authorization, self.timeout))
    }

    fn endpoint(&self) -> Result<Endpoint, Error> {
        let bad_url = || Error::settings(format!("`{}` is not an http or https URL", self.url));
        let endpoint = Endpoint::from_shared(self.url.clone())
            .map_err(|_| bad_url())?
            .connect_timeout(self.connect_timeout)
            .initial_stream_window_size(STREAM_WINDOW_BYTES)
            .initial_connection_window_size(CONNECTION_WINDOW_BYTES)
            .max_frame_size(FRAME_BYTES);
        let wants_tls = self.ca_certificate.is_some() || self.server_name.is_some();
        match endpoint.uri().scheme_str() {
            Some("https") => endpoint.tls_config(self.tls()).map_err(|error| {
                Error::settings(format!(
                    "TLS cannot be set up: {}",
                    crate::error::root_cause(&error)
                ))
            }),
            // Going on would send the key in the clear to someone who asked for TLS.
            Some("http") if wants_tls => Err(Error::settings("TLS settings need an https URL")),
            Some("http") => Ok(endpoint),
            _ => Err(bad_url()),
        }
    }

    fn tls(&self) -> ClientTlsConfig {
        let tls = match &self.ca_certificate {
            Some(pem) => ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem)),
            None => ClientTlsConfig::new().with_native_roots(),
        };
        match &self.server_name {
            Some(name) => tls.domain_name(name),
            None => tls,
        }
    }
}

fn authorization(key: &str) -> Result<AsciiMetadataValue, Error> {
    let mut value = AsciiMetadataValue::try_from(format!("Bearer {key}"))
        .map_err(|_| Error::settings("the API key has a character that a header cannot hold"))?;
    value.set_sensitive(true);
    Ok(value)
}

/// Leaves out the key.
impl fmt::Debug for ClientBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClientBuilder").field("url", &self.url).finish_non_exhaustive()
    }
}
