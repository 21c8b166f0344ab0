//! Reading a request. Whatever is wrong with it becomes a problem document.

use std::pin::Pin;
use std::time::Duration;

use axum::body::{Body, HttpBody};
use axum::extract::{FromRequest, FromRequestParts, Query, RawPathParams, Request};
use axum::http::request::Parts;
use axum::http::{HeaderValue, header};
use bytes::Bytes;
use compact_str::CompactString;
use futures_util::{FutureExt, Stream, StreamExt, TryStreamExt};
use parking_lot::Mutex;
use serde::de::DeserializeOwned;
use tokio::time::timeout;

use crate::work::Weight;
use crate::{Call, Caller, Kind, Operation, Problem, Service};

/// How long the rest of a refused body is read, so that its sender gets to read the refusal.
const LINGER: Duration = Duration::from_secs(2);

/// A whole request. A handler starts with [`Exchange::begin`], before it looks at anything else.
pub(super) struct Exchange {
    pub service: Service,
    /// The path's parameter, if it has one.
    pub id: CompactString,
    pub caller: Caller,
    parts: Parts,
    /// Never locked: it lets a handler hold a shared reference to the rest while it waits.
    body: Mutex<Body>,
}

impl FromRequest<Service> for Exchange {
    type Rejection = Problem;

    async fn from_request(request: Request, service: &Service) -> Result<Exchange, Problem> {
        let (mut parts, body) = request.into_parts();
        let parameters = RawPathParams::from_request_parts(&mut parts, service).await;
        let parameters = parameters.map_err(|error| Problem::invalid(error.body_text()))?;
        let id = parameters.iter().next().map(|(_, id)| id.into()).unwrap_or_default();
        let caller =
            parts.extensions.get().ok_or_else(|| Problem::internal("there is no caller"))?;
        Ok(Exchange::new(service, *caller, id, Request::from_parts(parts, body)))
    }
}

impl Exchange {
    pub fn new(service: &Service, caller: Caller, id: CompactString, request: Request) -> Exchange {
        let (parts, body) = request.into_parts();
        Exchange { service: service.clone(), id, caller, parts, body: body.into() }
    }

    pub fn begin(&self, operation: Operation) -> Result<Call, Problem> {
        self.service.begin(operation, &self.caller)
    }

    pub fn query<T: DeserializeOwned>(&self) -> Result<T, Problem> {
        let query = Query::try_from_uri(&self.parts.uri);
        query.map(|query| query.0).map_err(|error| Problem::invalid(error.body_text()))
    }

    pub fn has_query(&self) -> bool {
        self.parts.uri.query().is_some_and(|query| !query.is_empty())
    }

    /// For a route whose options are all in its body: one in the query would be lost in silence.
    pub fn refuse_query(&self) -> Result<(), Problem> {
        match self.has_query() {
            true => {
                Err(Problem::invalid("with a JSON body, options go in the body, not in the query"))
            }
            false => Ok(()),
        }
    }

    fn header(&self, name: header::HeaderName) -> &str {
        self.parts
            .headers
            .get(name)
            .and_then(|value: &HeaderValue| value.to_str().ok())
            .unwrap_or("")
    }

    pub fn content_type(&self) -> &str {
        self.header(header::CONTENT_TYPE)
    }

    pub fn has_type(&self, media_type: &str) -> bool {
        is_type(self.content_type(), media_type)
    }

    pub fn charset(&self) -> Option<&str> {
        let parameters = self.content_type().split(';').filter_map(|part| part.split_once('='));
        let mut named = parameters.filter(|(name, _)| name.trim().eq_ignore_ascii_case("charset"));
        // Clients claim UTF-8 for any text, and detection finds it where that is true.
        named
            .next()
            .map(|(_, value)| value.trim().trim_matches('"'))
            .filter(|name| !name.eq_ignore_ascii_case("utf-8"))
    }

    /// The first type that `Accept` names.
    pub fn accepted(&self) -> &str {
        self.header(header::ACCEPT).split(',').next().unwrap_or_default()
    }

    pub fn stream(&mut self) -> impl Stream<Item = Result<Bytes, Problem>> + Send + use<> {
        std::mem::take(self.body.get_mut()).into_data_stream().map_err(cut_short)
    }

    pub async fn bytes(&mut self, call: &mut Call) -> Result<Bytes, Problem> {
        read_body(&self.service, call, self.body.get_mut()).await
    }

    /// The body as JSON, whatever its stated type: `curl -d` calls everything a form.
    pub async fn json<T: DeserializeOwned + Send + 'static>(
        &mut self,
        call: &mut Call,
    ) -> Result<T, Problem> {
        self.refuse_query()?;
        parse(self.bytes(call).await?).await
    }

    /// As [`Exchange::json`], where no body means no options.
    pub async fn optional_json<T>(&mut self, call: &mut Call) -> Result<T, Problem>
    where
        T: DeserializeOwned + Default + Send + 'static,
    {
        self.refuse_query()?;
        match self.bytes(call).await? {
            bytes if bytes.is_empty() => Ok(T::default()),
            bytes => parse(bytes).await,
        }
    }
}

/// Closing a connection with unread data resets it, which can wipe out the reply on its way.
impl Drop for Exchange {
    fn drop(&mut self) {
        let is_waiting_to_send = self.parts.headers.contains_key(header::EXPECT);
        if !self.body.get_mut().is_end_stream()
            && !is_waiting_to_send
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            let mut rest = self.stream().boxed();
            runtime.spawn(timeout(
                LINGER,
                async move { while let Some(Ok(_)) = rest.next().await {} },
            ));
        }
    }
}

/// The whole body, within the limits on size and on silence.
pub(crate) async fn read_body(
    service: &Service,
    call: &mut Call,
    body: &mut Body,
) -> Result<Bytes, Problem> {
    let settings = service.settings();
    let (limit, stall) = (settings.max_body_bytes, settings.stall_timeout);
    let too_large = || Problem::too_large(format!("--max-body-bytes allows {limit} bytes"));
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large());
    }
    // Most bodies come in one piece, which is neither copied nor timed.
    let (mut first, mut whole) = (Bytes::new(), Vec::new());
    while !body.is_end_stream() {
        let mut next = std::future::poll_fn(|context| Pin::new(&mut *body).poll_frame(context));
        let frame = match (&mut next).now_or_never() {
            Some(frame) => frame,
            None => timeout(stall, next).await.map_err(|_| Problem::stalled(stall))?,
        };
        let Some(frame) = frame else { break };
        let Ok(piece) = frame.map_err(cut_short)?.into_data() else { continue };
        if first.len() + whole.len() + piece.len() > limit {
            return Err(too_large());
        }
        call.buffer(piece.len())?;
        if first.is_empty() && whole.is_empty() {
            first = piece;
        } else {
            whole.extend_from_slice(&std::mem::take(&mut first));
            whole.extend_from_slice(&piece);
        }
    }
    Ok(if whole.is_empty() { first } else { whole.into() })
}

pub(super) fn is_type(header: &str, media_type: &str) -> bool {
    header.split(';').next().is_some_and(|essence| essence.trim().eq_ignore_ascii_case(media_type))
}

fn cut_short(error: axum::Error) -> Problem {
    Problem::new(Kind::Invalid, "cancelled", format!("the request's body broke off: {error}"))
}

pub(super) async fn parse<T: DeserializeOwned + Send + 'static>(
    bytes: Bytes,
) -> Result<T, Problem> {
    let parse = |text: &[u8]| match text.trim_ascii_start() {
        // serde would take a list for an object with its fields in order.
        [b'[', ..] => Err(Problem::invalid("the body must be a JSON object, not a list")),
        [] => Err(Problem::new(
            Kind::Invalid,
            "malformed-json",
            "the body is empty; send a JSON object",
        )),
        // Checking the encoding once is quicker than for each string. serde says where it is wrong.
        _ => str::from_utf8(text)
            .map_or_else(|_| serde_json::from_slice(text), serde_json::from_str)
            .map_err(|error| Problem::malformed_json(&error)),
    };
    let work = move |bytes: Bytes| match bytes[..] {
        // A byte-order mark or UTF-16, as Windows tools write.
        [0xef | 0xfe | 0xff | 0, ..] | [_, 0, ..] => {
            let decoded = lockstep_trace::text::decode(&bytes);
            let malformed = |error: lockstep_trace::Error| {
                Problem::new(Kind::Invalid, "malformed-json", error.to_string())
            };
            parse(decoded.map_err(malformed)?.text.as_bytes())
        }
        _ => parse(&bytes),
    };
    Weight::of_bytes(bytes.len()).compute(move || work(bytes)).await
}
