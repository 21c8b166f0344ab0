//! The `lockstep` binary as an operator runs it: killed, clustered, backed up, deployed, packaged.

#![cfg(target_os = "linux")]

mod cluster;
mod copy;
mod crashes;
mod deploy;
mod ledger;
mod node;
mod packages;
#[path = "../../../store/tests/it/servers.rs"]
mod servers;

use std::path::{Path, PathBuf};
use std::process::Command;

const BINARY: &str = env!("CARGO_BIN_EXE_lockstep");

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn checks_deployment() -> bool {
    std::env::var_os("LOCKSTEP_TEST_DEPLOY").is_some()
}

/// The standard output of a command that must succeed.
fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{command:?} failed:\n{out}{err}");
    out.into_owned()
}
