//! Accepting connections, and letting them finish at the end.

use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto::Builder;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;

use super::front::Front;
use super::self_wake::repoll;
use super::tls;
use crate::{Service, Settings, StartError};

/// Longer than the 60 seconds of common proxies, so that they are the ones to close.
const IDLE_CONNECTION: Duration = Duration::from_secs(90);
const PING_INTERVAL: Duration = Duration::from_secs(60);

struct Server {
    service: Service,
    front: Front,
    protocols: Builder<TokioExecutor>,
    tls: Option<TlsAcceptor>,
}

/// Serves until `shutdown` resolves, then lets requests finish and closes the store.
pub async fn run(
    service: Service,
    listener: TcpListener,
    shutdown: impl Future<Output = ()>,
) -> Result<(), StartError> {
    let mut connections = JoinSet::new();
    let outcome = tokio::select! {
        error = accept(&service, listener, &mut connections) => error,
        () = shutdown => Ok(()),
    };
    service.start_draining();
    let drained = timeout(service.settings().drain_timeout, async {
        while connections.join_next().await.is_some() {}
        service.idle().await;
    });
    if drained.await.is_err() {
        tracing::warn!(
            connections = connections.len(),
            "the drain timed out; cutting requests off"
        );
    }
    connections.shutdown().await;
    service.close().await;
    outcome
}

pub(super) fn check_exposure(
    address: SocketAddr,
    has_keys: bool,
    settings: &Settings,
) -> Result<(), StartError> {
    if has_keys || settings.allow_unauthenticated || address.ip().to_canonical().is_loopback() {
        return Ok(());
    }
    Err(StartError(format!(
        "{address} is open to other machines, and no API key is set: give --api-keys, or \
         --allow-unauthenticated to let anyone in"
    )))
}

/// Returns only if the server cannot start.
async fn accept(
    service: &Service,
    listener: TcpListener,
    connections: &mut JoinSet<()>,
) -> Result<(), StartError> {
    let settings = service.settings();
    let address = listener.local_addr().map_err(|error| StartError::of("cannot listen", error))?;
    check_exposure(address, !service.keys.is_empty(), settings)?;
    let (front, tls) = (Front::new(service), tls::acceptor(settings)?);
    let scheme = if tls.is_some() { "https" } else { "http" };
    let server = Arc::new(Server { service: service.clone(), front, protocols: protocols(), tls });
    tracing::info!(store = %settings.store, "listening on {scheme}://{address}");
    loop {
        service.metrics.connections.set(connections.len() as i64);
        tokio::select! {
            Some(_) = connections.join_next() => {}
            accepted = listener.accept(), if connections.len() < settings.max_connections => {
                match accepted {
                    Ok((stream, _)) => drop(connections.spawn(server.clone().greet(stream))),
                    Err(error) => {
                        // Most likely out of file descriptors, which closing connections give back.
                        tracing::warn!(%error, "cannot accept a connection");
                        sleep(Duration::from_millis(100)).await;
                    }
                }
            }
        }
    }
}

fn protocols() -> Builder<TokioExecutor> {
    let mut protocols = Builder::new(TokioExecutor::new());
    protocols
        .http2()
        .timer(TokioTimer::new())
        .keep_alive_interval(PING_INTERVAL)
        .max_concurrent_streams(1024)
        .max_frame_size(1 << 20)
        .initial_stream_window_size(4 << 20)
        .initial_connection_window_size(16 << 20)
        .max_send_buf_size(4 << 20);
    protocols
}

/// The requests of one connection.
#[derive(Default)]
struct Activity {
    started: AtomicU64,
    answered: AtomicU64,
}

impl Activity {
    /// Resolves once a whole period has passed with no request, which spares a timer for each.
    async fn lapse(&self, first_period: Duration) {
        let (mut seen, mut period) = (0, first_period);
        loop {
            sleep(period).await;
            if self.started.load(Relaxed) == seen {
                return;
            }
            (seen, period) = (self.answered.load(Relaxed), IDLE_CONNECTION);
        }
    }
}

impl Server {
    async fn greet(self: Arc<Server>, stream: TcpStream) {
        let _ = stream.set_nodelay(true);
        let Some(tls) = &self.tls else { return self.converse(stream).await };
        let handshake = timeout(self.service.settings().stall_timeout, tls.accept(stream));
        let secured = tokio::select! {
            secured = handshake => secured,
            () = self.service.draining() => return,
        };
        match secured {
            Ok(Ok(stream)) => self.converse(stream).await,
            _ => tracing::debug!("a TLS handshake failed"),
        }
    }

    async fn converse(
        self: Arc<Server>,
        stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    ) {
        let shared = Arc::new((self.clone(), Activity::default()));
        let answer = service_fn(|request| {
            let shared = shared.clone();
            shared.1.started.fetch_add(1, Relaxed);
            async move {
                let response = shared.0.front.answer(request).await;
                shared.1.answered.fetch_add(1, Relaxed);
                response
            }
        });
        let stall = self.service.settings().stall_timeout;
        let mut connection = pin!(self.protocols.serve_connection(TokioIo::new(stream), answer));
        // A token of its own, so that polling it takes no lock that other connections want.
        let draining = self.service.draining_token();
        tokio::select! {
            biased;
            _ = repoll(connection.as_mut()) => return,
            () = draining.cancelled() => {}
            () = shared.1.lapse(stall) => {}
        }
        if shared.1.started.load(Relaxed) > 0 {
            connection.as_mut().graceful_shutdown();
            let _ = connection.await;
        }
    }
}
