//! The servers under measurement. Each is a child process on loopback, killed when it is dropped.

use std::fs::{self, File};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use lockstep_load::Target;
use lockstep_proto::v1::GetStatsRequest;
use tempfile::TempDir;

use crate::Bench;

const START_LIMIT: Duration = Duration::from_secs(120);
/// Linux's `USER_HZ`.
const TICKS_PER_SECOND: f64 = 100.0;

pub struct Process {
    child: Child,
    log: PathBuf,
}

pub struct Server {
    pub target: Target,
    process: Process,
}

pub struct NatsCluster {
    pub url: String,
    _servers: Vec<Process>,
}

impl Bench {
    /// A new, empty folder.
    pub fn folder(&self) -> Result<String> {
        Ok(TempDir::new_in(&self.scratch)?.keep().display().to_string())
    }

    /// Returns once the service is ready.
    pub async fn serve(&self, store: &str, flags: &[&str]) -> Result<Server> {
        let mut command = Command::new(&self.lockstep);
        command.args(["serve", "--listen", "127.0.0.1:0", "--store", store]).args(flags);
        for (name, _) in std::env::vars_os() {
            if name.as_encoded_bytes().starts_with(b"LOCKSTEP_") {
                command.env_remove(name);
            }
        }
        let mut process = Process::start(&mut command, &self.folder()?)?;
        let target = Target::new(process.word_after("listening on ").await?);
        let (client, started) = (target.connect().await?, Instant::now());
        while !client.get_stats(GetStatsRequest::default()).await?.ready {
            ensure!(started.elapsed() < START_LIMIT, "the service did not become ready");
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        Ok(Server { target, process })
    }

    pub async fn start_nats(&self, binary: &Path, count: usize) -> Result<NatsCluster> {
        // Held together, so that the ports are distinct.
        let listeners = (0..2 * count).map(|_| TcpListener::bind("127.0.0.1:0"));
        let listeners = listeners.collect::<Result<Vec<_>, _>>()?;
        let addresses = listeners.into_iter().map(|listener| listener.local_addr());
        let addresses = addresses.collect::<Result<Vec<_>, _>>()?;
        let (clients, peers) = addresses.split_at(count);
        let routes: Vec<String> = peers.iter().map(|peer| format!("nats://{peer}")).collect();
        let mut servers = Vec::new();
        for (index, (client, route)) in clients.iter().zip(&routes).enumerate() {
            let (folder, mut command) = (self.folder()?, Command::new(binary));
            command.args(["-js", "-sd", &folder, "-n", &format!("bench-{index}")]);
            command.args(["-a", "127.0.0.1", "-p", &client.port().to_string()]);
            command.args(["--cluster_name", "bench", "--cluster", route]);
            let mut server =
                Process::start(command.args(["--routes", &routes.join(",")]), &folder)?;
            server.word_after("Server is ").await?;
            servers.push(server);
        }
        let clients: Vec<String> = clients.iter().map(ToString::to_string).collect();
        Ok(NatsCluster { url: format!("nats://{}", clients.join(",")), _servers: servers })
    }
}

impl Process {
    fn start(command: &mut Command, folder: &str) -> Result<Process> {
        let log = Path::new(folder).join("log");
        let file = File::create(&log)?;
        let child = command.stdout(file.try_clone()?).stderr(file).spawn();
        Ok(Process { child: child.with_context(|| format!("cannot start {command:?}"))?, log })
    }

    /// Waits for a line of the log that has these words.
    async fn word_after(&mut self, words: &str) -> Result<String> {
        let started = Instant::now();
        loop {
            let log = fs::read_to_string(&self.log)?;
            let rest = log.split_once(words).map_or("", |(_, rest)| rest);
            if let Some((word, _)) = rest.split_once(char::is_whitespace) {
                return Ok(word.to_owned());
            }
            if self.child.try_wait()?.is_some() || started.elapsed() > START_LIMIT {
                bail!("a server did not start:\n{log}");
            }
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Server {
    pub fn resident_bytes(&self) -> Result<f64> {
        let status = self.read_proc("status")?;
        let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
        let kibibytes = line.and_then(|line| line.split_whitespace().next());
        Ok(kibibytes.context("the service has ended")?.parse::<f64>()? * 1024.0)
    }

    /// In user and kernel mode, on all threads.
    pub fn cpu_seconds(&self) -> Result<f64> {
        let stat = self.read_proc("stat")?;
        let (_, fields) = stat.rsplit_once(')').context("cannot read a process's times")?;
        let ticks = fields.split_whitespace().skip(11).take(2).map(str::parse::<f64>);
        Ok(ticks.sum::<Result<f64, _>>()? / TICKS_PER_SECOND)
    }

    fn read_proc(&self, file: &str) -> Result<String> {
        let path = format!("/proc/{}/{file}", self.process.child.id());
        fs::read_to_string(&path).with_context(|| format!("cannot read {path}"))
    }
}
