//! The console: how its files are served, and its browser tests, which are in `console/test`.

use std::path::Path;

use tokio::process::Command;

use crate::support::Server;

const CONSOLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/console");
const FULL_KEY: &str = "full-key-of-the-console-test";
const READ_KEY: &str = "read-key-of-the-console-test";

async fn locked_server() -> Server {
    Server::start(&["--api-keys", FULL_KEY, "--read-keys", READ_KEY]).await
}

#[tokio::test]
async fn files_need_no_key_and_come_with_their_type_and_the_policy() {
    let server = locked_server().await;
    for (path, file, media_type) in [
        ("/", "index.html", "text/html; charset=utf-8"),
        ("/console/main.js", "main.js", "text/javascript; charset=utf-8"),
        ("/console/styles/theme.css", "styles/theme.css", "text/css; charset=utf-8"),
        ("/console/icon.svg", "icon.svg", "image/svg+xml"),
    ] {
        let reply = server.get(path).await;
        let on_disk = std::fs::read_to_string(Path::new(CONSOLE).join("app").join(file)).unwrap();
        assert_eq!(reply.text(), on_disk);
        assert_eq!(reply.header("content-type"), media_type);
        assert_eq!(reply.header("x-content-type-options"), "nosniff");
        let policy = reply.header("content-security-policy");
        assert!(
            policy.starts_with("default-src 'none';") && !policy.contains("unsafe"),
            "{policy}"
        );
    }
    server.get("/console/package.json").await.problem(404, "route-not-found");
    server.delete("/").await.problem(405, "method-not-allowed");
}

#[tokio::test]
async fn a_file_is_sent_again_only_if_it_differs() {
    let server = Server::start(&[]).await;
    let page = server.get("/").await;
    assert_eq!(page.header("cache-control"), "no-cache");
    let tag = page.header("etag");
    for held in [tag, &format!("\"old\", W/{tag}")] {
        let holder = server.with("if-none-match", held);
        let again = holder.get("/").await;
        assert_eq!((again.status, again.header("etag"), again.body.len()), (304, tag, 0));
        assert_eq!(holder.get("/console/main.js").await.status, 200);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_console_works_in_a_browser() {
    let Some(chromium) = std::env::var_os("LOCKSTEP_TEST_CHROMIUM") else { return };
    assert!(Path::new(&chromium).is_file(), "there is no Chromium at {}", chromium.display());
    assert!(Path::new(CONSOLE).join("node_modules").is_dir(), "run `npm ci` in {CONSOLE}");
    let (open, locked) = (Server::start(&[]).await, locked_server().await);
    let run = Command::new("node")
        .args(["--test-reporter=spec", "test/main.js"])
        .current_dir(CONSOLE)
        .env("CONSOLE_OPEN_SERVICE", format!("http://{}/", open.address))
        .env("CONSOLE_LOCKED_SERVICE", format!("http://{}/", locked.address))
        .env("CONSOLE_FULL_KEY", FULL_KEY)
        .env("CONSOLE_READ_KEY", READ_KEY)
        .output()
        .await
        .expect("the browser tests need `node`");
    let report = String::from_utf8_lossy(&run.stdout) + String::from_utf8_lossy(&run.stderr);
    println!("{report}");
    assert!(run.status.success() && !report.contains(" pass 0"), "the browser tests failed");
}
