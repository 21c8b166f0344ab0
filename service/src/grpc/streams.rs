//! Messages that come or go as a stream.

use std::marker::PhantomData;

use axum::body::Body;
use axum::response::Response;
use bytes::{Buf, Bytes};
use futures_util::{Stream, StreamExt, TryStreamExt};
use tonic::codec::{DecodeBuf, Decoder, EncodeBody, EncodeBuf, Encoder};
use tonic::{Code, Status, Streaming};

use super::exchange::{Request, Written, malformed, respond};
use super::status;
use crate::{Caller, Problem, Service};

/// The limit that gRPC libraries have by default. A stream has no need of large messages, and one
/// that is idle holds its last without counting as work in flight.
pub const MOST_MESSAGE_BYTES: usize = 4 << 20;

/// Leaves a message encoded, so that the caller can choose where to decode it.
struct Undecoded;

impl Decoder for Undecoded {
    type Item = Bytes;
    type Error = Status;

    fn decode(&mut self, message: &mut DecodeBuf<'_>) -> Result<Option<Bytes>, Status> {
        Ok(Some(message.copy_to_bytes(message.remaining())))
    }
}

struct Writer<R>(PhantomData<R>);

impl<R: Written> Encoder for Writer<R> {
    type Item = R;
    type Error = Status;

    fn encode(&mut self, message: R, out: &mut EncodeBuf<'_>) -> Result<(), Status> {
        out.reserve(message.size_hint());
        message.write(out);
        Ok(())
    }
}

/// A call that its client cancels may seem to end well.
pub fn incoming(
    body: Body,
    most_bytes: usize,
) -> impl Stream<Item = Result<Bytes, Problem>> + Unpin {
    Streaming::new_request(Undecoded, body, None, Some(most_bytes)).map_err(move |status| {
        match status.code() {
            Code::OutOfRange | Code::ResourceExhausted => Problem::too_large(format!(
                "a message of this stream has at most {most_bytes} bytes"
            )),
            _ => malformed(status.message()),
        }
    })
}

/// The first message of a stream, which must not be long in coming.
pub async fn first<Q: Request>(
    service: &Service,
    messages: &mut (impl Stream<Item = Result<Bytes, Problem>> + Unpin),
) -> Result<Q, Problem> {
    let stall = service.settings().stall_timeout;
    match tokio::time::timeout(stall, messages.next()).await {
        Ok(Some(message)) => Q::read(message?),
        Ok(None) => Err(Problem::invalid("the call has no message")),
        Err(_) => Err(Problem::stalled(stall)),
    }
}

/// The call ends at the first problem, with its status.
pub fn outgoing<R: Written>(
    service: Service,
    caller: Caller,
    replies: impl Stream<Item = Result<R, Problem>> + Send + 'static,
) -> Response {
    let replies = replies.map_err(move |problem| {
        service.report(&caller, &problem);
        status::of(&problem)
    });
    let encoder = Writer(PhantomData);
    respond(Body::new(EncodeBody::new_server(encoder, replies, None, Default::default(), None)))
}
