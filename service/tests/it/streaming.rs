//! Replay as a stream: results before the input ends, back-pressure, and clients that leave.

use std::time::Duration;

use bytes::Bytes;
use http_body_util::BodyExt;
use lockstep_trace::packed::{self, Frame, Layout, Matrix};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;

use crate::support::{ABRO, Server, compile, open_body};

/// The header of a packed stream for ABRO, and a frame of so many lanes that does not end them.
fn packed_parts(lanes: usize) -> (Bytes, Bytes) {
    let program = compile(ABRO);
    let inputs = Matrix::new(program.interface().inputs(), Layout::Rows, lanes, 1);
    let mut frame = Vec::new();
    Frame { last: false, ..Frame::of_inputs(inputs) }.write_to(&mut frame);
    (packed::header(program.interface()).into(), frame.into())
}

async fn packed_path(server: &Server) -> String {
    format!("/v1/programs/{}/replay?format=packed", server.program(ABRO).await)
}

#[tokio::test]
async fn results_flow_while_the_input_is_open_and_leaving_cancels() {
    let server = Server::start(&["--max-replays", "1"]).await;
    let (path, (header, frame)) = (packed_path(&server).await, packed_parts(64));
    let (input, body) = open_body();
    input.send([header, frame.clone()].concat().into()).await.unwrap();
    let mut output = server.open("POST", &path, body).await.into_body();
    output.frame().await.unwrap().unwrap();
    input.send(frame).await.unwrap();
    output.frame().await.unwrap().unwrap();

    let refused = server.send("POST", &path, ()).await;
    refused.problem(429, "too-many-replays");
    assert_eq!(refused.header("retry-after"), "1");
    // A replay takes nothing from reactions.
    server.react(&server.session_of(ABRO).await, serde_json::json!({})).await.json();

    drop(output);
    server.until_metric("lockstep_in_flight_requests", |count| count == 0.0).await;
    server.replay(&server.program(ABRO).await, "", "A;").await.json();
}

#[tokio::test]
async fn a_client_that_does_not_read_is_not_read_from() {
    let server = Server::start(&["--max-body-bytes", "1MiB", "--validation-rate", "0"]).await;
    let (path, (header, frame)) = (packed_path(&server).await, packed_parts(1 << 18));
    let (input, body) = open_body();
    input.send([header, frame.clone()].concat().into()).await.unwrap();
    let mut output = server.open("POST", &path, body).await.into_body();
    let mut sent = 0;
    while timeout(Duration::from_secs(1), input.send(frame.clone())).await.is_ok() {
        sent += frame.len();
        assert!(sent < 128 << 20, "the input is taken without bound");
    }
    let read = async { while output.frame().await.is_some() {} };
    tokio::select! {
        () = read => panic!("the output ended"),
        taken = input.send(frame) => taken.unwrap(),
    }
}

#[tokio::test]
async fn a_client_that_sends_everything_first_is_served() {
    let server = Server::start(&["--validation-rate", "0"]).await;
    let (path, (header, mut frame)) = (packed_path(&server).await, packed_parts(1 << 20));
    // The flag that makes each frame a whole group.
    frame = [&frame[..10], &[1], &frame[11..]].concat().into();
    let body = [header, frame.repeat(40).into()].concat();
    let head = format!("POST {path} HTTP/1.0\r\ncontent-length: {}\r\n\r\n", body.len());
    let mut stream = TcpStream::connect(server.address).await.unwrap();
    stream.write_all(&[head.as_bytes(), &body].concat()).await.unwrap();
    let mut reply = Vec::new();
    stream.read_to_end(&mut reply).await.unwrap();
    assert!(reply.starts_with(b"HTTP/1.0 200") && reply.len() > 40 << 20, "{} bytes", reply.len());
}

#[tokio::test]
async fn a_late_error_breaks_the_reply_and_says_why() {
    let server = Server::start(&[]).await;
    let path = format!("/v1/programs/{}/replay?format=esi", server.program(ABRO).await);
    let trace = "A;\n".repeat(140_000) + "Nonsense;\n";
    let mut output = server.open("POST", &path, trace.into()).await.into_body();
    let mut text = Vec::new();
    while let Ok(frame) = output.frame().await.expect("the reply must not end as if whole") {
        text.extend(frame.into_data().unwrap());
    }
    let last_line = text.trim_ascii_end().rsplit(|&byte| byte == b'\n').next().unwrap();
    let problem: serde_json::Value = serde_json::from_slice(last_line).unwrap();
    crate::support::assert_mentions(&problem["detail"], "line 140001");
}

#[tokio::test]
async fn a_silent_client_is_cut_off() {
    let server = Server::start(&["--stall-timeout", "1s"]).await;
    let replay = packed_path(&server).await;
    let silent = async |path: &str| {
        let (input, body) = open_body();
        input.send("L".into()).await.unwrap();
        server.send("POST", path, body).await.problem(408, "stalled");
    };
    let mute = async {
        let mut stream = TcpStream::connect(server.address).await.unwrap();
        stream.write_all(b"GET /healthz HT").await.unwrap();
        assert_eq!(stream.read(&mut [0]).await.unwrap(), 0);
    };
    tokio::join!(silent(&replay), silent("/v1/programs"), mute);
}
