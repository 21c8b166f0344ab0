//! `lockstep copy`: migration, backup and restore.

use std::time::{Duration, Instant};

use clap::Args;
use indicatif::{ProgressBar, ProgressFinish};
use lockstep_store::{Copied, Error, Location, NatsOptions, Store};

use crate::output::say;
use crate::report::counted;
use crate::stop::{Done, Stop};

/// Long enough for JetStream to elect a leader.
const READY_WITHIN: Duration = Duration::from_secs(15);

/// Copy programs and sessions between stores: migrate, back up or restore
#[derive(Args)]
#[command(after_help = "Examples:
  lockstep copy lockstep-data nats://127.0.0.1:4222        # move into a cluster
  lockstep copy nats://127.0.0.1:4222 backup               # back up
  lockstep copy backup nats://127.0.0.1:4222 --overwrite   # restore

A directory must not be in use by a service; a cluster may be. Nothing is ever deleted.")]
pub struct Copy {
    /// A store's directory, or nats://HOST:PORT
    #[arg(value_name = "FROM")]
    from: Location,
    /// The same; it is created if need be
    #[arg(value_name = "TO")]
    to: Location,
    /// Replace the sessions that TO has in another state, even a later one
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    nats: NatsOptions,
}

impl Copy {
    pub fn execute(self) -> Done {
        if !self.from.may_hold_data() {
            return Err(Stop::usage(format!("there is no store in `{}`", self.from)));
        }
        if self.to == Location::Memory || self.to == self.from {
            return Err(Stop::usage("TO must be another directory or cluster"));
        }
        let runtime = tokio::runtime::Runtime::new().map_err(Stop::wrong)?;
        let copied = runtime.block_on(self.copy())?;
        say(format!(
            "copied {}, {} and {}; {} there already",
            counted(copied.programs as u64, "program"),
            counted(copied.sessions as u64, "session"),
            counted(copied.reproducers as u64, "reproducer"),
            counted(copied.identical as u64, "session"),
        ))?;
        if copied.differing == 0 {
            return Ok(());
        }
        let hint = if self.overwrite { "a node is writing there" } else { "see --overwrite" };
        let kept = counted(copied.differing as u64, "session");
        Err(Stop::wrong(format!("kept {kept} that `{}` has in another state: {hint}", self.to)))
    }

    async fn copy(&self) -> Done<Copied> {
        let from = self.open(&self.from).await?;
        // An empty backup must not pass for a good one, as after a mistyped --nats-prefix.
        if from.programs().await.map_err(Stop::wrong)?.is_empty() {
            return Err(Stop::wrong(format!("`{}` holds no programs", self.from)));
        }
        let to = self.open(&self.to).await?;
        let bar = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
        let show = |copied: &Copied| {
            bar.set_message(counted((copied.sessions + copied.identical) as u64, "session"));
        };
        let copied = from.copy_to(&to, self.overwrite, show).await;
        tokio::join!(from.close(), to.close());
        copied.map_err(|error| Stop::wrong(format!("{error}; run the command again to go on")))
    }

    async fn open(&self, location: &Location) -> Done<Store> {
        let failed = |error| Stop::wrong(format!("cannot open `{location}`: {error}"));
        let (store, started) =
            (Store::open(location, &self.nats).await.map_err(failed)?, Instant::now());
        while !store.is_ready() {
            if started.elapsed() > READY_WITHIN {
                return Err(failed(Error::Unavailable("JetStream does not answer".into())));
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        Ok(store)
    }
}
