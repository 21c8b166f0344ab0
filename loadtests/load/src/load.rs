//! Callers, their sessions, and a run of them all.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use lockstep_proto::Client;
use lockstep_proto::v1::{CreateSessionsRequest, DeleteSessionsRequest};
use rayon::prelude::*;
use tokio::task::JoinSet;
use tokio::time::timeout;

use crate::ledger::{Ask, Ledger};
use crate::pace::Pace;
use crate::protocol::{Called, Connector, Line};
use crate::{Plan, Report, Subject, Target};

/// How many replies, of 16 bytes each, may wait until the end of a run to be checked.
const UNCHECKED_REPLIES: usize = 32 << 20;
const SESSIONS_AT_ONCE: usize = 10_000;

/// Sessions and connections that are ready for any number of runs.
pub struct Load {
    client: Client,
    rate: Option<f64>,
    sessions: Vec<String>,
    callers: Vec<Caller>,
}

/// Has one request under way at a time.
struct Caller {
    line: Line,
    ledger: Ledger,
    sessions: Arc<[String]>,
    next_session: usize,
    events: u32,
    rng: Rng,
    batch: usize,
    timeout: Duration,
}

impl Load {
    /// Uploads the program, creates sessions and connects.
    pub async fn prepare(target: &Target, subject: &Arc<Subject>, plan: &Plan) -> Result<Load> {
        plan.check()?;
        let client = target.connect().await?;
        let program = subject.upload(&client).await?;
        let connector = Connector::new(target, subject, plan.protocol);
        let mut lines = Vec::new();
        for _ in 0..plan.connections {
            lines.extend(connector.connect(plan.callers).await?);
        }
        let share = plan.sessions_per_caller();
        let all = create_sessions(&client, &program, share * lines.len()).await?;
        let callers = lines.into_iter().enumerate().map(|(index, line)| {
            let sessions: Arc<[String]> = all[index * share..][..share].into();
            let capacity = UNCHECKED_REPLIES / plan.all_callers();
            Caller {
                line,
                ledger: Ledger::new(subject.clone(), sessions.clone(), capacity),
                sessions,
                next_session: 0,
                events: subject.events.len() as u32,
                rng: Rng::with_seed(index as u64),
                batch: plan.batch.min(share),
                timeout: target.timeout,
            }
        });
        Ok(Load { client, rate: plan.rate, callers: callers.collect(), sessions: all })
    }

    /// Sends requests for this long, and then checks the replies. It fails if a request gets
    /// neither an answer nor a refusal, as the sessions' states are then unknown.
    pub async fn run(&mut self, duration: Duration) -> Result<Report> {
        ensure!(!self.callers.is_empty(), "an earlier run failed");
        let started = Instant::now();
        let paces = Pace::of_callers(self.callers.len(), self.rate, duration);
        let mut running: JoinSet<_> =
            self.callers.drain(..).zip(paces).map(|(caller, pace)| caller.run(pace)).collect();
        let mut finished = Vec::new();
        while let Some(caller) = running.join_next().await {
            finished.push(caller??);
        }
        let elapsed = started.elapsed().max(duration);
        let settle = move || {
            let settled = finished.into_par_iter().map(|(mut caller, report): (Caller, Report)| {
                let checked = caller.ledger.settle();
                (caller, report.with(checked))
            });
            settled.unzip()
        };
        let reports: Vec<Report>;
        (self.callers, reports) = tokio::task::spawn_blocking(settle).await?;
        let mut total = Report::default();
        total.elapsed = elapsed;
        reports.iter().for_each(|report| total.add(report));
        Ok(total)
    }

    /// Deletes the sessions. The program stays, as others may be using it.
    pub async fn finish(self) -> Result<()> {
        for ids in self.sessions.chunks(SESSIONS_AT_ONCE) {
            let mut request = DeleteSessionsRequest::default();
            request.ids = ids.to_vec();
            self.client.delete_sessions(request).await.context("cannot delete the sessions")?;
        }
        Ok(())
    }
}

async fn create_sessions(client: &Client, program: &str, count: usize) -> Result<Vec<String>> {
    let mut ids = Vec::new();
    while ids.len() < count {
        let mut request = CreateSessionsRequest::from(program);
        let wanted = SESSIONS_AT_ONCE.min(count - ids.len());
        request.count = Some(wanted as u32);
        let created = client.create_sessions(request).await.context("cannot create sessions")?.ids;
        ensure!(created.len() == wanted, "asked for {wanted} sessions, got {}", created.len());
        ids.extend(created);
    }
    Ok(ids)
}

impl Caller {
    async fn run(mut self, mut pace: Pace) -> Result<(Caller, Report)> {
        let (mut report, mut asks, mut answers) = (Report::default(), Vec::new(), Vec::new());
        while let Some(due) = pace.next().await {
            asks.clear();
            asks.extend((0..self.batch).map(|_| self.next_ask()));
            answers.clear();
            let call = self.line.call(&self.sessions, &asks, &mut answers);
            let called = timeout(self.timeout, call).await.context("a request got no reply")??;
            match called {
                Called::Answered => {
                    report.record(due.elapsed());
                    report.requests += 1;
                    let (asked, answered) = (asks.len(), answers.len());
                    ensure!(asked == answered, "{asked} reactions got {answered} replies");
                }
                Called::Shed => report.shed += 1,
            }
            asks.iter().zip(&answers).for_each(|(&ask, &answer)| self.ledger.record(ask, answer));
        }
        for due in pace.unsent() {
            report.record(due.elapsed());
            report.unsent += 1;
        }
        Ok((self, report))
    }

    fn next_ask(&mut self) -> Ask {
        let session = self.next_session;
        self.next_session = if session + 1 < self.sessions.len() { session + 1 } else { 0 };
        Ask { session: session as u32, event: self.rng.u32(..self.events) }
    }
}
