//! Keys, TLS, limits, shedding and shutdown.

use std::time::Duration;

use lockstep_proto::Client;
use lockstep_proto::v1::*;
use lockstep_service::{Caller, Operation};
use prost::Message;
use prost_types::FileDescriptorSet;
use tonic::Code;
use tonic_types::StatusExt;

use super::wire::codes;
use super::{COUNTER, Pair, add, channel, refusal, total};
use crate::support::Server;

fn methods() -> Vec<String> {
    let files = FileDescriptorSet::decode(FILE_DESCRIPTOR_SET).unwrap().file;
    let methods =
        files.into_iter().flat_map(|file| file.service).flat_map(|service| service.method);
    methods.map(|method| method.name().to_owned()).collect()
}

#[tokio::test]
async fn every_method_exists_and_is_guarded_by_keys() {
    let pair = Pair::start(&["--api-keys", "full", "--read-keys", "read"]).await;
    // The stream runs batches, and metrics are for Prometheus, over HTTP.
    assert_eq!(methods().len() - 1, Operation::ALL.len() - 1);
    for method in methods() {
        let call = async |key| pair.call(&method, vec![()], &[("authorization", key)]).await;
        for status in [call("Bearer wrong").await, pair.call(&method, vec![(); 0], &[]).await] {
            assert_eq!(codes(&status), (Code::Unauthenticated, "unauthenticated"), "{method}");
        }
        let full = call("Bearer full").await;
        let is_answered = [Code::Ok, Code::InvalidArgument, Code::NotFound].contains(&full.code());
        assert!(is_answered, "{method}: {full}");
        let only_reads = ["Get", "List", "Replay", "Explain", "Check"]
            .iter()
            .any(|verb| method.starts_with(verb));
        let expected =
            if only_reads { codes(&full) } else { (Code::PermissionDenied, "forbidden") };
        assert_eq!(codes(&call("Bearer read").await), expected, "{method}");
    }
}

#[tokio::test]
async fn without_keys_a_call_from_another_site_is_refused() {
    let pair = Pair::start(&[]).await;
    let status = pair.call("GetStats", vec![()], &[("origin", "https://site.example")]).await;
    assert_eq!(status.code(), Code::PermissionDenied);
}

/// A server with a self-signed certificate for `lockstep.test`, that certificate, and its folder.
async fn with_tls(is_ca: rcgen::IsCa) -> (Server, String, tempfile::TempDir) {
    let (folder, signer) = (tempfile::tempdir().unwrap(), rcgen::KeyPair::generate().unwrap());
    let mut parameters = rcgen::CertificateParams::new(["lockstep.test".to_owned()]).unwrap();
    parameters.is_ca = is_ca;
    let pem = parameters.self_signed(&signer).unwrap().pem();
    let [cert, key] = [("cert", &pem), ("key", &signer.serialize_pem())].map(|(name, pem)| {
        std::fs::write(folder.path().join(name), pem).unwrap();
        folder.path().join(name).display().to_string()
    });
    let server =
        Server::start(&["--tls-cert", &cert, "--tls-key", &key, "--api-keys", "secret"]).await;
    (server, pem, folder)
}

#[tokio::test]
async fn the_client_says_what_is_wrong_with_an_authority_as_the_server() {
    let (server, pem, _folder) =
        with_tls(rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained)).await;
    let builder = Client::builder(format!("https://{}", server.address)).ca_certificate(pem);
    let error = builder.server_name("lockstep.test").connect().await.unwrap_err();
    assert!(error.to_string().contains("CA:FALSE"), "{error}");
}

#[tokio::test]
async fn the_client_speaks_tls_and_sends_its_key() {
    let (server, pem, _folder) = with_tls(rcgen::IsCa::NoCa).await;
    let builder = Client::builder(format!("https://{}", server.address)).api_key("secret");
    let trusting = builder.clone().ca_certificate(pem);
    let client = trusting.clone().server_name("lockstep.test").connect().await.unwrap();
    assert!(client.get_stats(GetStatsRequest::default()).await.unwrap().ready);
    for wrong in [trusting, builder.server_name("lockstep.test")] {
        assert!(wrong.connect().await.is_err());
    }
}

#[tokio::test]
async fn overload_is_shed_with_a_time_to_retry() {
    let pair = Pair::start(&["--max-in-flight", "1"]).await;
    let session = pair.session(COUNTER).await;
    let at_work = pair.server.service.begin(Operation::React, &Caller::trusted()).unwrap();
    for method in ["React", "ReactStream"] {
        let status = pair.call(method, vec![ReactRequest::from(add(&session, 1))], &[]).await;
        assert_eq!(codes(&status), (Code::Unavailable, "overloaded"));
        assert_eq!(
            status.get_details_retry_info().unwrap().retry_delay,
            Some(Duration::from_secs(1))
        );
        assert_eq!(status.metadata().get("grpc-retry-pushback-ms").unwrap(), "1000");
    }
    let error = pair.client.react(add(&session, 1)).await.unwrap_err();
    assert_eq!(error.retry_after(), Some(Duration::from_secs(1)));
    drop(at_work);
    assert_eq!(pair.add(&session, 1).await, (0, 1));
    let call = pair.server.service.begin(Operation::Metrics, &Caller::trusted()).unwrap();
    assert!(
        pair.server.service.metrics_text(call).await.unwrap().contains("lockstep_shed_total 3")
    );
}

#[tokio::test]
async fn what_is_too_large_is_refused_with_no_advice_to_retry() {
    let pair = Pair::start(&["--max-body-bytes", "3MiB", "--max-batch", "2"]).await;
    let huge = |bytes| Step::new("s", Signals::from_bits(vec![0; bytes]));
    let batch = |steps| vec![ReactBatchRequest::from(steps)];
    let upload = with!(ReplayRequest { data: vec![0; 5 << 20] });
    // Two bytes each on the wire: empty steps in the field of `ReactBatchRequest.steps`.
    #[derive(Clone, PartialEq, Message)]
    struct EmptySteps(#[prost(message, repeated, tag = "1")] Vec<()>);
    let empty_steps = pair.call("ReactBatch", vec![EmptySteps(vec![(); 1_200_000])], &[]).await;
    assert!(empty_steps.message().contains("the message has more than"), "{empty_steps}");
    for status in [
        empty_steps,
        pair.call("React", vec![ReactRequest::from(huge(4 << 20))], &[]).await,
        pair.call("ReactStream", vec![ReactRequest::from(huge(3 << 20))], &[]).await,
        pair.call("ReactBatch", batch(vec![huge(0); 3]), &[]).await,
        pair.call("Replay", vec![upload], &[]).await,
    ] {
        assert_eq!(codes(&status), (Code::ResourceExhausted, "too-large"));
        assert!(status.get_details_retry_info().is_none());
    }
}

#[tokio::test]
async fn shutdown_ends_an_idle_stream() {
    let pair = Pair::start(&[]).await;
    let (session, (sender, requests)) = (pair.session(COUNTER).await, channel());
    let mut results = pair.client.react_stream(requests).await.unwrap();
    sender.send(add(&session, 1).into()).await.unwrap();
    assert_eq!(total(results.next().await.unwrap().unwrap().into_result().unwrap()), (0, 1));
    pair.server.service.close().await;
    assert_eq!(refusal(results.next().await), "draining");
}
