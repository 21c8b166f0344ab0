//! The calls that stream.

use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, ready};
use std::{fmt, io, iter};

use bytes::Bytes;
use futures_util::stream::{self, AbortHandle, Stream, StreamExt};
use prost::Message;
use tokio::runtime::Handle;
use tokio::sync::oneshot;
use tonic::Streaming;

use crate::v1::{
    GetJobResultsRequest, Job, ReactRequest, ReactionResult, ReplayOptions, ReplayRequest,
    ReplayResponse, SubmitJobRequest, TraceFormat,
};
use crate::{Client, Error};

/// Large pieces are cut to this, so that the service can start on one before the next has arrived.
const PIECE_BYTES: usize = 256 << 10;

impl Client {
    /// Runs reactions as `requests` yields them, without waiting for each. The results come in the
    /// same order.
    pub async fn react_stream(
        &self,
        requests: impl Stream<Item = ReactRequest> + Send + 'static,
    ) -> Result<Replies<ReactionResult>, Error> {
        self.open(path!("ReactStream"), requests, Arc::default()).await
    }

    /// Replays the traces whose bytes `traces` yields, cut anywhere. The replies are the results in
    /// `output_format`, or none if that is unspecified, and then the summary.
    ///
    /// `traces` is read in the background, no faster than the service works and the replies are
    /// taken.
    pub async fn replay(
        &self,
        options: impl Into<ReplayOptions>,
        output_format: TraceFormat,
        traces: impl Stream<Item = io::Result<Bytes>> + Send + 'static,
    ) -> Result<Replies<ReplayResponse>, Error> {
        let (options, output_format) = (Some(options.into()), output_format.into());
        let first = ReplayRequest { options, output_format, ..ReplayRequest::default() };
        let failure = Arc::default();
        let rest = pieces(traces, Arc::clone(&failure))
            .map(|data| ReplayRequest { data, ..ReplayRequest::default() });
        self.open(path!("Replay"), stream::iter([first]).chain(rest), failure).await
    }

    /// Uploads traces to be replayed in the background. If `traces` fails, no job is made.
    pub async fn submit_job(
        &self,
        options: impl Into<ReplayOptions>,
        traces: impl Stream<Item = io::Result<Bytes>> + Send + 'static,
    ) -> Result<Job, Error> {
        let first = SubmitJobRequest { options: Some(options.into()), ..Default::default() };
        let failure = Arc::<OnceLock<Error>>::default();
        let rest = pieces(traces, Arc::clone(&failure))
            .map(|data| SubmitJobRequest { data, ..Default::default() });
        let seen = Arc::clone(&failure);
        let end = stream::iter([()])
            .map(move |()| SubmitJobRequest { last: seen.get().is_none(), ..Default::default() });
        let requests = stream::iter([first]).chain(rest).chain(end);
        let job = self.open(path!("SubmitJob"), requests, failure).await?.next().await?;
        job.ok_or_else(|| Error::transport("the service ended the call without a job"))
    }

    /// Returns the results of a job that is done, and then its summary.
    pub async fn get_job_results(
        &self,
        request: impl Into<GetJobResultsRequest>,
    ) -> Result<Replies<ReplayResponse>, Error> {
        self.open(path!("GetJobResults"), stream::iter([request.into()]), Arc::default()).await
    }

    async fn open<Q, R>(
        &self,
        path: &'static str,
        requests: impl Stream<Item = Q> + Send + 'static,
        failure: Arc<OnceLock<Error>>,
    ) -> Result<Replies<R>, Error>
    where
        Q: Message + 'static,
        R: Message + Default + 'static,
    {
        let (requests, handle) = stream::abortable(requests);
        let (alive, ended) = oneshot::channel();
        let requests = requests.inspect(move |_| {
            let _dropped_with_the_stream = &alive;
        });
        let upload = Upload { handle, ended: Some(ended), failure };
        match self.streaming(path, requests).await {
            Ok(replies) => Ok(Replies { replies: Some(replies), upload }),
            Err(error) => Err(upload.failure.get().cloned().unwrap_or(error)),
        }
    }
}

/// The bytes of `traces` up to its first error, which is left in `failure`.
fn pieces(
    traces: impl Stream<Item = io::Result<Bytes>>,
    failure: Arc<OnceLock<Error>>,
) -> impl Stream<Item = Bytes> {
    let until_error = traces.scan(failure, |failure, bytes| {
        std::future::ready(bytes.map_err(|error| failure.set(Error::input(&error))).ok())
    });
    until_error.flat_map(|mut bytes| {
        stream::iter(iter::from_fn(move || {
            (!bytes.is_empty()).then(|| bytes.split_to(bytes.len().min(PIECE_BYTES)))
        }))
    })
}

/// The sending half of a call, which runs in the connection's task and must not outlive the call.
struct Upload {
    handle: AbortHandle,
    ended: Option<oneshot::Receiver<()>>,
    failure: Arc<OnceLock<Error>>,
}

impl Drop for Upload {
    fn drop(&mut self) {
        self.handle.abort();
    }
}

/// The replies of a call that streams. It ends after an error. Dropping it cancels the call.
#[must_use = "dropping the replies cancels the call"]
pub struct Replies<T: Send + 'static> {
    replies: Option<Streaming<T>>,
    upload: Upload,
}

impl<T: Send + 'static> Replies<T> {
    /// The next reply, or `None` after the last.
    pub async fn next(&mut self) -> Result<Option<T>, Error> {
        StreamExt::next(self).await.transpose()
    }
}

impl<T: Send + 'static> Stream for Replies<T> {
    type Item = Result<T, Error>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let Some(replies) = &mut self.replies else { return Poll::Ready(None) };
        let reply = ready!(replies.poll_next_unpin(cx));
        // To the service a failed upload looks like a short one, whose summary would mislead.
        let reply = match self.upload.failure.get() {
            Some(failure) => Some(Err(failure.clone())),
            None => reply.map(|reply| reply.map_err(Error::of_status)),
        };
        if !matches!(reply, Some(Ok(_))) {
            self.replies = None;
            self.upload.handle.abort();
        }
        Poll::Ready(reply)
    }
}

/// The call is reset only once both halves are gone. An upload that waits for room can't end until
/// the service reads on, and the service may be waiting for its replies to be taken.
impl<T: Send + 'static> Drop for Replies<T> {
    fn drop(&mut self) {
        if let (Some(replies), Some(ended)) = (self.replies.take(), self.upload.ended.take())
            && let Ok(runtime) = Handle::try_current()
        {
            runtime.spawn(replies.take_until(ended).for_each(|_| std::future::ready(())));
        }
    }
}

impl<T: Send + 'static> fmt::Debug for Replies<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Replies").finish_non_exhaustive()
    }
}
