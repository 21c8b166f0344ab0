//! A server, and a plain HTTP client for it.

use std::net::SocketAddr;
use std::time::Duration;

use axum::body::Body;
use axum::http::{HeaderMap, Request, Response};
use bytes::Bytes;
use http_body_util::BodyExt;
use hyper::body::Incoming;
use hyper_util::rt::TokioIo;
use lockstep_engine::unstable::{Executable, Sources, Tuning};
use lockstep_service::{Service, Settings, StartError};
use serde_json::{Value as Json, json};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;

pub const ABRO: &str = include_str!("../../../examples/abro.strl");
pub const DOORWAY: &str = include_str!("../../../examples/doorway.strl");
/// `Sum` is the sum of all `Add`s so far, and `Share` is 100 divided by `Parts`.
pub const ADDER: &str = "module Adder:
input Add : integer, Parts : integer, Stop;
output Sum : integer, Share : integer;
abort
  var sum := 0 : integer in
    loop
      present Add then sum := sum + ?Add; emit Sum(sum) end;
      present Parts then emit Share(100 / ?Parts) end;
      pause
    end
  end
when Stop
end module
";

pub fn add(amount: i64) -> Json {
    json!({"values": {"Add": amount}})
}

pub fn compile(source: &str) -> Executable {
    let mut sources = Sources::default();
    sources.add_text("program.strl", source);
    Executable::compile(&sources, &Tuning::default()).unwrap()
}

/// The settings for these flags, with the store in memory unless they say otherwise.
pub fn settings(flags: &[&str]) -> Settings {
    Settings::parse(["--store", "memory", "--threads", "2"].iter().chain(flags).copied()).unwrap()
}

pub struct Server {
    pub address: SocketAddr,
    pub service: Service,
    client: Client,
    stop: oneshot::Sender<()>,
    running: JoinHandle<Result<(), StartError>>,
}

impl Server {
    pub async fn start(flags: &[&str]) -> Server {
        Server::of(Service::open(settings(flags)).await.unwrap()).await
    }

    pub async fn of(service: Service) -> Server {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (address, (stop, stopped)) = (listener.local_addr().unwrap(), oneshot::channel());
        let shutdown = async { _ = stopped.await };
        let running = tokio::spawn(lockstep_service::run(service.clone(), listener, shutdown));
        Server { address, service, client: Client { address, headers: Vec::new() }, stop, running }
    }

    /// Drains the server and closes its store.
    pub async fn stop(self) {
        drop(self.stop);
        self.running.await.unwrap().unwrap();
    }
}

impl std::ops::Deref for Server {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

/// Makes a new connection for each request.
#[derive(Clone)]
pub struct Client {
    address: SocketAddr,
    headers: Vec<(&'static str, String)>,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Client {
    pub fn with(&self, header: &'static str, value: &str) -> Client {
        let mut client = self.clone();
        client.headers.push((header, value.to_owned()));
        client
    }

    pub fn request(&self, method: &str, path: &str, body: Body) -> Request<Body> {
        let mut request = Request::builder().method(method).uri(path);
        if self.headers.iter().all(|(name, _)| *name != "host") {
            request = request.header("host", self.address.to_string());
        }
        let request =
            self.headers.iter().fold(request, |all, (name, value)| all.header(*name, value));
        request.body(body).unwrap()
    }

    /// Returns when the reply's head has come.
    pub async fn open(&self, method: &str, path: &str, body: Body) -> Response<Incoming> {
        self.try_open(method, path, body).await.unwrap()
    }

    pub async fn try_open(
        &self,
        method: &str,
        path: &str,
        body: Body,
    ) -> hyper::Result<Response<Incoming>> {
        let stream = TcpStream::connect(self.address).await.unwrap();
        stream.set_nodelay(true).unwrap();
        exchange(stream, self.request(method, path, body)).await
    }

    pub async fn send(&self, method: &str, path: &str, body: impl Into<Body>) -> Reply {
        Reply::of(self.open(method, path, body.into()).await).await
    }

    pub async fn get(&self, path: &str) -> Reply {
        self.send("GET", path, ()).await
    }

    pub async fn delete(&self, path: &str) -> Reply {
        self.send("DELETE", path, ()).await
    }

    pub async fn send_json(&self, method: &str, path: &str, body: Json) -> Reply {
        self.with("content-type", "application/json").send(method, path, body.to_string()).await
    }

    pub async fn post(&self, path: &str, body: Json) -> Reply {
        self.send_json("POST", path, body).await
    }

    pub async fn program(&self, source: &str) -> String {
        self.with("content-type", "text/plain")
            .send("POST", "/v1/programs", source.to_owned())
            .await
            .id()
    }

    pub async fn session(&self, program: &str) -> String {
        self.post("/v1/sessions", json!({"program": program})).await.id()
    }

    pub async fn session_of(&self, source: &str) -> String {
        self.session(&self.program(source).await).await
    }

    pub async fn sessions(&self, program: &str, count: usize) -> Vec<String> {
        let created =
            self.post("/v1/bulk/sessions", json!({"program": program, "count": count})).await;
        serde_json::from_value(created.json()["ids"].take()).unwrap()
    }

    pub async fn react(&self, session: &str, body: Json) -> Reply {
        self.post(&format!("/v1/sessions/{session}/react"), body).await
    }

    /// What a session of [`ADDER`] has summed, once `amount` is added.
    pub async fn sum(&self, session: &str, amount: i64) -> i64 {
        self.react(session, add(amount)).await.json()["values"]["Sum"].as_i64().unwrap()
    }

    pub async fn instant(&self, session: &str) -> u64 {
        self.get(&format!("/v1/sessions/{session}")).await.json()["instant"].as_u64().unwrap()
    }

    pub async fn replay(&self, program: &str, query: &str, body: impl Into<Body>) -> Reply {
        self.send("POST", &format!("/v1/programs/{program}/replay?{query}"), body).await
    }

    /// The sum of the series that start so, such as `lockstep_errors_total{code="x"}`.
    pub async fn metric(&self, series: &str) -> f64 {
        let text = self.get("/metrics").await.text();
        let lines = text.lines().filter_map(|line| line.strip_prefix(series));
        let values = lines.filter(|rest| series.contains('{') || rest.starts_with([' ', '{']));
        values.map(|rest| rest.rsplit(' ').next().unwrap().parse::<f64>().unwrap()).sum()
    }

    pub async fn until_metric(&self, series: &str, holds: impl Fn(f64) -> bool) {
        eventually(series, async || holds(self.metric(series).await)).await;
    }
}

/// One request over HTTP/1.1.
pub async fn exchange(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    request: Request<Body>,
) -> hyper::Result<Response<Incoming>> {
    let (mut sender, connection) =
        hyper::client::conn::http1::handshake(TokioIo::new(stream)).await?;
    tokio::spawn(connection);
    sender.send_request(request).await
}

impl Reply {
    pub async fn of(response: Response<Incoming>) -> Reply {
        let (head, body) = response.into_parts();
        let body = body.collect().await.unwrap().to_bytes();
        Reply { status: head.status.as_u16(), headers: head.headers, body }
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    /// The body of a success.
    #[track_caller]
    pub fn text(&self) -> String {
        assert!((200..300).contains(&self.status), "{self:?}");
        String::from_utf8(self.body.to_vec()).unwrap()
    }

    #[track_caller]
    pub fn json(&self) -> Json {
        serde_json::from_str(&self.text()).unwrap()
    }

    #[track_caller]
    pub fn id(&self) -> String {
        self.json()["id"].as_str().unwrap().to_owned()
    }

    /// Asserts that it is this problem, and gives its document.
    #[track_caller]
    pub fn problem(&self, status: u16, code: &str) -> Json {
        assert_eq!(
            (self.status, self.header("content-type")),
            (status, "application/problem+json"),
            "{self:?}"
        );
        let problem: Json = serde_json::from_slice(&self.body).unwrap();
        assert_eq!(
            (&problem["code"], &problem["status"]),
            (&json!(code), &json!(status)),
            "{problem}"
        );
        assert_eq!(problem["request_id"], self.header("x-request-id"));
        problem
    }
}

#[track_caller]
pub fn assert_mentions(text: &Json, part: &str) {
    assert!(text.as_str().is_some_and(|text| text.contains(part)), "{text} lacks {part}");
}

/// A body that goes on for as long as its sender lives.
pub fn open_body() -> (mpsc::Sender<Bytes>, Body) {
    let (sender, mut chunks) = mpsc::channel(1);
    let stream = futures_util::stream::poll_fn(move |context| {
        chunks.poll_recv(context).map(|chunk| chunk.map(Ok::<Bytes, std::io::Error>))
    });
    (sender, Body::from_stream(stream))
}

/// Waits long enough for a machine that is busy with other things.
pub async fn eventually(what: &str, holds: impl AsyncFn() -> bool) {
    for _ in 0..6000 {
        if holds().await {
            return;
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    panic!("waited in vain for {what}");
}
