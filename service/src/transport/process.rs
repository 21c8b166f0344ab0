//! The service as a whole process: its runtime, its log and its signals.

use std::io;
use std::net::SocketAddr;

use tokio::net::{TcpListener, TcpSocket};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use super::server::{check_exposure, run};
use super::tls;
use crate::access::Keys;
use crate::settings::LogFormat;
use crate::{Service, Settings, StartError};

/// Serves until SIGTERM or Ctrl-C.
pub fn serve(settings: Settings) -> Result<(), StartError> {
    start_log(&settings);
    // Wrong settings are refused before a port is opened or a directory made.
    check_exposure(settings.listen, !Keys::load(&settings)?.is_empty(), &settings)?;
    tls::acceptor(&settings)?;
    crate::system::raise_file_limit();
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(settings.thread_count())
        .thread_name("lockstep")
        .enable_all()
        .build()
        .map_err(|error| StartError::of("cannot start threads", error))?;
    let outcome = runtime.block_on(async {
        let address = settings.listen;
        let listener = listen(address)
            .map_err(|error| StartError::of(format_args!("cannot listen on {address}"), error))?;
        let service = Service::open(settings).await?;
        let stop = stop_signal().map_err(|error| StartError::of("cannot take signals", error))?;
        let shutdown = async {
            stop.await;
            tracing::info!("draining");
        };
        run(service, listener, shutdown).await
    });
    runtime.shutdown_background();
    outcome
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(4096)
}

fn start_log(settings: &Settings) {
    // Libraries may show headers and credentials at their finer levels.
    let libraries = settings.log_level.min(LevelFilter::WARN);
    let levels = Targets::new().with_default(libraries).with_target("lockstep", settings.log_level);
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    let lines = match settings.log_format {
        LogFormat::Text => lines.boxed(),
        LogFormat::Json => lines.json().flatten_event(true).boxed(),
    };
    // A program that embeds the service may have a log already.
    let _ = tracing_subscriber::registry().with(lines).with(levels).try_init();
}

#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
