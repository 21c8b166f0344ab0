//! The archive, the .deb and the container's files, away from the checkout. These need
//! `LOCKSTEP_TEST_DEPLOY`.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::json;

use crate::node::Node;
use crate::{BINARY, checks_deployment, output_of, repository};

async fn assert_serves(binary: Command, flags: &[&str]) {
    let mut node = Node::new(binary, flags);
    node.restart().await;
    assert!(node.api.text("/").await.contains("<html"));
    let examples = node.api.get("/v1/examples").await["examples"].take();
    let abro = examples.as_array().unwrap().iter().find(|example| example["name"] == "abro");
    let program =
        node.api.ok("POST /v1/programs", json!({ "source": abro.unwrap()["source"] })).await;
    node.api.ok("POST /v1/sessions", json!({ "program": program["id"], "id": "s" })).await;
    node.api.ok("POST /v1/sessions/s/react", json!({ "inputs": [] })).await;
    node.restart().await;
    let reaction = node.api.ok("POST /v1/sessions/s/react", json!({ "inputs": ["A", "B"] })).await;
    assert_eq!(reaction["outputs"], json!(["O"]));
}

#[tokio::test]
async fn the_archive_and_the_deb_serve_when_unpacked() {
    if !checks_deployment() {
        return;
    }
    let directory = tempfile::tempdir().unwrap();
    let run = |program: &Path, arguments: &[&str]| {
        output_of(Command::new(program).args(arguments).current_dir(&directory))
    };
    let built =
        run(&repository().join("deploy/package/build"), &["--binary", BINARY, "--output", "."]);
    let [archive, deb] = Vec::from_iter(built.lines())[..] else { panic!("{built}") };
    run("sha256sum".as_ref(), &["--check", "SHA256SUMS"]);
    run("tar".as_ref(), &["--extract", "--file", archive]);
    run("dpkg-deb".as_ref(), &["--extract", deb, "root"]);
    assert!(run("dpkg-deb".as_ref(), &["--field", deb, "Depends"]).contains("libc6 (>="));

    let (unpacked, root) =
        (Path::new(archive.trim_end_matches(".tar.gz")), directory.path().join("root"));
    let unit = fs::read_to_string(root.join("lib/systemd/system/lockstep.service")).unwrap();
    let started =
        unit.lines().find_map(|line| line.strip_prefix("ExecStart=/")?.strip_suffix(" serve"));
    for (binary, documents) in [
        (unpacked.join("lockstep"), unpacked.to_owned()),
        (root.join(started.unwrap()), root.join("usr/share/doc/lockstep")),
    ] {
        for file in ["README.md", "LICENSE-MIT", "LICENSE-APACHE", "docs/deployment.md"] {
            assert!(documents.join(file).is_file(), "{file}");
        }
        run(&binary, &["test", documents.join("examples").to_str().unwrap()]);
        assert_serves(Command::new(binary), &[]).await;
    }
}

/// Needs root, to change the root directory and the user as a container engine does.
#[tokio::test]
async fn the_files_of_the_container_are_enough_to_serve() {
    if !checks_deployment() {
        return;
    }
    let directory = tempfile::tempdir().unwrap();
    let root = directory.path().join("image");
    output_of(
        Command::new(repository().join("deploy/container/lay-out-root")).arg(BINARY).arg(&root),
    );
    let mut chroot = Command::new("chroot");
    chroot.arg("--userspec=65532:65532").arg(&root).arg("/usr/bin/lockstep");
    assert_serves(chroot, &["--store", "/var/lib/lockstep"]).await;
}
