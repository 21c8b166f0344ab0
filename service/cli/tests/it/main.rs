//! The command line, tested through the real binary.

mod corpus;
mod manners;
#[cfg(target_os = "linux")]
mod memory;
mod remote;
mod replay;
mod run;
mod saved_files;
mod simulator;
mod support;
mod testing;
mod tools;
