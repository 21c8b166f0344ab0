//! Settings that cannot work are refused with a reason.

use std::time::Duration;

use lockstep_proto::Client;
use tokio::net::{TcpListener, TcpSocket};

async fn silent_server() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap().to_string();
    (listener, address)
}

#[tokio::test]
async fn unusable_settings_are_refused() {
    let (_listener, address) = silent_server().await;
    for builder in [
        Client::builder(format!("ftp://{address}")),
        Client::builder("not a URL"),
        Client::builder(&address).api_key("two\nlines"),
        Client::builder(&address).ca_certificate("for a URL without TLS"),
        Client::builder(&address).server_name("localhost"),
    ] {
        let error = builder.connect().await.unwrap_err();
        assert_eq!(error.code(), "bad-settings", "{error}");
        assert!(error.problem().is_none());
    }
}

#[tokio::test]
async fn a_closed_port_is_named() {
    // Bound, so that nothing else can have the port, but not listening.
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let address = socket.local_addr().unwrap().to_string();
    let error = Client::connect(&address).await.unwrap_err();
    assert_eq!(error.code(), "transport");
    assert!(error.to_string().contains(&address), "{error}");
}

#[tokio::test]
async fn a_call_that_is_never_answered_times_out() {
    let (_listener, address) = silent_server().await;
    let builder = Client::builder(address).timeout(Duration::from_millis(20));
    let error = builder.connect().await.unwrap().get_session("s").await.unwrap_err();
    assert_eq!(error.code(), "timed-out");
}

#[tokio::test]
async fn the_key_is_never_printed() {
    let (_listener, address) = silent_server().await;
    let builder = Client::builder(address).api_key("hunter2");
    let printed = format!("{builder:?} {:?}", builder.clone().connect().await.unwrap());
    assert!(!printed.contains("hunter2"), "{printed}");
}
