//! Problems as gRPC statuses and as messages.

use lockstep_proto::v1;
use prost::Message;
use prost_types::Any;
use tonic::metadata::MetadataMap;
use tonic::{Code, Status};
use tonic_types::pb::{ErrorInfo, RetryInfo};

use crate::model::{Diagnostic, Place, Severity};
use crate::{Kind, Problem};

// Clients refuse trailers above 8 KiB, and the caller then learns nothing. These leave room for
// the base64 of the details and the percent signs of the message.
const MESSAGE_BYTES: usize = 400;
const DETAIL_BYTES: usize = 1200;
const LIST_BYTES: usize = 2400;

fn code(problem: &Problem) -> Code {
    match (problem.kind(), problem.code()) {
        (Kind::Conflict, "instant-conflict") => Code::Aborted,
        (Kind::Conflict, _) => Code::FailedPrecondition,
        (Kind::Invalid, _) => Code::InvalidArgument,
        (Kind::Unprocessable, code) => of_unprocessable(code),
        (Kind::Unauthenticated, _) => Code::Unauthenticated,
        (Kind::Forbidden, _) => Code::PermissionDenied,
        (Kind::NotFound, _) => Code::NotFound,
        (Kind::MethodNotAllowed | Kind::Unsupported, _) => Code::Unimplemented,
        (Kind::Timeout, _) => Code::DeadlineExceeded,
        (Kind::Exists, _) => Code::AlreadyExists,
        (Kind::TooLarge | Kind::Exhausted | Kind::StoreFull, _) => Code::ResourceExhausted,
        (Kind::Internal, _) => Code::Internal,
        (Kind::Unavailable, _) => Code::Unavailable,
    }
}

pub fn of_unprocessable(code: &str) -> Code {
    match code {
        // The same inputs may do in another state.
        "non-constructive" | "division-by-zero" | "emitted-twice" | "uninitialised" => {
            Code::FailedPrecondition
        }
        _ => Code::InvalidArgument,
    }
}

pub fn of(problem: &Problem) -> Status {
    let (code, reason) = (code(problem), problem.code().to_ascii_uppercase().replace('-', "_"));
    let info = ErrorInfo { reason, domain: "lockstep".to_owned(), ..ErrorInfo::default() };
    let mut details = vec![
        any("lockstep.v1.Problem", &abridged(message(problem))),
        any("google.rpc.ErrorInfo", &info),
    ];
    let mut metadata = MetadataMap::new();
    if let Ok(code) = problem.code().parse() {
        metadata.insert("lockstep-code", code);
    }
    if let Some(seconds) = problem.retry_after() {
        let delay = prost_types::Duration { seconds: seconds.into(), nanos: 0 };
        details.push(any("google.rpc.RetryInfo", &RetryInfo { retry_delay: Some(delay) }));
        metadata.insert("grpc-retry-pushback-ms", (u64::from(seconds) * 1000).into());
    }
    let message = cut(problem.detail(), MESSAGE_BYTES);
    let status = tonic_types::Status { code: code.into(), message: message.clone(), details };
    Status::with_details_and_metadata(code, message, status.encode_to_vec().into(), metadata)
}

fn any(name: &str, message: &impl Message) -> Any {
    Any { type_url: format!("type.googleapis.com/{name}"), value: message.encode_to_vec() }
}

pub fn message(problem: &Problem) -> v1::Problem {
    message!(v1::Problem {
        code: problem.code().to_owned(),
        detail: problem.detail().to_owned(),
        grpc_code: code(problem).into(),
        instant: problem.instant(),
        diagnostics: problem.diagnostics().iter().cloned().map(diagnostic).collect(),
        places: places(problem.places().to_vec()),
        unknown_signals: problem.unknown().to_vec(),
        retry_after_seconds: problem.retry_after(),
    })
}

fn abridged(mut problem: v1::Problem) -> v1::Problem {
    fn keep<T>(list: &mut Vec<T>, room: &mut usize, size: impl Fn(&T) -> usize) {
        // An item's tag and length take up to three bytes more.
        let fits = |item: &&T| room.checked_sub(size(item) + 3).map(|left| *room = left).is_some();
        list.truncate(list.iter().take_while(fits).count());
    }
    let (whole, room) = (problem.clone(), &mut { LIST_BYTES });
    problem.detail = cut(&problem.detail, DETAIL_BYTES);
    keep(&mut problem.diagnostics, room, Message::encoded_len);
    keep(&mut problem.unknown_signals, room, String::len);
    keep(&mut problem.places, room, Message::encoded_len);
    problem.abridged = problem != whole;
    problem
}

fn cut(text: &str, most: usize) -> String {
    match text.len() <= most {
        true => text.to_owned(),
        false => format!("{}…", &text[..text.floor_char_boundary(most)]),
    }
}

pub fn diagnostic(diagnostic: Diagnostic) -> v1::Diagnostic {
    let Diagnostic { severity, code, message, hint, place: at, rendered } = diagnostic;
    let severity = match severity {
        Severity::Error => v1::Severity::Error.into(),
        Severity::Warning => v1::Severity::Warning.into(),
    };
    let (hint, place) = (hint.unwrap_or_default(), at.map(place));
    message!(v1::Diagnostic { severity, code, message, hint, place, rendered })
}

fn place(Place { file, line, column, end_line, end_column }: Place) -> v1::Place {
    message!(v1::Place { file, line, column, end_line, end_column })
}

pub fn places(places: Vec<Place>) -> Vec<v1::Place> {
    places.into_iter().map(place).collect()
}
