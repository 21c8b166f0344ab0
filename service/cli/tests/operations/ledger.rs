//! A program in which any lost or repeated reaction shows ever after, and clients that drive it.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::process::Command;
use std::time::Duration;

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::node::{Api, Reply};
use crate::servers::eventually;
use crate::{BINARY, output_of};

pub const SOURCE: &str = "
module Ledger:
input A, B, R, Add : integer;
output O, Total : integer;
  loop [ await A || await B ]; emit O each R
||
  var total := 7 : integer in
    loop total := total * 31 + ?Add; emit Total(total); pause end
  end var
end module";

/// The inputs of one instant: the number that is added, whose bits also choose A, B and R.
#[derive(Clone, Copy, Debug)]
pub struct Entry(pub u32);

impl Entry {
    pub fn of(session: usize, instant: usize) -> Entry {
        Entry(fastrand::Rng::with_seed((session as u64) << 32 | instant as u64).u32(..1 << 20))
    }

    fn pure_inputs(self) -> impl Iterator<Item = &'static str> {
        let masks = [("A", 0b1), ("B", 0b110), ("R", 0b111000)].into_iter();
        masks.filter(move |(_, mask)| self.0 & mask == 0).map(|(name, _)| name)
    }

    pub fn request(self, instant: Option<usize>) -> Value {
        let inputs = Vec::from_iter(self.pure_inputs().chain(["Add"]));
        let mut request = json!({ "inputs": inputs, "values": { "Add": self.0 } });
        if let Some(instant) = instant {
            request["instant"] = instant.into();
        }
        request
    }
}

/// Each instant's inputs, and the reply that they got.
pub type History = Vec<(Entry, Value)>;

pub fn to_esi(traces: impl Iterator<Item = Vec<Entry>>) -> String {
    let instant = |entry: Entry| {
        format!("{} Add({});\n", Vec::from_iter(entry.pure_inputs()).join(" "), entry.0)
    };
    let trace = |entries: Vec<Entry>| String::from_iter(entries.into_iter().map(instant));
    traces.map(|entries| format!("! reset;\n{}", trace(entries))).collect()
}

/// What `lockstep COMMAND PROGRAM TRACES --format eso` prints.
pub fn run_locally(command: &[&str], esi: &str) -> String {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("ledger.strl"), SOURCE).unwrap();
    std::fs::write(directory.path().join("traces.esi"), esi).unwrap();
    let arguments = ["ledger.strl", "traces.esi", "--format", "eso"];
    output_of(Command::new(BINARY).args(command).args(arguments).current_dir(&directory))
}

/// Compares every reply with what the constructive behavioural semantics gives.
pub fn assert_equal_to_the_reference(histories: &[History]) {
    let entries = |history: &History| history.iter().map(|(entry, _)| *entry).collect();
    let eso = run_locally(&["run", "--engine", "cbs"], &to_esi(histories.iter().map(entries)));
    let mut expected = eso.lines().filter_map(|line| line.strip_prefix("% Output:"));
    for (session, history) in histories.iter().enumerate() {
        for (instant, (_, reply)) in history.iter().enumerate() {
            let spell = |name: &Value| match (name.as_str().unwrap(), &reply["values"]) {
                (name, values) if values[name].is_null() => name.to_owned(),
                (name, values) => format!("{name}({})", values[name]),
            };
            let found = BTreeSet::from_iter(reply["outputs"].as_array().unwrap().iter().map(spell));
            let expected = expected.next().unwrap().split_whitespace().map(str::to_owned).collect();
            assert_eq!((&reply["instant"], found), (&json!(instant), expected), "s{session}");
        }
    }
    assert_eq!(expected.next(), None);
}

/// Loads the program, creates the sessions `s0`, `s1` and so on, and gives the program's id.
pub async fn create_sessions(api: &Api, count: usize) -> String {
    let program = api.ok("POST /v1/programs", json!({ "source": SOURCE })).await["id"].take();
    let ids = Vec::from_iter((0..count).map(|session| format!("s{session}")));
    api.ok("POST /v1/bulk/sessions", json!({ "program": program, "ids": ids })).await;
    program.as_str().unwrap().to_owned()
}

const SINGLE_SESSIONS: usize = 12;
const SESSIONS: usize = SINGLE_SESSIONS + 12;

/// Clients that keep their sessions reacting, some with single calls and one in batches. Each
/// request names its instant, and is repeated on any node until it is answered.
pub struct Load {
    histories: RefCell<Vec<History>>,
    is_stopped: Cell<bool>,
    /// Requests that got no answer, or were told to try again.
    pub failures: Cell<usize>,
}

impl Load {
    pub async fn new(api: &Api) -> Load {
        create_sessions(api, SESSIONS).await;
        let histories = vec![History::new(); SESSIONS].into();
        Load { histories, is_stopped: false.into(), failures: 0.into() }
    }

    fn instants(&self) -> Vec<usize> {
        self.histories.borrow().iter().map(Vec::len).collect()
    }

    /// Runs the clients for as long as `meanwhile` takes. Requests under way are seen through.
    pub async fn during<T>(&self, nodes: &[Api], meanwhile: impl Future<Output = T>) -> T {
        self.is_stopped.set(false);
        let singles = join_all((0..SINGLE_SESSIONS).map(|session| self.singles(nodes, session)));
        let stopping = async { (meanwhile.await, self.is_stopped.set(true)).0 };
        tokio::join!(singles, self.batches(nodes), stopping).2
    }

    fn next_request(&self, session: usize) -> Value {
        let instant = self.histories.borrow()[session].len();
        Entry::of(session, instant).request(Some(instant))
    }

    /// Says whether it is a reaction. Any other refusal than 503 would mean a lost or doubled one.
    fn record(&self, session: usize, reply: Option<Reply>) -> bool {
        let history = &mut self.histories.borrow_mut()[session];
        match reply {
            Some(Reply { status: 200, json }) => {
                history.push((Entry::of(session, history.len()), json));
                return true;
            }
            None | Some(Reply { status: 503, .. }) => self.failures.update(|count| count + 1),
            Some(reply) => panic!("s{session} at instant {}: {reply:?}", history.len()),
        }
        false
    }

    async fn singles(&self, nodes: &[Api], session: usize) {
        let (route, mut rng) = (format!("POST /v1/sessions/s{session}/react"), rng(session));
        while !self.is_stopped.get() {
            let reply =
                rng.choice(nodes).unwrap().try_call(&route, &self.next_request(session)).await;
            if !self.record(session, reply) {
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        }
    }

    async fn batches(&self, nodes: &[Api]) {
        let (sessions, mut rng) = (SINGLE_SESSIONS..SESSIONS, rng(SESSIONS));
        while !self.is_stopped.get() {
            let reactions = Vec::from_iter(sessions.clone().map(|session| {
                let mut request = self.next_request(session);
                request["session"] = format!("s{session}").into();
                request
            }));
            let body = json!({ "reactions": reactions });
            match rng.choice(nodes).unwrap().try_call("POST /v1/react", &body).await {
                Some(Reply { status: 200, json }) => {
                    for (index, session) in sessions.clone().enumerate() {
                        let json = json["results"][index].clone();
                        let status = json["error"]["status"].as_u64().unwrap_or(200) as u16;
                        self.record(session, Some(Reply { status, json }));
                    }
                }
                failure => {
                    self.record(sessions.start, failure);
                    tokio::time::sleep(Duration::from_millis(10)).await;
                }
            }
        }
    }

    /// Waits until every session has had so many more reactions acknowledged.
    pub async fn advance(&self, reactions: usize) {
        let before = self.instants();
        let has_advanced = async || {
            self.instants()
                .iter()
                .zip(&before)
                .all(|(now, then)| *now >= then + reactions)
                .then_some(())
        };
        eventually("every session to advance", has_advanced).await;
    }

    /// With the clients stopped: each session is where its last reply left it, or one further if
    /// a reply was lost. Gives the number of those that are further.
    pub async fn count_unacknowledged(&self, api: &Api) -> usize {
        let mut further = 0;
        for (session, acknowledged) in self.instants().into_iter().enumerate() {
            let stored = api.get(&format!("/v1/sessions/s{session}")).await["instant"].as_u64();
            let ahead = stored.unwrap() as i64 - acknowledged as i64;
            assert!(matches!(ahead, 0 | 1), "s{session} is at {stored:?} after {acknowledged}");
            further += ahead as usize;
        }
        further
    }

    /// Settles the open requests, then checks the stored instants and every reply.
    pub async fn verify(&self, nodes: &[Api]) {
        self.during(nodes, self.advance(2)).await;
        for api in nodes {
            self.count_unacknowledged(api).await;
        }
        assert_equal_to_the_reference(&self.histories.borrow());
    }
}

fn rng(seed: usize) -> fastrand::Rng {
    fastrand::Rng::with_seed(seed as u64)
}
