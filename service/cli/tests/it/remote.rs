//! `replay --server` gives just what `replay` gives.

use lockstep_service::{Service, Settings};
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

use crate::replay::with_logs;
use crate::support::*;

/// A service on loopback, for as long as the runtime is kept.
fn serve(flags: &str) -> (Runtime, String) {
    let runtime = Runtime::new().unwrap();
    let flags = "--store memory".split(' ').chain(flags.split_whitespace());
    let service = runtime.block_on(Service::open(Settings::parse(flags).unwrap())).unwrap();
    let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    runtime.spawn(lockstep_service::run(service, listener, std::future::pending()));
    (runtime, url)
}

#[test]
fn the_output_and_the_status_are_those_of_a_local_replay() {
    let (desk, (_service, url)) = (with_logs(), serve(""));
    let long = |last: &str| format!("! reset;{}{last}", "A Name(\"x\");B;".repeat(6000));
    desk.write("long.esi", [long("Speed(0); A;"), long(""), "! reset; A;".repeat(5000)].concat());
    desk.write("broken.esi", "A; Nobody;");
    desk.write(
        "gain.strl",
        "module G: constant K: integer; output O: integer; emit O(K) end module",
    );
    desk.write("tick.esi", ";");
    for (arguments, status, mark) in [
        ("meter.strl logs --json --coverage", 1, "unreached_emits"),
        ("meter.strl logs/a.esi --coverage --validate", 0, "never: meter.strl:9:21"),
        ("meter.strl logs --format csv", 1, "logs/b.csv#up"),
        ("meter.strl long.esi logs/a.esi --format eso", 1, "% Error: division-by-zero"),
        ("meter.strl broken.esi", 1, ""),
        ("meter.strl -", 0, "reaction"),
        ("gain.strl tick.esi --const K=7 --strict --format eso", 0, "O(7)"),
    ] {
        let local = desk.run(&format!("replay {arguments}"));
        let remote = desk.run(&format!("replay {arguments} --server {url}"));
        assert_eq!((remote.status, &remote.err), (local.status, &local.err), "{arguments}");
        assert!(remote.out == local.out && remote.status == Some(status), "{arguments}");
        assert_has(&remote.out, mark);
    }
}

#[test]
fn traces_start_from_a_snapshot() {
    use lockstep_engine::unstable::{Executable, Sources, Tuning};
    let (desk, (_service, url)) = (Desk::new(), serve(""));
    let mut sources = Sources::default();
    sources.add_text("abro.strl", &desk.read("abro.strl"));
    let abro = Executable::compile(&sources, &Tuning::default()).unwrap();
    let waiting = abro.react(&abro.initial_state(), &Vec::new()).unwrap().next;
    desk.write("waiting", abro.snapshot(&waiting, 1));
    let replay =
        |flags| desk.feed(&format!("replay abro.strl --server {url} -f eso {flags}"), "A B;");
    assert_has(&replay("--snapshot waiting").ok(), "% Output: O");
    assert!(!replay("").ok().contains("% Output: O"));
}

#[test]
fn a_read_only_key_replays_a_program_that_the_service_has() {
    let (desk, (_service, url)) = (with_logs(), serve("--api-keys full --read-keys read"));
    let replay = |flags| desk.run(&format!("replay meter.strl logs/a.esi --server {url} {flags}"));
    replay("").fails(1, "give --api-key");
    replay("--api-key read").fails(1, "cannot be given it: this key is read-only");
    assert_eq!(replay("--api-key full").ok(), replay("--api-key read").ok());
    replay("--engine cbs").fails(2, "cannot be used with");
    replay("--ca-cert meter.strl").fails(2, "https");
}

#[test]
fn a_service_that_goes_away_is_an_error_and_leaves_no_output() {
    use std::io::Write;
    let (desk, (service, url)) = (Desk::new(), serve(""));
    let mut child =
        desk.command(&format!("replay abro.strl --server {url} -o out.eso")).spawn().unwrap();
    // More than a pipe holds, so the command is under way once this is written.
    child.stdin.as_mut().unwrap().write_all("A; B; R;\n".repeat(30_000).as_bytes()).unwrap();
    service.shutdown_background();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1), "{output:?}");
    assert!(output.stdout.is_empty() && !desk.path("out.eso").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn a_terminal_shows_a_progress_bar() {
    use std::io::Read;
    let (desk, (_service, url)) = (with_logs(), serve(""));
    let (mut screen, terminal) = terminal();
    let mut command = desk.command(&format!("replay meter.strl logs/a.esi --server {url}"));
    assert!(command.env("TERM", "xterm").stderr(terminal).output().unwrap().status.success());
    drop(command);
    let mut shown = Vec::new();
    // Reading a terminal that has been closed ends in an error.
    let _ = screen.read_to_end(&mut shown);
    assert_has(&String::from_utf8_lossy(&shown), "B/27 B");
}
