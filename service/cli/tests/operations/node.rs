//! A running `lockstep serve`, and a client for it.

use std::process::{Command, ExitStatus};

use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::{Request, Response};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

use crate::BINARY;
use crate::servers::{DEADLINE, Process, eventually, free_port};

/// The full key, where a node has keys. Others ignore it.
pub const KEY: &str = "a-key-that-is-only-for-these-tests";

#[derive(Clone)]
pub struct Api {
    pub address: String,
    client: Client<HttpConnector, Full<Bytes>>,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub json: Value,
}

impl Api {
    pub fn on_free_port() -> Api {
        let client = Client::builder(TokioExecutor::new()).build_http();
        Api { address: format!("127.0.0.1:{}", free_port()), client }
    }

    pub fn over_http2(&self) -> Api {
        let client = Client::builder(TokioExecutor::new()).http2_only(true).build_http();
        Api { address: self.address.clone(), client }
    }

    /// `route` is a method and a path. `None` if the connection fails.
    pub async fn send(
        &self,
        route: &str,
        headers: &[(&str, &str)],
        body: impl Into<Bytes>,
    ) -> Option<Response<Bytes>> {
        let (method, path) = route.split_once(' ').unwrap();
        let request =
            Request::builder().method(method).uri(format!("http://{}{path}", self.address));
        let request = headers.iter().fold(request, |request, (k, v)| request.header(*k, *v));
        let request = request.header("authorization", format!("Bearer {KEY}"));
        let exchange = async {
            let response = self.client.request(request.body(Full::new(body.into())).unwrap());
            let (head, body) = response.await.ok()?.into_parts();
            Some(Response::from_parts(head, body.collect().await.ok()?.to_bytes()))
        };
        tokio::time::timeout(DEADLINE, exchange).await.expect("a request hangs")
    }

    pub async fn try_call(&self, route: &str, body: &Value) -> Option<Reply> {
        let body = if body.is_null() { String::new() } else { body.to_string() };
        let response = self.send(route, &[("content-type", "application/json")], body).await?;
        let json = serde_json::from_slice(response.body()).unwrap_or_default();
        Some(Reply { status: response.status().as_u16(), json })
    }

    pub async fn call(&self, route: &str, body: Value) -> Reply {
        self.try_call(route, &body).await.unwrap_or_else(|| panic!("no reply to {route}"))
    }

    /// The reply to a request that must succeed.
    pub async fn ok(&self, route: &str, body: Value) -> Value {
        let reply = self.call(route, body).await;
        assert!(reply.status < 300, "{route}: {reply:?}");
        reply.json
    }

    pub async fn get(&self, path: &str) -> Value {
        self.ok(&format!("GET {path}"), Value::Null).await
    }

    pub async fn text(&self, path: &str) -> String {
        let response = self.send(&format!("GET {path}"), &[], "").await.unwrap();
        assert_eq!(response.status(), 200, "{path}: {:?}", response.body());
        String::from_utf8(response.into_body().into()).unwrap()
    }

    pub async fn status(&self, path: &str) -> Option<u16> {
        Some(self.send(&format!("GET {path}"), &[], "").await?.status().as_u16())
    }

    pub async fn until_status(&self, path: &str, status: u16) {
        let has_it = async || (self.status(path).await == Some(status)).then_some(());
        eventually(&format!("{status} from {path}"), has_it).await;
    }

    pub async fn metric(&self, name: &str) -> f64 {
        let text = self.text("/metrics").await;
        text.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok()).unwrap()
    }
}

/// It keeps its address and its working directory from one start to the next.
pub struct Node {
    pub api: Api,
    process: Option<Process>,
    command: Command,
    pub directory: TempDir,
}

impl Node {
    /// `command` is what comes before `serve`.
    pub fn new(mut command: Command, flags: &[&str]) -> Node {
        let (api, directory) = (Api::on_free_port(), tempfile::tempdir().unwrap());
        command.args(["serve", "--listen", &api.address]).args(flags).current_dir(&directory);
        Node { api, process: None, command, directory }
    }

    pub async fn start(flags: &[&str]) -> Node {
        let mut node = Node::new(Command::new(BINARY), flags);
        node.restart().await;
        node
    }

    pub fn spawn(&mut self) {
        self.kill();
        self.process = Some(Process::start(&mut self.command, self.directory.path().join("log")));
    }

    pub async fn restart(&mut self) {
        self.spawn();
        eventually("the node to be ready", async || {
            assert_eq!(self.exit_status(), None, "the node has ended");
            (self.api.status("/readyz").await == Some(200)).then_some(())
        })
        .await;
    }

    /// With SIGKILL.
    pub fn kill(&mut self) {
        self.process = None;
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.process.as_ref().unwrap().0)
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    pub fn exit_status(&mut self) -> Option<ExitStatus> {
        self.process.as_mut().unwrap().0.try_wait().unwrap()
    }

    pub async fn until_exit(&mut self) -> ExitStatus {
        eventually("the node to exit", async || self.exit_status()).await
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let log =
                std::fs::read_to_string(self.directory.path().join("log")).unwrap_or_default();
            let lines = Vec::from_iter(log.lines());
            let last = lines[lines.len().saturating_sub(20)..].join("\n");
            eprintln!("--- log of {}\n{last}", self.api.address);
        }
    }
}
