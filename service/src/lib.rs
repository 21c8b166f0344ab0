//! The Lockstep service.
//!
//! Every operation is a method of [`Service`], which knows no protocol. HTTP and gRPC translate to
//! and from the types of [`model`], and nothing else.
//!
//! | module | job |
//! | --- | --- |
//! | `transport` | sockets, TLS, and what every request goes through |
//! | `http` | routes, JSON and the OpenAPI document |
//! | `grpc` | calls, messages and statuses |
//! | `console` | the files of the web console |
//! | `call` | admitting a request, and timing it |
//! | `programs`, `sessions`, `replay` | the operations, and what they act on |
//! | `validation` | checking reactions against the reference semantics |
//! | `work` | which thread does what |

mod access;
mod analysis;
mod call;
mod console;
mod examples;
mod grpc;
mod housekeeping;
mod http;
mod metrics;
pub mod model;
mod problem;
mod programs;
mod replay;
mod service;
mod sessions;
mod settings;
mod stats;
mod stored;
mod system;
mod transport;
mod validation;
mod work;

pub use access::{Access, Caller, RequestId};
pub use call::{Call, Operation};
pub use problem::{Kind, Problem, StartError};
pub use programs::Program;
pub use replay::{Replay, Replayed};
pub use service::Service;
pub use settings::{LogFormat, Secret, Settings, Settings as ServeArgs};
pub use transport::{run, serve};
