//! The service as its users meet it: a real server on a free loopback port.

mod analysis;
mod batches;
mod console;
mod corpus;
mod durability;
mod grpc;
mod guards;
mod jobs;
mod limits;
mod matrices;
mod observing;
mod openapi;
mod programs;
mod races;
mod replay;
mod sessions;
mod shared_store;
mod streaming;
mod support;
mod validation;
mod values;
