//! From a socket to the two protocols: connections, TLS, and what every request goes through.

mod front;
mod origin;
mod process;
mod self_wake;
mod server;
mod tls;

pub use process::serve;
pub use server::run;
