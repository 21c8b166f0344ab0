//! Between the streams of a request and the blocking code of its thread.

use std::io::{self, Read, Write};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::{Buf, Bytes};
use futures_util::future::BoxFuture;
use futures_util::{Stream, StreamExt};
use lockstep_engine::unstable::Cancel;
use tokio::runtime::Handle;
use tokio::sync::{Semaphore, mpsc};
use tokio::time::timeout;

use crate::model::ReplaySummary;
use crate::work::CancelOnDrop;
use crate::{Kind, Problem, Settings};

const READ_AHEAD_BYTES: usize = 4 << 20;
/// What a chunk counts for at least, so that many tiny ones are bounded too.
const LEAST_CHUNK_BYTES: usize = 256;
const OUTPUT_CHUNK_BYTES: usize = 1 << 20;
const OUTPUT_CHUNKS: usize = 8;
/// A client that has not read for this long is taken to be one that sends everything first.
const PATIENCE: Duration = Duration::from_millis(250);
/// How long the rest of a refused input is read, so that its sender gets to read the refusal.
const LINGER: Duration = Duration::from_secs(2);

#[derive(Clone, Debug)]
pub enum Replayed {
    Output(Bytes),
    /// The last item.
    Summary(Box<ReplaySummary>),
}

/// The results of a replay. Dropping it cancels the work.
pub struct Replay {
    output: mpsc::Receiver<Bytes>,
    end: Option<BoxFuture<'static, Result<ReplaySummary, Problem>>>,
    cancel: CancelOnDrop,
}

impl Replay {
    pub(super) fn cancel(&self) -> Cancel {
        self.cancel.0.clone()
    }

    pub(super) fn ending_with(
        self,
        end: impl Future<Output = Result<ReplaySummary, Problem>> + Send + 'static,
    ) -> Replay {
        Replay { end: Some(Box::pin(end)), ..self }
    }
}

impl Stream for Replay {
    type Item = Result<Replayed, Problem>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        if let Some(bytes) = ready!(self.output.poll_recv(context)) {
            return Poll::Ready(Some(Ok(Replayed::Output(bytes))));
        }
        let Some(end) = &mut self.end else { return Poll::Ready(None) };
        let summary = ready!(end.as_mut().poll(context));
        self.end = None;
        Poll::Ready(Some(summary.map(|summary| Replayed::Summary(summary.into()))))
    }
}

pub(super) fn cancelled() -> Problem {
    Problem::new(Kind::Invalid, "cancelled", "the client has left")
}

/// The input, for the thread to read.
pub(super) struct Inlet {
    /// It ends with an empty chunk or a problem.
    chunks: mpsc::UnboundedReceiver<Result<Bytes, Problem>>,
    /// The bytes that may still be read ahead.
    credit: Arc<Semaphore>,
    current: Bytes,
    has_ended: bool,
}

fn charge(chunk: &Bytes) -> usize {
    chunk.len().clamp(LEAST_CHUNK_BYTES, READ_AHEAD_BYTES)
}

pub(super) fn inlet(
    input: impl Stream<Item = Result<Bytes, Problem>> + Send + 'static,
    settings: &Settings,
) -> Inlet {
    let (sender, chunks) = mpsc::unbounded_channel();
    let credit = Arc::new(Semaphore::new(READ_AHEAD_BYTES));
    let (allowance, stall) = (credit.clone(), settings.stall_timeout);
    tokio::spawn(async move {
        let mut input = pin!(input);
        let pump = async {
            while let Some(chunk) =
                timeout(stall, input.next()).await.map_err(|_| Problem::stalled(stall))?
            {
                let chunk = chunk?;
                if !chunk.is_empty() {
                    let credit = allowance.acquire_many(charge(&chunk) as u32).await;
                    credit.map_err(Problem::internal)?.forget();
                    let _ = sender.send(Ok(chunk));
                }
            }
            Ok(Bytes::new())
        };
        tokio::select! {
            end = pump => drop(sender.send(end)),
            () = sender.closed() => {
                let _ = timeout(LINGER, async { while let Some(Ok(_)) = input.next().await {} }).await;
            }
        }
    });
    Inlet { chunks, credit, current: Bytes::new(), has_ended: false }
}

impl Read for Inlet {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.is_empty() && !self.has_ended {
            let chunk = self.chunks.blocking_recv().unwrap_or_else(|| Err(cancelled()));
            self.current = chunk.map_err(io::Error::other)?;
            self.has_ended = self.current.is_empty();
            self.credit.add_permits(charge(&self.current));
        }
        let length = buffer.len().min(self.current.len());
        self.current.copy_to_slice(&mut buffer[..length]);
        Ok(length)
    }
}

/// The output, for the thread to write.
pub(super) struct Outlet {
    chunks: mpsc::Sender<Bytes>,
    runtime: Handle,
    stall: Duration,
    /// The input's credit, and how much to add to it if the client does not read.
    relief: Option<Arc<Semaphore>>,
    relief_bytes: usize,
}

pub(super) fn outlet(settings: &Settings) -> (Outlet, Replay) {
    let (chunks, output) = mpsc::channel(OUTPUT_CHUNKS);
    let (stall, relief_bytes) = (settings.stall_timeout, settings.max_body_bytes);
    let outlet = Outlet { chunks, runtime: Handle::current(), stall, relief: None, relief_bytes };
    (outlet, Replay { output, end: None, cancel: CancelOnDrop(Cancel::default()) })
}

impl Outlet {
    /// Many HTTP clients read nothing until they have sent everything. For them, as much input is
    /// held as any other request may have.
    pub fn relieve(&mut self, inlet: &Inlet) {
        self.relief = Some(inlet.credit.clone());
    }

    pub fn send(&mut self, bytes: impl Into<Bytes>) -> Result<(), Problem> {
        let mut bytes = bytes.into();
        while !bytes.is_empty() {
            let Outlet { chunks, runtime, stall, relief, relief_bytes } = self;
            let room = runtime.block_on(async {
                if let Ok(room) = timeout(PATIENCE, chunks.reserve()).await {
                    return Ok(room);
                }
                relief.take().inspect(|credit| credit.add_permits(*relief_bytes));
                timeout(*stall, chunks.reserve()).await.map_err(|_| Problem::stalled(*stall))
            });
            room?
                .map_err(|_| cancelled())?
                .send(bytes.split_to(bytes.len().min(OUTPUT_CHUNK_BYTES)));
        }
        Ok(())
    }
}

impl Write for Outlet {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.send(Bytes::copy_from_slice(bytes)).map(|()| bytes.len()).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
