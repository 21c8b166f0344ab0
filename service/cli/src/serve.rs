//! `lockstep serve`: the service.

use clap::Args;
use lockstep_service::Settings;

use crate::stop::{Done, Stop};

/// Serve HTTP, gRPC and the console on one port
#[derive(Args)]
#[command(after_help = "Examples:
  lockstep serve
  lockstep serve --store memory --listen 127.0.0.1:8080
  lockstep serve --store nats://127.0.0.1:4222 --api-keys-file keys.txt")]
pub struct Serve {
    #[command(flatten)]
    settings: Box<Settings>,
}

impl Serve {
    pub fn execute(self) -> Done {
        lockstep_service::serve(*self.settings).map_err(Stop::wrong)
    }
}
