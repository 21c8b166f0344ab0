//! A connection, and the two shapes of call on it. `build.rs` adds a method for each unary call.

use std::fmt;
use std::time::Duration;

use futures_util::Stream;
use http::uri::PathAndQuery;
use prost::Message;
use tokio::time::timeout;
use tonic::client::Grpc;
use tonic::metadata::AsciiMetadataValue;
use tonic::transport::Channel;
use tonic::{Request, Response, Streaming};
use tonic_prost::ProstCodec;

use crate::{ClientBuilder, Error};

/// A connection to a service. Clones share it, and calls run side by side.
///
/// It needs a tokio runtime. It retries nothing by itself: see [`Error::retry_after`].
#[derive(Clone)]
pub struct Client {
    grpc: Grpc<Channel>,
    authorization: Option<AsciiMetadataValue>,
    timeout: Option<Duration>,
}

impl Client {
    /// Connects with the default settings, to a URL such as `http://127.0.0.1:7878`.
    pub async fn connect(url: impl Into<String>) -> Result<Client, Error> {
        Client::builder(url).connect().await
    }

    /// Starts the settings for a connection. A URL without a scheme is taken as `http`.
    pub fn builder(url: impl Into<String>) -> ClientBuilder {
        ClientBuilder::new(url.into())
    }

    pub(crate) fn new(
        channel: Channel,
        authorization: Option<AsciiMetadataValue>,
        timeout: Option<Duration>,
    ) -> Client {
        // Snapshots and matrices are as large as their sessions.
        let grpc = Grpc::new(channel).max_decoding_message_size(usize::MAX);
        Client { grpc, authorization, timeout }
    }

    pub(crate) async fn unary<Q, R>(&self, path: &'static str, message: Q) -> Result<R, Error>
    where
        Q: Message + 'static,
        R: Message + Default + 'static,
    {
        let call = async {
            let (path, codec) = (PathAndQuery::from_static(path), ProstCodec::default());
            let reply = self.ready().await?.unary(self.request(message), path, codec).await;
            reply.map(Response::into_inner).map_err(Error::of_status)
        };
        match self.timeout {
            Some(limit) => timeout(limit, call).await.map_err(|_| Error::timeout(limit))?,
            None => call.await,
        }
    }

    pub(crate) async fn streaming<Q, R>(
        &self,
        path: &'static str,
        messages: impl Stream<Item = Q> + Send + 'static,
    ) -> Result<Streaming<R>, Error>
    where
        Q: Message + 'static,
        R: Message + Default + 'static,
    {
        let (path, codec) = (PathAndQuery::from_static(path), ProstCodec::default());
        let reply = self.ready().await?.streaming(self.request(messages), path, codec).await;
        reply.map(Response::into_inner).map_err(Error::of_status)
    }

    async fn ready(&self) -> Result<Grpc<Channel>, Error> {
        let mut grpc = self.grpc.clone();
        grpc.ready().await.map_err(|error| Error::unreachable("the service", &error))?;
        Ok(grpc)
    }

    fn request<T>(&self, content: T) -> Request<T> {
        let mut request = Request::new(content);
        if let Some(authorization) = &self.authorization {
            request.metadata_mut().insert("authorization", authorization.clone());
        }
        request
    }
}

/// Leaves out the key.
impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").finish_non_exhaustive()
    }
}
