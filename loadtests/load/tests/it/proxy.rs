//! A proxy on loopback that spoils one HTTP/1.1 reply on each connection.

use std::time::Duration;

use lockstep_load::Target;
use tokio::io::{self, AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

#[derive(Clone, Copy)]
pub enum Fault {
    Replace(&'static str, &'static str),
    Stall(Duration),
}

/// The fault strikes the reply to the reaction at `instant`.
pub async fn proxy(service: &Target, instant: u64, fault: Fault) -> Target {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let target = Target::new(format!("http://{}", listener.local_addr().unwrap()));
    let address = service.server.trim_start_matches("http://").to_owned();
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            let service = TcpStream::connect(&address).await.unwrap();
            tokio::spawn(relay(client, service, format!(r#""instant":{instant},"#), fault));
        }
    });
    target
}

async fn relay(
    client: TcpStream,
    service: TcpStream,
    mark: String,
    fault: Fault,
) -> io::Result<()> {
    client.set_nodelay(true)?;
    service.set_nodelay(true)?;
    let ((mut requests, mut to_client), (mut replies, mut to_service)) =
        (client.into_split(), service.into_split());
    tokio::spawn(async move { io::copy(&mut requests, &mut to_service).await });
    let mut bytes = Vec::with_capacity(1 << 16);
    while replies.read_buf(&mut bytes).await? > 0 {
        match (str::from_utf8(&bytes).ok().filter(|reply| reply.contains(&mark)), fault) {
            (Some(reply), Fault::Replace(old, new)) => bytes = reply.replace(old, new).into(),
            (Some(_), Fault::Stall(duration)) => tokio::time::sleep(duration).await,
            (None, _) => {}
        }
        to_client.write_all(&bytes).await?;
        bytes.clear();
    }
    Ok(())
}
