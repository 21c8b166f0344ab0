//! Reaching NATS: addresses, credentials and TLS.

use std::error::Error as _;
use std::io;
use std::iter::successors;
use std::path::Path;
use std::time::Duration;

use async_nats::{Client, ConnectError, ConnectErrorKind, ConnectOptions, ServerAddr};
use percent_encoding::percent_decode_str;

use crate::{Error, NatsOptions, Result};

/// Three unanswered pings drop a connection, so a server that hangs is left within 9 seconds.
const PING_INTERVAL: Duration = Duration::from_secs(3);
const MAX_RECONNECT_DELAY: Duration = Duration::from_secs(1);

/// Fails on settings that NATS rejects. A NATS that is away is tried again in the background.
pub async fn connect(urls: &str, options: &NatsOptions) -> Result<Client> {
    let (servers, secret) = split_urls(urls)?;
    let settings = || connect_options(secret, options);
    let error = match settings()?.connect(&servers[..]).await {
        Ok(client) => return Ok(client),
        Err(error) => error,
    };
    let refusal = |error| Error::Settings(format!("cannot connect to NATS: {error}"));
    if is_refusal(&error) {
        return Err(refusal(error));
    }
    tracing::warn!(%error, "cannot connect to NATS yet");
    settings()?.retry_on_initial_connect().connect(&servers[..]).await.map_err(refusal)
}

/// Most failures of a TLS handshake come as invalid data, some levels down.
fn is_refusal(error: &ConnectError) -> bool {
    use ConnectErrorKind::{Authentication, AuthorizationViolation, Tls};
    let causes = successors(error.source(), |&cause| cause.source());
    let mut io_errors = causes.filter_map(|cause| cause.downcast_ref::<io::Error>());
    matches!(error.kind(), Authentication | AuthorizationViolation | Tls)
        || io_errors.any(|error| error.kind() == io::ErrorKind::InvalidData)
}

/// Takes the credentials out of the URLs, so that no message or log line can hold them.
fn split_urls(urls: &str) -> Result<(Vec<ServerAddr>, Option<&str>)> {
    let (mut servers, mut secret) = (Vec::new(), None);
    let mut scheme = "nats";
    let malformed = || {
        let form = "nats://[USER:PASSWORD@]HOST:PORT, with `,` in a password written %2C";
        Error::Settings(format!("a NATS address has the form {form}"))
    };
    for url in urls.split(',').map(str::trim) {
        let address = match url.split_once("://") {
            Some((named, address)) => {
                scheme = named;
                address
            }
            None if url.contains('@') => return Err(malformed()),
            None => url,
        };
        let (user, host) = address.rsplit_once('@').map_or((None, address), |(u, h)| (Some(u), h));
        secret = secret.or(user);
        let server = format!("{scheme}://{host}").parse().ok().filter(|_| !host.is_empty());
        servers.push(server.ok_or_else(malformed)?);
    }
    Ok((servers, secret))
}

fn connect_options(url_secret: Option<&str>, options: &NatsOptions) -> Result<ConnectOptions> {
    let mut settings = ConnectOptions::new()
        .name("lockstep")
        .ping_interval(PING_INTERVAL)
        .reconnect_delay_callback(|attempts| {
            MAX_RECONNECT_DELAY.min(Duration::from_millis(50) * attempts.min(100) as u32)
        });
    if let Some(path) = &options.nats_credentials {
        settings = with_credentials_file(settings, path)?;
    } else if let Some(secret) = url_secret {
        let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        settings = with_secret(settings, secret, decode);
    }
    if let Some(path) = &options.nats_ca {
        read(path)?;
        settings = settings.require_tls(true).add_root_certificates(path.clone());
    }
    if let (Some(certificate), Some(key)) = (&options.nats_cert, &options.nats_key) {
        read(certificate).and(read(key))?;
        settings =
            settings.require_tls(true).add_client_certificate(certificate.clone(), key.clone());
    }
    Ok(settings)
}

fn with_credentials_file(settings: ConnectOptions, path: &Path) -> Result<ConnectOptions> {
    let text = read(path)?;
    let text = text.trim_start_matches('\u{feff}').trim();
    let is_seed = text.len() == 58 && text.starts_with("SU") && !text.contains(':');
    if text.contains("BEGIN NATS USER JWT") {
        let malformed = |_| Error::Settings(format!("{} is not a .creds file", path.display()));
        settings.credentials(&format!("{text}\n")).map_err(malformed)
    } else if is_seed {
        Ok(settings.nkey(text.to_owned()))
    } else {
        Ok(with_secret(settings, text, str::to_owned))
    }
}

fn with_secret(settings: ConnectOptions, secret: &str, text: fn(&str) -> String) -> ConnectOptions {
    match secret.split_once(':') {
        Some((user, password)) => settings.user_and_password(text(user), text(password)),
        None => settings.token(text(secret)),
    }
}

fn read(path: &Path) -> Result<String> {
    std::fs::read_to_string(path)
        .map_err(|error| Error::Settings(format!("cannot read {}: {error}", path.display())))
}
