//! What any gRPC client sees: statuses, their details, health and reflection.

use futures_util::stream;
use lockstep_proto::v1::*;
use prost::Message;
use prost_types::FileDescriptorProto;
use tonic::client::Grpc;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Request, Status};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use tonic_prost::ProstCodec;
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;
use tonic_reflection::pb::v1::server_reflection_response::MessageResponse;
use tonic_types::StatusExt;

use super::{COUNTER, KNOT, Pair, add};

impl Pair {
    async fn channel(&self) -> Channel {
        let endpoint = Endpoint::from_shared(format!("http://{}", self.server.address));
        endpoint.unwrap().connect().await.unwrap()
    }

    /// The status of a call that has these messages and this metadata.
    pub(super) async fn call<Q: Message + 'static>(
        &self,
        method: &str,
        messages: Vec<Q>,
        metadata: &[(&'static str, &str)],
    ) -> Status {
        let mut request = Request::new(stream::iter(messages));
        for (name, value) in metadata {
            request.metadata_mut().insert(*name, value.parse().unwrap());
        }
        let path = format!("/lockstep.v1.Lockstep/{method}").parse().unwrap();
        let mut grpc = Grpc::new(self.channel().await);
        grpc.ready().await.unwrap();
        let whole = async {
            let replies = grpc.streaming(request, path, ProstCodec::<Q, ()>::default()).await;
            let mut replies = replies?.into_inner();
            while replies.message().await?.is_some() {}
            Ok(())
        };
        whole.await.err().unwrap_or(Status::ok(""))
    }
}

/// The gRPC code and the stable one.
pub fn codes(status: &Status) -> (Code, &str) {
    let code = status.metadata().get("lockstep-code");
    (status.code(), code.map_or("", |code| code.to_str().unwrap()))
}

#[tokio::test]
async fn a_problem_has_its_grpc_code_and_standard_details() {
    let pair = Pair::start(&[]).await;
    let (counter, knot) = (pair.session(COUNTER).await, pair.session(KNOT).await);
    for (step, expected) in [
        (add("nobody", 1), (Code::NotFound, "session-not-found")),
        (add(&knot, 1), (Code::InvalidArgument, "unknown-signal")),
        (add(&counter, 1).at(5), (Code::Aborted, "instant-conflict")),
        (
            Step::new(&knot, Signals::from_names(["Loop"])),
            (Code::FailedPrecondition, "non-constructive"),
        ),
    ] {
        let status = pair.call("React", vec![ReactRequest::from(step)], &[]).await;
        assert_eq!(codes(&status), expected);
        let info = status.get_details_error_info().unwrap();
        assert_eq!(info.reason, expected.1.to_uppercase().replace('-', "_"));
        assert!(status.get_details_retry_info().is_none() && !status.message().is_empty());
    }
}

#[tokio::test]
async fn a_call_of_the_wrong_form_is_refused_and_changes_nothing() {
    let pair = Pair::start(&[]).await;
    let session = pair.session(COUNTER).await;
    let request = ReactRequest::from(add(&session, 1));
    let malformed = (Code::InvalidArgument, "malformed-message");
    let invalid = (Code::InvalidArgument, "invalid-request");
    assert_eq!(codes(&pair.call("React", Vec::<ReactRequest>::new(), &[]).await), malformed);
    assert_eq!(codes(&pair.call("React", vec![request.clone(); 2], &[]).await), malformed);
    for method in ["React", "ReactStream", "Replay", "SubmitJob"] {
        assert_eq!(codes(&pair.call(method, vec![vec![0xffu8]], &[]).await), malformed, "{method}");
    }
    let from_the_future = with!(ReactRequest(request.clone()) { output_form: 99 });
    assert_eq!(codes(&pair.call("React", vec![from_the_future], &[]).await), invalid);
    let compressed = pair.call("React", vec![request.clone()], &[("grpc-encoding", "gzip")]).await;
    assert_eq!(codes(&compressed), (Code::Unimplemented, "unsupported-encoding"));
    let unknown = pair.call("Retract", vec![request], &[]).await;
    assert_eq!(codes(&unknown), (Code::Unimplemented, "unknown-method"));
    assert_eq!(pair.add(&session, 1).await, (0, 1));

    let options = ReplayOptions::from(&pair.program(KNOT).await);
    let first = with!(ReplayRequest { options: options.clone(), data: "A;" });
    assert_eq!(codes(&pair.call("Replay", Vec::<ReplayRequest>::new(), &[]).await), invalid);
    assert_eq!(codes(&pair.call("Replay", vec![first; 2], &[]).await), invalid);
    let whole = with!(SubmitJobRequest { options: options, data: "A;", last: true });
    let more = with!(SubmitJobRequest { data: "A;" });
    assert_eq!(codes(&pair.call("SubmitJob", vec![whole.clone(), more], &[]).await), invalid);
    assert_eq!(pair.call("SubmitJob", vec![whole], &[]).await.code(), Code::Ok);
}

#[tokio::test]
async fn health_follows_the_service_to_its_end() {
    let pair = Pair::start(&["--api-keys", "secret"]).await;
    let mut health = HealthClient::new(pair.channel().await);
    let request = |name: &str| HealthCheckRequest { service: name.to_owned() };
    for name in ["", "lockstep.v1.Lockstep"] {
        let reply = health.check(request(name)).await.unwrap().into_inner();
        assert_eq!(reply.status(), ServingStatus::Serving);
    }
    assert_eq!(health.check(request("other")).await.unwrap_err().code(), Code::NotFound);
    let mut changes = health.watch(request("")).await.unwrap().into_inner();
    let mut next = async || changes.message().await.unwrap().map(|reply| reply.status());
    assert_eq!(next().await, Some(ServingStatus::Serving));
    pair.server.service.close().await;
    assert_eq!([next().await, next().await], [Some(ServingStatus::NotServing), None]);
}

#[tokio::test]
async fn reflection_gives_the_files_with_their_comments() {
    let pair = Pair::start(&["--api-keys", "secret"]).await;
    let symbol = MessageRequest::FileContainingSymbol("lockstep.v1.Lockstep".to_owned());
    let request = ServerReflectionRequest { host: String::new(), message_request: Some(symbol) };
    let mut client = ServerReflectionClient::new(pair.channel().await);
    let replies = client.server_reflection_info(stream::iter([request])).await;
    let reply = replies.unwrap().into_inner().message().await.unwrap().unwrap();
    let Some(MessageResponse::FileDescriptorResponse(files)) = reply.message_response else {
        panic!("{reply:?}")
    };
    let file = FileDescriptorProto::decode(&files.file_descriptor_proto[0][..]).unwrap();
    assert!(file.service[0].method.iter().any(|method| method.name() == "ReactStream"));
    let locations = file.source_code_info.unwrap().location;
    assert!(locations.iter().any(|at| at.leading_comments().contains("Runs Esterel programs")));
}
