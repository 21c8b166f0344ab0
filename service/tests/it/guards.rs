//! Keys, browser guards and TLS. Foreign names appear in headers only: all traffic is to loopback.

use std::sync::Arc;

use axum::body::Body;
use hyper_util::rt::{TokioExecutor, TokioIo};
use lockstep_service::Service;
use serde_json::json;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::{ClientConfig, RootCertStore};

use crate::support::{ABRO, Reply, Server, exchange, settings};

#[tokio::test]
async fn every_route_asks_for_the_key_that_it_needs() {
    let server = Server::start(&["--api-keys", "old,full", "--read-keys", "read"]).await;
    let holder = |key: &str| server.with("authorization", &format!("Bearer {key}"));
    let document = server.get("/openapi.json").await.json();
    let mut guarded = 0;
    for (path, methods) in document["paths"].as_object().unwrap() {
        for method in methods.as_object().unwrap().keys().map(|method| method.to_uppercase()) {
            let path = path.replace("{id}", "x");
            if matches!(&*path, "/healthz" | "/readyz") {
                server.get(&path).await.text();
                continue;
            }
            for stranger in [(*server).clone(), holder("ful"), holder("full2"), holder("")] {
                let refused = stranger.send(&method, &path, "{").await;
                refused.problem(401, "unauthenticated");
                assert_eq!(refused.header("www-authenticate"), "Bearer");
            }
            let only_reads = method == "GET"
                || ["replay", "explain", "check"].iter().any(|end| path.ends_with(end));
            let as_reader = holder("read").send(&method, &path, "{").await.status;
            assert_eq!(as_reader == 403, !only_reads, "{method} {path}");
            let as_owner = holder("full").send(&method, &path, "{").await.status;
            assert!(as_reader != 401 && ![401, 403].contains(&as_owner), "{method} {path}");
            guarded += 1;
        }
    }
    assert_eq!(guarded, lockstep_service::Operation::ALL.len());
}

#[tokio::test]
async fn keys_come_from_files_and_are_never_shown() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let flags = ["--api-keys-file", file.path().to_str().unwrap()];
    assert!(
        Service::open(settings(&flags)).await.err().unwrap().to_string().contains("holds none")
    );
    assert!(Service::open(settings(&["--api-keys", ""])).await.is_err());
    assert!(!format!("{:?}", settings(&["--api-keys", "sesame"])).contains("sesame"));

    std::fs::write(&file, "\u{feff}# Since May\r\n\r\n sesame \r\n").unwrap();
    let server = Server::start(&flags).await;
    server.get("/v1/programs").await.problem(401, "unauthenticated");
    // With keys, the service answers to whatever name a proxy gives it.
    server
        .with("authorization", "bearer sesame")
        .with("host", "lockstep.example")
        .program(ABRO)
        .await;
}

#[test]
fn without_keys_it_does_not_listen_beyond_loopback() {
    let refused =
        lockstep_service::serve(settings(&["--listen", "0.0.0.0:0", "--log-level", "off"]));
    assert!(refused.unwrap_err().to_string().contains("--allow-unauthenticated"));
}

#[tokio::test]
async fn without_keys_foreign_hosts_and_sites_are_refused() {
    let server = Server::start(&["--allow-hosts", "lockstep.test"]).await;
    for host in
        ["localhost", "LOCALHOST:80", "127.0.0.1:1", "[::1]:7878", "[::1]", "lockstep.test:7878"]
    {
        server.with("host", host).get("/v1/programs").await.json();
    }
    for host in [
        "other.example",
        "localhost.example",
        "127.0.0.1.example:80",
        "localhost:80@x",
        "192.0.2.1",
        "",
    ] {
        server
            .with("host", host)
            .send("POST", "/v1/programs", ABRO)
            .await
            .problem(403, "foreign-host");
    }
    let own = format!("http://{}", server.address);
    for (header, value) in [
        ("origin", "http://other.example"),
        ("origin", "http://127.0.0.1:1"),
        ("origin", "null"),
        ("sec-fetch-site", "cross-site"),
        ("sec-fetch-site", "same-site"),
    ] {
        server
            .with(header, value)
            .send("POST", "/v1/programs", ABRO)
            .await
            .problem(403, "cross-site");
    }
    assert_eq!(server.get("/v1/programs").await.json(), json!({"programs": []}));
    server.with("origin", &own).with("sec-fetch-site", "same-origin").program(ABRO).await;
    assert_ne!(server.with("sec-fetch-site", "cross-site").get("/").await.status, 403);

    let open = Server::start(&["--allow-unauthenticated"]).await;
    open.with("host", "192.0.2.1:7878").get("/healthz").await.text();
    open.with("host", "other.example").get("/healthz").await.problem(403, "foreign-host");
}

async fn over_http2(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    uri: &str,
) -> Reply {
    let handshake =
        hyper::client::conn::http2::handshake(TokioExecutor::new(), TokioIo::new(stream));
    let (mut sender, connection) = handshake.await.unwrap();
    tokio::spawn(connection);
    let request = axum::http::Request::post(uri).body(Body::from(ABRO)).unwrap();
    Reply::of(sender.send_request(request).await.unwrap()).await
}

#[tokio::test]
async fn http2_is_spoken_in_the_clear_and_guarded_alike() {
    let server = Server::start(&[]).await;
    let connect = async || TcpStream::connect(server.address).await.unwrap();
    assert_eq!(over_http2(connect().await, "http://localhost/v1/programs").await.status, 201);
    over_http2(connect().await, "http://other.example/v1/programs")
        .await
        .problem(403, "foreign-host");
}

#[tokio::test]
async fn tls_carries_both_versions_of_http_and_nothing_plain() {
    let made = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    let directory = tempfile::tempdir().unwrap();
    let [certificate, key] =
        ["cert.pem", "key.pem"].map(|name| directory.path().join(name).display().to_string());
    std::fs::write(&certificate, made.cert.pem()).unwrap();
    std::fs::write(&key, made.signing_key.serialize_pem()).unwrap();
    let server = Server::start(&["--tls-cert", &certificate, "--tls-key", &key]).await;
    let connect = async |protocol: &[u8]| {
        let mut roots = RootCertStore::empty();
        roots.add(made.cert.der().clone()).unwrap();
        #[allow(deprecated, reason = "the server uses ring too")]
        let provider = tokio_rustls::rustls::crypto::ring::default_provider();
        let versions = ClientConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions();
        let mut config = versions.unwrap().with_root_certificates(roots).with_no_client_auth();
        config.alpn_protocols = vec![protocol.to_vec()];
        let plain = TcpStream::connect(server.address).await.unwrap();
        let stream =
            TlsConnector::from(Arc::new(config)).connect("localhost".try_into().unwrap(), plain);
        stream
            .await
            .inspect(|stream| assert_eq!(stream.get_ref().1.alpn_protocol(), Some(protocol)))
            .unwrap()
    };
    assert_eq!(over_http2(connect(b"h2").await, "https://localhost/v1/programs").await.status, 201);
    let health =
        exchange(connect(b"http/1.1").await, server.request("GET", "/healthz", Body::empty()));
    assert_eq!(health.await.unwrap().status(), 200);
    assert!(server.try_open("GET", "/healthz", Body::empty()).await.is_err());
}
