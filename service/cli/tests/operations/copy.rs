//! `lockstep copy` between the stores of real services.

use std::process::Command;

use crate::ledger::{Load, create_sessions};
use crate::node::Node;
use crate::servers::Servers;
use crate::{BINARY, output_of};

fn copy(node: &Node, arguments: &[&str]) -> Command {
    let mut command = Command::new(BINARY);
    command.arg("copy").args(arguments).current_dir(&node.directory);
    command
}

fn assert_fails(mut command: Command, status: i32, reason: &str) {
    let output = command.output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(status) && said.contains(reason), "{output:?}");
}

#[tokio::test]
async fn sessions_go_on_after_a_move_into_a_cluster_and_back() {
    let Some(servers) = Servers::start(1, "").await else { return };
    let (url, mut single) = (servers.url(), Node::start(&[]).await);
    let (load, on_disk) = (Load::new(&single.api).await, [single.api.clone()]);
    load.during(&on_disk, load.advance(3)).await;
    single.kill();
    let said = output_of(&mut copy(&single, &["lockstep-data", &url]));
    assert!(said.starts_with("copied 1 program, 24 sessions"), "{said}");

    let clustered = Node::start(&["--store", &url]).await;
    load.verify(std::slice::from_ref(&clustered.api)).await;
    assert_fails(copy(&single, &["lockstep-data", &url]), 1, "kept 24 sessions");
    assert_fails(copy(&single, &[&url, "backup", "--nats-prefix=typo"]), 1, "holds no programs");

    output_of(&mut copy(&single, &[&url, "backup"]));
    output_of(&mut copy(&single, &["backup", "lockstep-data", "--overwrite"]));
    single.restart().await;
    load.verify(&on_disk).await;

    // Restored under a running node, whose cache is then out of date.
    single.kill();
    output_of(&mut copy(&single, &["lockstep-data", &url, "--overwrite"]));
    load.verify(std::slice::from_ref(&clustered.api)).await;
}

#[tokio::test]
async fn a_copy_that_cannot_be_right_is_refused_and_creates_nothing() {
    let mut node = Node::start(&[]).await;
    create_sessions(&node.api, 2).await;
    assert_fails(copy(&node, &["lockstep-data", "backup"]), 1, "in use by another process");
    node.kill();
    assert_fails(copy(&node, &["typo", "backup"]), 2, "there is no store in `typo`");
    assert_fails(copy(&node, &[".", "backup"]), 2, "there is no store in `.`");
    assert_fails(copy(&node, &["lockstep-data", "memory"]), 2, "another directory or cluster");
    assert_eq!(std::fs::read_dir(&node.directory).unwrap().count(), ["log", "store"].len());

    output_of(&mut copy(&node, &["lockstep-data", "backup"]));
    let again = output_of(&mut copy(&node, &["lockstep-data", "backup"]));
    assert!(again.ends_with("2 sessions there already\n"), "{again}");
}
