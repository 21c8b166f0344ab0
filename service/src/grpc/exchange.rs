//! One call: its admission, and messages that come or go whole.

use std::convert::Infallible;

use axum::body::Body;
use axum::http::{HeaderMap, HeaderValue, header};
use axum::response::Response;
use bytes::{Buf, BufMut, Bytes};
use futures_util::stream;
use http_body_util::StreamBody;
use hyper::body::Frame;
use prost::Message;
use prost::encoding::{DecodeContext, decode_key, skip_field};

use crate::work::Weight;
use crate::{Call, Caller, Operation, Problem, Service, http};

/// Before each message: whether it is compressed, and its length.
const PREFIX_BYTES: usize = 5;
/// The items of a list that any message may have. An empty one is two bytes on the wire and a
/// hundred in memory.
const MOST_ITEMS: usize = 1 << 20;

pub struct Exchange {
    pub service: Service,
    pub caller: Caller,
    pub body: Body,
}

/// A message with its prefix.
pub struct Framed(Bytes);

/// What a handler takes.
pub trait Request: Sized + Send + 'static {
    fn read(message: Bytes) -> Result<Self, Problem>;
}

impl<M: Message + Default + 'static> Request for M {
    fn read(message: Bytes) -> Result<M, Problem> {
        M::decode(message).map_err(malformed)
    }
}

/// A message that goes out.
pub trait Written: Send + 'static {
    /// About how many bytes it is.
    fn size_hint(&self) -> usize;

    fn write(&self, out: &mut impl BufMut);
}

impl<M: Message + 'static> Written for M {
    fn size_hint(&self) -> usize {
        self.encoded_len()
    }

    fn write(&self, out: &mut impl BufMut) {
        self.encode_raw(out);
    }
}

/// What a handler returns.
pub trait Reply: Send + 'static {
    fn framed(self) -> impl Future<Output = Result<Framed, Problem>> + Send;
}

impl Exchange {
    pub async fn unary<Q, R, F>(
        self,
        operation: Operation,
        handler: impl FnOnce(Service, Call, Q) -> F,
    ) -> Result<Response, Problem>
    where
        Q: Request,
        R: Reply,
        F: Future<Output = Result<R, Problem>>,
    {
        let service = self.service.clone();
        let (call, request) = self.admit(operation).await?;
        Ok(handler(service, call, request).await?.framed().await?.into_response())
    }

    /// Admits a call, and then reads its only message.
    pub async fn admit<Q: Request>(self, operation: Operation) -> Result<(Call, Q), Problem> {
        let Exchange { service, caller, mut body } = self;
        let mut call = service.begin(operation, &caller)?;
        let message = unframe(http::read_body(&service, &mut call, &mut body).await?)?;
        let most_items = service.settings().max_batch.max(MOST_ITEMS);
        let request = Weight::of_bytes(message.len()).compute(move || {
            check_items(&message, most_items)?;
            Q::read(message)
        });
        Ok((call, request.await?))
    }
}

fn unframe(mut body: Bytes) -> Result<Bytes, Problem> {
    match (body.try_get_u8(), body.try_get_u32()) {
        (Ok(0), Ok(length)) if length as usize == body.len() => Ok(body),
        _ => Err(malformed("the call must have exactly one message, not compressed")),
    }
}

fn check_items(mut message: &[u8], most: usize) -> Result<(), Problem> {
    if message.len() / 2 <= most {
        return Ok(());
    }
    // A message has a few fields beside its list.
    for _ in 0..most + 16 {
        if message.is_empty() {
            return Ok(());
        }
        let (tag, wire_type) = decode_key(&mut message).map_err(malformed)?;
        skip_field(wire_type, tag, &mut message, DecodeContext::default()).map_err(malformed)?;
    }
    Err(Problem::too_large(format!("the message has more than {most} items")))
}

#[cold]
pub fn malformed(cause: impl ToString) -> Problem {
    Problem::new(crate::Kind::Invalid, "malformed-message", cause.to_string())
}

impl Framed {
    pub fn of(message: &impl Written) -> Result<Framed, Problem> {
        Framed::written(message.size_hint(), |bytes| message.write(bytes))
    }

    /// The message that `write` appends, which is of about this size.
    pub fn written(size: usize, write: impl FnOnce(&mut Vec<u8>)) -> Result<Framed, Problem> {
        let mut bytes = Vec::with_capacity(PREFIX_BYTES + size);
        bytes.put_bytes(0, PREFIX_BYTES);
        write(&mut bytes);
        let length = u32::try_from(bytes.len() - PREFIX_BYTES)
            .map_err(|_| Problem::too_large("the reply is above gRPC's limit of 4 GiB"))?;
        bytes[1..PREFIX_BYTES].copy_from_slice(&length.to_be_bytes());
        Ok(Framed(bytes.into()))
    }

    pub fn into_response(self) -> Response {
        let mut trailers = HeaderMap::with_capacity(1);
        trailers.insert(tonic::Status::GRPC_STATUS, HeaderValue::from_static("0"));
        let frames = [Frame::data(self.0), Frame::trailers(trailers)].map(Ok::<_, Infallible>);
        respond(Body::new(StreamBody::new(stream::iter(frames))))
    }
}

impl Reply for Framed {
    async fn framed(self) -> Result<Framed, Problem> {
        Ok(self)
    }
}

impl<M: Written> Reply for M {
    async fn framed(self) -> Result<Framed, Problem> {
        let size = self.size_hint();
        Weight::of_bytes(size).compute(move || Framed::written(size, |out| self.write(out))).await
    }
}

pub fn respond(body: Body) -> Response {
    let mut response = Response::new(body);
    response.headers_mut().insert(header::CONTENT_TYPE, tonic::metadata::GRPC_CONTENT_TYPE);
    response
}
