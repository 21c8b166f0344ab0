//! The messages of Lockstep's gRPC API, and a client for it.
//!
//! ```no_run
//! use lockstep_proto::v1::{CreateProgramRequest, Signals, Step};
//! use lockstep_proto::{Client, Error};
//!
//! # async fn example() -> Result<(), Error> {
//! let client = Client::connect("http://127.0.0.1:7878").await?;
//! let source = "module Echo: input A; output O; every immediate A do emit O end end module";
//! let created = client.create_program(CreateProgramRequest::new("echo.strl", source)).await?;
//! let program = created.program.unwrap_or_default();
//! let session = client.create_session(&program.id).await?;
//! let reaction = client.react(Step::new(session.id, Signals::from_names(["A"]))).await?;
//! assert_eq!(reaction.outputs.unwrap_or_default().names, ["O"]);
//! # Ok(())
//! # }
//! ```
//!
//! Every message and enum is `#[non_exhaustive]`, so that the API can grow. Make a message with
//! its constructor or with `default()`, then set its fields. A request whose only required field is
//! an id can be given as that id.

#![warn(missing_docs)]

/// The path of a call.
macro_rules! path {
    ($method:literal) => {
        concat!("/lockstep.v1.Lockstep/", $method)
    };
}

mod builder;
mod client;
mod constructors;
mod error;
mod streams;

pub use builder::ClientBuilder;
pub use client::Client;
pub use error::Error;
pub use streams::Replies;

/// The messages of the package `lockstep.v1`.
pub mod v1 {
    include!(concat!(env!("OUT_DIR"), "/lockstep.v1.rs"));

    /// The `.proto` files with their comments, as an encoded `google.protobuf.FileDescriptorSet`.
    pub const FILE_DESCRIPTOR_SET: &[u8] =
        include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
}
