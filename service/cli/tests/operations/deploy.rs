//! The files in deploy/, under the real tools. Most of these need `LOCKSTEP_TEST_DEPLOY`.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use crate::cluster::two_nodes;
use crate::ledger::Load;
use crate::node::{Api, KEY, Node};
use crate::servers::{Process, Servers, eventually};
use crate::{BINARY, checks_deployment, output_of, repository};

fn deploy(file: &str) -> PathBuf {
    repository().join("deploy").join(file)
}

fn read(file: &str) -> String {
    fs::read_to_string(deploy(file)).unwrap()
}

fn words_starting<'a>(text: &'a str, start: &'a str) -> impl Iterator<Item = &'a str> {
    let words = text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
    words.filter(move |word| word.starts_with(start))
}

#[test]
fn every_variable_in_the_files_is_a_setting() {
    let help = output_of(Command::new(BINARY).args(["serve", "--help"]));
    let known = BTreeSet::from_iter(words_starting(&help, "LOCKSTEP_"));
    let mut count = 0;
    for file in walkdir::WalkDir::new(deploy("")).into_iter().map(Result::unwrap) {
        let text = fs::read_to_string(file.path()).unwrap_or_default();
        for name in words_starting(&text, "LOCKSTEP_").filter(|name| *name != "LOCKSTEP_") {
            assert!(known.contains(name), "{name} in {}", file.path().display());
            count += 1;
        }
    }
    assert!(count > 10);
}

#[test]
fn the_alert_rules_pass_their_tests() {
    if checks_deployment() {
        let promtool = |what: [&str; 2], file| {
            output_of(Command::new("promtool").args(what).arg(deploy(file)))
        };
        promtool(["check", "rules"], "prometheus/alerts.yml");
        promtool(["test", "rules"], "prometheus/alerts.test.yml");
    }
}

#[test]
fn systemd_accepts_the_unit_and_finds_it_hardened() {
    if !checks_deployment() {
        return;
    }
    let directory = tempfile::tempdir().unwrap();
    let unit = directory.path().join("lockstep.service");
    fs::write(&unit, read("systemd/lockstep.service").replace("/usr/bin/lockstep", BINARY))
        .unwrap();
    // A setting that it does not know is only a warning.
    let verified = Command::new("systemd-analyze").arg("verify").arg(&unit).output().unwrap();
    let warnings = String::from_utf8_lossy(&verified.stderr);
    assert!(verified.status.success() && !warnings.contains("lockstep"), "{warnings}");
    let security = ["security", "--offline=true", "--threshold=15"];
    output_of(Command::new("systemd-analyze").args(security).arg(&unit));
}

fn dashboard_queries() -> Vec<String> {
    let dashboard: Value = serde_json::from_str(&read("grafana/dashboard.json")).unwrap();
    let list = |value: &Value| value.as_array().unwrap().clone();
    let targets = list(&dashboard["panels"]).into_iter().flat_map(|panel| list(&panel["targets"]));
    let panels = targets.map(|target| {
        let query = target["expr"].as_str().unwrap().replace("$__rate_interval", "1m");
        query.replace("$node", ".*").replace("$program", ".*")
    });
    let variables = list(&dashboard["templating"]["list"]).into_iter().filter_map(|variable| {
        let arguments = variable["query"].as_str()?.strip_prefix("label_values(")?;
        let (metric, label) = arguments.trim_end_matches(')').split_once(", ")?;
        Some(format!("{metric}{{{label}!=\"\"}}"))
    });
    panels.chain(variables).collect()
}

async fn has_a_number(prometheus: &Api, query: &str) -> Option<()> {
    let query = utf8_percent_encode(query, NON_ALPHANUMERIC);
    let answer = prometheus.get(&format!("/api/v1/query?query={query}")).await;
    answer["data"]["result"]
        .as_array()?
        .iter()
        .any(|series| series["value"][1] != "NaN")
        .then_some(())
}

#[tokio::test]
async fn prometheus_scrapes_a_node_and_answers_every_query() {
    if !checks_deployment() {
        return;
    }
    let read_key = "the-key-that-prometheus-reads-with";
    let node = Node::start(&["--api-keys", KEY, "--read-keys", read_key]).await;
    let (prometheus, file) = (Api::on_free_port(), |name| node.directory.path().join(name));
    let config = read("prometheus/prometheus.yml")
        .replace("lockstep:7878", &node.api.address)
        .replace("/run/secrets/lockstep-read-key", "key")
        .replace("15s", "500ms");
    let rules = read("prometheus/alerts.yml");
    for (name, text) in [("prometheus.yml", &*config), ("alerts.yml", &rules), ("key", read_key)] {
        fs::write(file(name), text).unwrap();
    }
    let mut command = Command::new("prometheus");
    command.args(["--config.file=prometheus.yml", "--storage.tsdb.path=series"]);
    command.args(["--web.listen-address", &prometheus.address]).current_dir(&node.directory);
    let _running = Process::start(&mut command, file("prometheus.log"));
    prometheus.until_status("/-/ready", 200).await;
    let is_scraped = async || has_a_number(&prometheus, "up{job=\"lockstep\"} == 1").await;
    eventually("the first scrape", is_scraped).await;

    let mut queries = dashboard_queries();
    assert!(queries.len() > 30);
    queries.extend(words_starting(&rules, "lockstep_").map(str::to_owned));
    assert_eq!(node.api.status("/v1/sessions/missing").await, Some(404));
    let load = Load::new(&node.api).await;
    let ask_all = async {
        for query in &queries {
            eventually(query, async || has_a_number(&prometheus, query).await).await;
        }
    };
    load.during(std::slice::from_ref(&node.api), ask_all).await;

    let loaded = prometheus.get("/api/v1/rules").await["data"]["groups"][0]["rules"].take();
    let health = Vec::from_iter(loaded.as_array().unwrap().iter().map(|rule| &rule["health"]));
    assert_eq!(health, vec![&json!("ok"); rules.matches("- alert:").count()]);
}

/// Which node served a request.
async fn routed(front: &Api, route: &str, headers: &[(&str, &str)], body: &'static [u8]) -> String {
    let response = front.send(route, headers, body).await.unwrap();
    assert_eq!(response.status(), 200, "{route}: {response:?}");
    response.headers()["lockstep-node"].to_str().unwrap().to_owned()
}

#[tokio::test]
async fn haproxy_keeps_a_session_on_one_node_and_outlives_the_node() {
    if !checks_deployment() {
        return;
    }
    let servers = Servers::start(1, "").await.expect("this needs LOCKSTEP_TEST_NATS as well");
    let (mut nodes, front) = (two_nodes(&servers).await, [Api::on_free_port()]);
    let mut command = Command::new("haproxy");
    command.arg("-f").arg(deploy("haproxy/haproxy.cfg")).env("FRONT", &front[0].address);
    command.env("NODE_1", &nodes[0].api.address).env("NODE_2", &nodes[1].api.address);
    let _running = Process::start(&mut command, nodes[1].directory.path().join("haproxy.log"));
    front[0].until_status("/readyz", 200).await;
    let load = Load::new(&front[0]).await;

    let (http2, mut homes) = (front[0].over_http2(), BTreeMap::<String, usize>::new());
    for id in (0..24).map(|session| format!("s{session}")) {
        let home = routed(&front[0], &format!("GET /v1/sessions/{id}"), &[], b"").await;
        for (api, rest) in [(&front[0], "/state?instance=0"), (&http2, "?x"), (&front[0], "")] {
            assert_eq!(routed(api, &format!("GET /v1/sessions/{id}{rest}"), &[], b"").await, home);
        }
        // An empty request, and in reply the status SERVING.
        let (check, empty) = ("POST /grpc.health.v1.Health/Check", &[0; 5][..]);
        let grpc =
            [("content-type", "application/grpc"), ("te", "trailers"), ("lockstep-session", &id)];
        let reply = http2.send(check, &grpc, empty).await.unwrap();
        assert_eq!(reply.body()[..], [0, 0, 0, 0, 2, 8, 1], "{reply:?}");
        assert_eq!(reply.headers()["lockstep-node"], home);
        *homes.entry(home).or_default() += 1;
    }
    assert!(homes.len() == 2 && homes.values().all(|&count| count >= 4), "{homes:?}");

    let kill = async {
        load.advance(5).await;
        nodes[0].kill();
        load.advance(5).await;
    };
    load.during(&front, kill).await;
    load.verify(&front).await;
}
