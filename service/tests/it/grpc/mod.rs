//! The gRPC API, through the Rust client and through a stock Python one.

/// A request made from an id or from a value, with more fields set.
macro_rules! with {
    ($ty:ident($from:expr) { $($field:ident: $value:expr),* $(,)? }) => {{
        let mut request = $ty::from($from);
        $(request.$field = $value.into();)*
        request
    }};
    ($ty:ident { $($field:ident: $value:expr),* $(,)? }) => {
        with!($ty($ty::default()) { $($field: $value),* })
    };
}

mod analysis;
mod guards;
mod programs;
mod python;
mod reactions;
mod replay;
mod sessions;
mod wire;

use std::fmt::Debug;
use std::time::Duration;

use futures_util::{Stream, stream};
use lockstep_proto::v1::{CreateProgramRequest, Signals, Step};
use lockstep_proto::{Client, Error};
use tokio::sync::mpsc::{self, Sender};

use crate::support::Server;

const COUNTER: &str = "module Counter:
input Add: integer, Stop;
output Total: integer, Odd;
abort
  var sum := 0: integer in
    every immediate Add do
      sum := sum + ?Add;
      emit Total(sum);
      if sum mod 2 = 1 then emit Odd end
    end
  end
when Stop
end module";

/// It is stuck when `Loop` is present.
const KNOT: &str = "module Knot:
input A, Loop;
output O, Never;
loop
  present A then emit O end;
  signal S in
    present Loop then present S else emit S end end
  end;
  pause
end
end module";

/// A server, and a client of it.
struct Pair {
    server: Server,
    client: Client,
}

impl Pair {
    async fn start(flags: &[&str]) -> Pair {
        let server = Server::start(flags).await;
        Pair { client: Client::connect(server.address.to_string()).await.unwrap(), server }
    }

    async fn program(&self, source: &'static str) -> String {
        let request = CreateProgramRequest::new("test.strl", source);
        self.client.create_program(request).await.unwrap().program.unwrap().id
    }

    async fn session(&self, source: &'static str) -> String {
        self.client.create_session(&self.program(source).await).await.unwrap().id
    }

    /// Adds to a session of [`COUNTER`], and returns the instant and the total.
    async fn add(&self, session: &str, amount: i32) -> (u64, i32) {
        total(self.client.react(add(session, amount)).await.unwrap())
    }
}

fn add(session: &str, amount: i32) -> Step {
    Step::new(session, Signals::default().with_value("Add", amount))
}

fn total(reaction: lockstep_proto::v1::Reaction) -> (u64, i32) {
    match reaction.outputs.unwrap().values["Total"].kind {
        Some(lockstep_proto::v1::value::Kind::IntegerValue(total)) => (reaction.instant, total),
        ref other => panic!("{other:?} is no integer"),
    }
}

/// The code with which the service refused.
#[track_caller]
fn refusal<T: Debug>(result: Result<T, Error>) -> String {
    let error = result.unwrap_err();
    error.problem().unwrap_or_else(|| panic!("not the service's: {error}")).code.clone()
}

/// A stream that stays open for as long as its sender does.
fn channel<T>() -> (Sender<T>, impl Stream<Item = T>) {
    let (sender, mut receiver) = mpsc::channel(1);
    (sender, stream::poll_fn(move |context| receiver.poll_recv(context)))
}

async fn eventually<T>(mut ask: impl AsyncFnMut() -> Option<T>) -> T {
    for _ in 0..6000 {
        if let Some(answer) = ask().await {
            return answer;
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    panic!("it never happened");
}
