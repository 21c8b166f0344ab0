//! The one error of the client.

use std::fmt;
use std::time::Duration;

use prost::Message;
use tonic::{Code, Status};

use crate::v1::Problem;

/// Why a call failed.
#[derive(Clone, Debug)]
pub struct Error {
    problem: Box<Problem>,
    from_service: bool,
}

impl Error {
    /// The service's stable code, such as `non-constructive`, or one of the client's own:
    ///
    /// - `bad-settings`: the URL, the key or the certificate cannot be used.
    /// - `transport`: the service was not reached, or its reply was lost.
    /// - `timed-out`: one of the client's time limits passed.
    /// - `input`: the stream of traces to upload gave an error.
    ///
    /// After `transport` and `timed-out` the call may or may not have had its effect.
    pub fn code(&self) -> &str {
        &self.problem.code
    }

    /// What the service said, if it was the service that refused.
    pub fn problem(&self) -> Option<&Problem> {
        self.from_service.then_some(&self.problem)
    }

    /// How long to wait before trying again, if the service shed the call.
    pub fn retry_after(&self) -> Option<Duration> {
        self.problem.retry_after_seconds.map(|seconds| Duration::from_secs(seconds.into()))
    }

    fn own(code: &str, detail: String) -> Error {
        let problem = Problem { code: code.to_owned(), detail, ..Problem::default() };
        Error { problem: Box::new(problem), from_service: false }
    }

    pub(crate) fn settings(detail: impl Into<String>) -> Error {
        Error::own("bad-settings", detail.into())
    }

    pub(crate) fn transport(detail: impl Into<String>) -> Error {
        Error::own("transport", detail.into())
    }

    pub(crate) fn unreachable(what: &str, error: &dyn std::error::Error) -> Error {
        let mut cause = root_cause(error);
        // What `openssl req -x509` makes by default, and other clients accept.
        if cause.contains("CaUsedAsEndEntity") {
            cause = "the service's certificate is marked as an authority's; make it with \
                     `-addext basicConstraints=CA:FALSE`"
                .to_owned();
        }
        Error::transport(format!("cannot connect to {what}: {cause}"))
    }

    pub(crate) fn timeout(limit: Duration) -> Error {
        Error::own("timed-out", format!("the service did not answer within {limit:?}"))
    }

    pub(crate) fn input(error: &std::io::Error) -> Error {
        Error::own("input", format!("cannot read the traces: {error}"))
    }

    /// Not a `From`, which would make tonic part of the public API.
    pub(crate) fn of_status(status: Status) -> Error {
        if let Some(problem) = problem_in(&status) {
            return problem.into();
        }
        let reason = match std::error::Error::source(&status) {
            Some(source) => root_cause(source),
            None if status.code() == Code::Unknown => status.message().to_owned(),
            None => format!("{:?}: {}", status.code(), status.message()),
        };
        Error::transport(format!("the call failed: {reason}"))
    }
}

fn problem_in(status: &Status) -> Option<Problem> {
    let details = tonic_types::Status::decode(status.details()).ok()?.details;
    let any = details.iter().find(|any| any.type_url.ends_with("/lockstep.v1.Problem"))?;
    Problem::decode(&any.value[..]).ok()
}

/// The deepest cause, as the layers above it only say "transport error".
pub(crate) fn root_cause(mut error: &dyn std::error::Error) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Error {
        Error { problem: Box::new(problem), from_service: true }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.problem.detail)
    }
}

impl std::error::Error for Error {}
