//! A relay in front of one NATS server that loses what passes through it, on demand.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Notify;

#[derive(Default)]
pub struct Proxy {
    pub url: String,
    pub loses_requests: AtomicBool,
    pub loses_replies: AtomicBool,
    cut: Notify,
}

impl Proxy {
    pub async fn start(server: String) -> Arc<Proxy> {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("nats://{}", listener.local_addr().unwrap());
        let proxy = Arc::new(Proxy { url, ..Proxy::default() });
        let shared = proxy.clone();
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                let server = TcpStream::connect(&server).await.unwrap();
                tokio::spawn(shared.clone().relay(client, server));
            }
        });
        proxy
    }

    async fn relay(self: Arc<Proxy>, client: TcpStream, server: TcpStream) {
        let ((from_client, to_client), (from_server, to_server)) =
            (client.into_split(), server.into_split());
        tokio::select! {
            () = pass(from_client, to_server, &self.loses_requests) => {}
            () = pass(from_server, to_client, &self.loses_replies) => {}
            () = self.cut.notified() => {}
        }
    }

    /// Drops the connections, whose streams have holes, and lets new ones work.
    pub fn mend(&self) {
        self.cut.notify_waiters();
        self.loses_requests.store(false, SeqCst);
        self.loses_replies.store(false, SeqCst);
    }
}

async fn pass(mut from: OwnedReadHalf, mut to: OwnedWriteHalf, loses: &AtomicBool) {
    let (mut buffer, mut has_hole) = (vec![0; 1 << 16], false);
    while let Ok(length @ 1..) = from.read(&mut buffer).await {
        has_hole |= loses.load(SeqCst);
        if !has_hole && to.write_all(&buffer[..length]).await.is_err() {
            return;
        }
    }
}
