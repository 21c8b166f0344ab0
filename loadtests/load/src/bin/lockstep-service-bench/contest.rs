//! Comparing workloads on a noisy machine: they take short turns, so that all meet the same noise.

use std::time::Duration;

use anyhow::{Result, ensure};
use lockstep_load::{Load, Plan, Report};

use crate::Bench;
use crate::bulk::Bulk;
use crate::process::Server;

pub enum Work<'a> {
    Calls(Plan),
    Replay(&'a Bulk),
}

/// The sum of one workload's turns.
#[derive(Default)]
pub struct Score {
    pub report: Report,
    server_cpu_seconds: f64,
}

enum Entrant<'a> {
    Calls(Box<Load>),
    Replay(&'a Bulk),
}

impl Score {
    /// Reactions, or else requests, in a second.
    pub fn rate(&self) -> f64 {
        self.count() / self.report.elapsed.as_secs_f64()
    }

    /// The service's processor time for each reaction, or else each request.
    pub fn cpu_each(&self) -> f64 {
        self.server_cpu_seconds / self.count()
    }

    fn count(&self) -> f64 {
        self.report.reactions.max(self.report.requests) as f64
    }
}

impl Bench {
    pub async fn contest<const N: usize>(
        &self,
        rounds: usize,
        workloads: [(&Server, Work<'_>); N],
    ) -> Result<[Score; N]> {
        let mut entrants = Vec::new();
        for (server, work) in workloads {
            let mut entrant = match work {
                Work::Replay(bulk) => Entrant::Replay(bulk),
                Work::Calls(plan) => {
                    Entrant::Calls(Load::prepare(&server.target, &self.tcint, &plan).await?.into())
                }
            };
            // The first turn generates native code and grows the buffers.
            entrant.take_turn(server, self.turn / 2).await?;
            entrants.push((server, entrant));
        }
        let mut scores = std::array::from_fn(|_| Score::default());
        let mut order: Vec<_> = entrants.iter_mut().zip(&mut scores).collect();
        for _ in 0..rounds {
            for ((server, entrant), score) in &mut order {
                let before = server.cpu_seconds()?;
                score.report.add(&entrant.take_turn(server, self.turn).await?);
                score.server_cpu_seconds += server.cpu_seconds()? - before;
            }
            order.reverse();
        }
        Ok(scores)
    }
}

impl Entrant<'_> {
    async fn take_turn(&mut self, server: &Server, duration: Duration) -> Result<Report> {
        match self {
            Entrant::Calls(load) => right_and_whole(load.run(duration).await?),
            Entrant::Replay(bulk) => bulk.replay(&server.target, duration).await,
        }
    }
}

pub fn right_and_whole(report: Report) -> Result<Report> {
    report.ensure_right()?;
    ensure!(report.shed == 0, "{} requests were shed, so the figures would mislead", report.shed);
    Ok(report)
}
