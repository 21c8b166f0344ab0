//! One HTTP/1.1 connection.
//!
//! A general client costs about as much for each request as the service does, and on one machine
//! that would hide the differences that the load is there to show.

use std::io::Write;

use anyhow::{Context, Result, ensure};
use httparse::{EMPTY_HEADER, Response, Status};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::Target;

pub struct Connection {
    stream: TcpStream,
    /// What follows the path in every request, up to the length of the body.
    head: String,
    buffer: Vec<u8>,
}

struct Head {
    status: u16,
    bytes: usize,
    body_bytes: usize,
}

impl Connection {
    pub async fn open(target: &Target) -> Result<Connection> {
        let host = target.server.trim_start_matches("http://").trim_end_matches('/');
        ensure!(!host.contains('/'), "load over HTTP needs a URL of the form http://HOST:PORT");
        let stream =
            TcpStream::connect(host).await.with_context(|| format!("cannot connect to {host}"))?;
        stream.set_nodelay(true)?;
        let key = target.api_key.as_ref().map(|key| format!("authorization: Bearer {key}\r\n"));
        let head = format!(
            " HTTP/1.1\r\nhost: {host}\r\n{}content-type: application/json\r\ncontent-length: ",
            key.unwrap_or_default()
        );
        Ok(Connection { stream, head, buffer: Vec::with_capacity(4096) })
    }

    /// Returns the status and the body of the reply.
    pub async fn request(
        &mut self,
        method: &str,
        path: &[&str],
        body: &[u8],
    ) -> Result<(u16, &[u8])> {
        let Connection { stream, head, buffer } = self;
        buffer.clear();
        for part in [method, " "].iter().chain(path).chain([&head.as_str()]) {
            buffer.extend(part.as_bytes());
        }
        write!(buffer, "{}\r\n\r\n", body.len())?;
        buffer.extend(body);
        stream.write_all(buffer).await.context("cannot send a request")?;

        buffer.clear();
        let mut head = None;
        loop {
            let read = stream.read_buf(buffer).await.context("cannot read a reply")?;
            ensure!(read > 0, "the service closed a connection");
            if head.is_none() {
                head = parse_head(buffer)?;
            }
            if let Some(head) = &head
                && buffer.len().saturating_sub(head.bytes) >= head.body_bytes
            {
                return Ok((head.status, &buffer[head.bytes..]));
            }
        }
    }
}

fn parse_head(bytes: &[u8]) -> Result<Option<Head>> {
    let mut headers = [EMPTY_HEADER; 32];
    let mut response = Response::new(&mut headers);
    let Status::Complete(bytes) = response.parse(bytes)? else { return Ok(None) };
    let length = response.headers.iter().find(|h| h.name.eq_ignore_ascii_case("content-length"));
    let body_bytes = str::from_utf8(length.context("a reply states no length")?.value)?.parse()?;
    Ok(Some(Head { status: response.code.unwrap_or_default(), bytes, body_bytes }))
}
