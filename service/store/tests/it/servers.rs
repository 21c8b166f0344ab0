//! Real NATS servers on loopback. The tests of the `lockstep` binary include this file too.

use std::fs::File;
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::{Child, Command};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

/// Generous, because it only ends tests that fail.
pub const DEADLINE: Duration = Duration::from_secs(90);

/// Asks again and again until there is an answer.
pub async fn eventually<T>(what: &str, mut ask: impl AsyncFnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(answer) = ask().await {
            return answer;
        }
        assert!(started.elapsed() < DEADLINE, "gave up waiting for {what}");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

/// Below the ports that the system hands out, so that it stays free while its server restarts.
pub fn free_port() -> u16 {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    loop {
        let offset = std::process::id().wrapping_mul(211).wrapping_add(TAKEN.fetch_add(1, Relaxed));
        let port = 12_000 + (offset % 20_000) as u16;
        if TcpListener::bind(("127.0.0.1", port)).is_ok() {
            return port;
        }
    }
}

/// A child process that is killed when this is dropped.
pub struct Process(pub Child);

impl Process {
    pub fn start(command: &mut Command, log: PathBuf) -> Process {
        let log = File::options().create(true).append(true).open(log).unwrap();
        let child = command.stdout(log.try_clone().unwrap()).stderr(log).spawn();
        Process(child.unwrap_or_else(|error| panic!("cannot start {command:?}: {error}")))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub struct Servers {
    running: Vec<Option<Process>>,
    ports: Vec<u16>,
    binary: PathBuf,
    directory: TempDir,
}

impl Servers {
    /// One server or a cluster, with `config` added to each. `None` without `LOCKSTEP_TEST_NATS`.
    pub async fn start(count: usize, config: &str) -> Option<Servers> {
        let binary = std::env::var_os("LOCKSTEP_TEST_NATS")?.into();
        let directory = tempfile::tempdir().unwrap();
        let ports: Vec<u16> = (0..count).map(|_| free_port()).collect();
        let routes: Vec<String> =
            (0..count).map(|_| format!("127.0.0.1:{}", free_port())).collect();
        let urls: Vec<String> = routes.iter().map(|route| format!("nats://{route}")).collect();
        for (index, (port, route)) in ports.iter().zip(&routes).enumerate() {
            let mut text = format!("server_name: n{index}\nlisten: 127.0.0.1:{port}\n{config}\n");
            if count > 1 {
                text += &format!("cluster {{ name: test, listen: {route}, routes: {urls:?} }}\n");
            }
            std::fs::write(directory.path().join(format!("{index}.conf")), text).unwrap();
        }
        let running = (0..count).map(|_| None).collect();
        let mut servers = Servers { running, ports, binary, directory };
        for index in 0..count {
            servers.restart(index).await;
        }
        Some(servers)
    }

    pub fn address(&self, index: usize) -> String {
        format!("127.0.0.1:{}", self.ports[index])
    }

    pub fn url(&self) -> String {
        let addresses: Vec<String> = (0..self.ports.len()).map(|n| self.address(n)).collect();
        format!("nats://{}", addresses.join(","))
    }

    /// With SIGKILL.
    pub fn kill(&mut self, index: usize) {
        self.running[index] = None;
    }

    pub async fn restart(&mut self, index: usize) {
        self.kill(index);
        let file = |ending| self.directory.path().join(format!("{index}.{ending}"));
        let _ = std::fs::remove_file(file("log"));
        let mut command = Command::new(&self.binary);
        command.arg("-js").arg("-sd").arg(file("data")).arg("-c").arg(file("conf"));
        let mut process = Process::start(&mut command, file("log"));
        eventually("nats-server to start", async || {
            let log = std::fs::read_to_string(file("log")).unwrap();
            assert!(process.0.try_wait().unwrap().is_none(), "nats-server ended: {log}");
            log.contains("Server is ready").then_some(())
        })
        .await;
        self.running[index] = Some(process);
    }

    pub async fn client(&self) -> async_nats::Client {
        let index = self.running.iter().position(Option::is_some).expect("a server runs");
        let options = async_nats::ConnectOptions::new();
        let options = options.request_timeout(Some(Duration::from_secs(2)));
        options.connect(self.address(index)).await.unwrap()
    }

    /// The first reply to a JetStream request that `read` finds something in.
    pub async fn ask<T>(&self, api: &str, body: Value, read: impl Fn(&Value) -> Option<T>) -> T {
        let client = self.client().await;
        eventually(api, async || {
            let reply = client.request(format!("$JS.API.{api}"), body.to_string().into()).await;
            read(&serde_json::from_slice(&reply.ok()?.payload).ok()?)
        })
        .await
    }

    /// Which server leads the stream of sessions, once every replica has caught up with it.
    pub async fn leader(&self) -> usize {
        self.ask("STREAM.INFO.lockstep_store", serde_json::json!({}), |info| {
            let mut replicas = info["cluster"]["replicas"].as_array()?.iter();
            let leader = info["cluster"]["leader"].as_str()?.strip_prefix('n')?.parse().ok();
            leader.filter(|_| replicas.all(|replica| replica["current"] == true))
        })
        .await
    }
}
