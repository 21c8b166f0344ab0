//! `lockstep replay --server URL`: the traces are read and reported here, and run by a service.

use std::collections::{HashMap, VecDeque};
use std::io;
use std::path::PathBuf;

use bytes::Bytes;
use clap::Args;
use futures_util::stream;
use lockstep_engine::unstable::{CoverageReport, Executable, Place};
use lockstep_proto::v1::replay_response::Part;
use lockstep_proto::v1::{
    self, CreateProgramRequest, ReplayOptions, ReplayResponse, ReplaySummary, Start, TraceFormat,
};
use lockstep_proto::{Client, Replies};
use lockstep_syntax::Constant;
use lockstep_trace::Batch;
use lockstep_trace::packed::{self, Decoder, Frame};
use tokio::runtime::Runtime;
use tokio::sync::mpsc::{self, Sender};

use crate::input::has_extension;
use crate::program::{ProgramArgs, SYMBOLIC_EXTENSION};
use crate::replay::LaneArgs;
use crate::stop::{Done, Stop};

#[derive(Args)]
#[command(next_help_heading = "Service")]
pub struct ServerArgs {
    /// Run the traces on the service at this URL, which is given the program if it lacks it
    #[arg(long, value_name = "URL", conflicts_with_all = ["engine", "backend", "threads"])]
    server: Option<String>,
    /// The service's API key
    #[arg(long, value_name = "KEY", env = "LOCKSTEP_API_KEY", hide_env_values = true)]
    api_key: Option<String>,
    /// Trust these PEM certificates in place of the system's
    #[arg(long, value_name = "FILE", requires = "server")]
    ca_cert: Option<PathBuf>,
}

/// One replay on a service. Later batches are sent while earlier ones are still being run.
pub struct Remote {
    frames: Sender<io::Result<Bytes>>,
    results: Results,
    /// Last, so that it is dropped after what uses it.
    runtime: Runtime,
}

struct Results {
    replies: Replies<ReplayResponse>,
    decoder: Decoder,
    /// The batches that have been sent. The service's back-pressure keeps them few.
    waiting: VecDeque<Batch>,
    summary: Option<Box<ReplaySummary>>,
}

impl ServerArgs {
    pub fn is_given(&self) -> bool {
        self.server.is_some()
    }

    async fn connect(&self) -> Done<Client> {
        let mut builder = Client::builder(self.server.clone().unwrap_or_default());
        if let Some(key) = &self.api_key {
            builder = builder.api_key(key);
        }
        if let Some(path) = &self.ca_cert {
            let pem = std::fs::read(path).map_err(|error| Stop::cannot("read", path, error))?;
            builder = builder.ca_certificate(pem);
        }
        Ok(builder.connect().await?)
    }
}

impl Remote {
    pub fn start(
        server: &ServerArgs,
        source: &ProgramArgs,
        program: &Executable,
        args: &LaneArgs,
        coverage: bool,
    ) -> Done<Remote> {
        if has_extension(&source.path, SYMBOLIC_EXTENSION) {
            return Err(Stop::usage("a service takes Esterel source, and not a .sym file"));
        }
        let (state, instant) = args.start.load(program)?;
        let snapshot = args.start.snapshot.as_ref().map(|_| program.snapshot(&state, instant));
        // Its worker keeps the connection going while this thread reads a file.
        let runtime =
            tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build();
        let runtime = runtime.map_err(Stop::wrong)?;
        let (frames, mut queue) = mpsc::channel(2);
        frames.try_send(Ok(packed::header(program.interface()).into())).map_err(Stop::wrong)?;
        let replies = runtime.block_on(async {
            let client = server.connect().await?;
            provide(&client, program, source).await?;
            let mut options = ReplayOptions::from(program.id());
            options.set_input_format(TraceFormat::Packed);
            options.start = snapshot.map(Start::from_snapshot);
            (options.validate, options.coverage) = (args.validate, coverage);
            let frames = stream::poll_fn(move |context| queue.poll_recv(context));
            Done::Ok(client.replay(options, TraceFormat::Packed, frames).await?)
        })?;
        let decoder = Decoder::new(program.interface());
        let results = Results { replies, decoder, waiting: VecDeque::new(), summary: None };
        Ok(Remote { frames, results, runtime })
    }

    /// Sends a batch. Meanwhile it gives `visit` the earlier ones whose results come.
    pub fn run(&mut self, mut batch: Batch, mut visit: impl FnMut(Batch, Frame) -> Done) -> Done {
        let Remote { frames, results, runtime } = self;
        let bytes = inputs_alone(&mut batch.frame);
        runtime.block_on(async {
            loop {
                tokio::select! {
                    biased;
                    reply = results.replies.next() => results.take(reply?, &mut visit)?,
                    Ok(room) = frames.reserve() => {
                        room.send(Ok(bytes));
                        results.waiting.push_back(batch);
                        return Ok(());
                    }
                }
            }
        })
    }

    /// Gives `visit` the batches that are left, and returns the coverage if it was asked for.
    pub fn finish(
        self,
        program: &Executable,
        mut visit: impl FnMut(Batch, Frame) -> Done,
    ) -> Done<Option<CoverageReport>> {
        let Remote { runtime, frames, mut results } = self;
        drop(frames);
        let summary = runtime.block_on(async move {
            loop {
                let reply = results.replies.next().await?;
                results.take(reply, &mut visit)?;
                if let Some(summary) = results.summary.take() {
                    return if results.waiting.is_empty() { Ok(summary) } else { Err(garbled()) };
                }
            }
        })?;
        summary.coverage.map(|coverage| local_coverage(&coverage, program)).transpose()
    }
}

impl Results {
    fn take(
        &mut self,
        reply: Option<ReplayResponse>,
        visit: &mut impl FnMut(Batch, Frame) -> Done,
    ) -> Done {
        match reply.ok_or_else(garbled)?.part {
            Some(Part::Summary(summary)) => self.summary = Some(summary),
            Some(Part::Data(data)) => {
                let bytes = &mut &data[..];
                while let Some(frame) = self.decoder.next(bytes).map_err(Stop::wrong)? {
                    let batch = self.waiting.pop_front().filter(|sent| fits(&frame, &sent.frame));
                    visit(batch.ok_or_else(garbled)?, frame)?;
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// Gives the service the program. Asking first lets a read-only key replay what the service has.
async fn provide(client: &Client, program: &Executable, source: &ProgramArgs) -> Done {
    match client.get_program(program.id()).await {
        Err(error) if error.code() == "program-not-found" => {}
        found => return Ok(found.map(drop)?),
    }
    let sources = source.options.sources(&source.path)?;
    let mut request = CreateProgramRequest::default();
    let files = sources.files.iter();
    request.files = files.map(|file| v1::SourceFile::new(&file.name, file.text.clone())).collect();
    request.main = sources.options.main.clone().unwrap_or_default();
    request.strict = sources.options.strict;
    request.ignore_relations = sources.options.ignore_relations;
    for (name, constant) in &sources.options.constants {
        let text = match constant {
            Constant::Text(text) => text.clone(),
            Constant::Value(value) => value.to_string(),
        };
        request.constants.entry(name.clone()).or_default().kind =
            Some(v1::constant::Kind::Text(text));
    }
    let created = client.create_program(request).await.map_err(|error| match error.code() {
        "forbidden" => Stop::wrong(format!(
            "the service lacks this program, with these file names and options, and cannot be \
             given it: {error}"
        )),
        _ => error.into(),
    });
    match created?.program {
        Some(created) if created.id == program.id() => Ok(()),
        _ => {
            Err(Stop::wrong("the service made another program of the source; has a file changed?"))
        }
    }
}

/// The results that a trace states stay here, where they are compared.
fn inputs_alone(frame: &mut Frame) -> Bytes {
    let stated = (frame.outputs.take(), std::mem::take(&mut frame.errors));
    let mut bytes = Vec::new();
    frame.write_to(&mut bytes);
    (frame.outputs, frame.errors) = stated;
    bytes.into()
}

fn fits(results: &Frame, sent: &Frame) -> bool {
    (results.lanes, results.instants) == (sent.lanes, sent.instants)
        && results.outputs.is_some()
        && (0..sent.lanes).all(|lane| results.length(lane) <= sent.length(lane))
}

/// The service gives lines and columns, and a report has byte offsets too.
fn local_coverage(coverage: &v1::Coverage, program: &Executable) -> Done<CoverageReport> {
    let kernel = program.kernel();
    let spans = kernel.statements().map(|(node, _)| kernel.span(node));
    let known: HashMap<_, _> = spans
        .filter_map(|span| Some(Place { span, location: program.locate(span)? }))
        .map(|place| {
            let at = &place.location;
            ((at.file.clone(), at.line, at.column, at.end_line, at.end_column), place)
        })
        .collect();
    let find = |at: &v1::Place| {
        let key = (at.file.clone(), at.line, at.column, at.end_line, at.end_column);
        known.get(&key).cloned().ok_or_else(garbled)
    };
    Ok(CoverageReport {
        pauses: coverage.pauses as usize,
        emits: coverage.emits as usize,
        unreached_pauses: coverage.unreached_pauses.iter().map(find).collect::<Done<_>>()?,
        unreached_emits: coverage.unreached_emits.iter().map(find).collect::<Done<_>>()?,
    })
}

fn garbled() -> Stop {
    Stop::wrong("the service's reply does not fit what was sent")
}

impl From<lockstep_proto::Error> for Stop {
    fn from(error: lockstep_proto::Error) -> Stop {
        match error.code() {
            "bad-settings" => Stop::usage(error),
            "unauthenticated" => {
                Stop::wrong(format!("{error} (give --api-key, or set LOCKSTEP_API_KEY)"))
            }
            _ if error.problem().is_some() => Stop::wrong(format!("the service refused: {error}")),
            _ => Stop::wrong(error),
        }
    }
}
