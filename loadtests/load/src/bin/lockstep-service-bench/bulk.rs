//! A packed replay that goes on for as long as it is asked to, with every output checked.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use futures_util::stream;
use lockstep_engine::unstable::{Checking, ReplayOptions, Replayer};
use lockstep_load::{Report, Subject, Target};
use lockstep_proto::v1::TraceFormat;
use lockstep_proto::v1::replay_response::Part;
use lockstep_trace::packed::{self, Decoder, Frame, Layout, Matrix};

const FRAMES: usize = 32;
/// Whole blocks, so that a frame has no padding bits.
const LANES: usize = 4 * packed::BLOCK_LANES;
const INSTANTS: usize = 128;

/// Frames of random planes, which are sent again and again. The program must be pure.
pub struct Bulk {
    subject: Arc<Subject>,
    frames: Vec<Bytes>,
    expected: Vec<Matrix>,
}

impl Bulk {
    pub fn new(subject: &Arc<Subject>) -> Result<Bulk> {
        let mut replayer = Replayer::new(&subject.program, ReplayOptions::default())?;
        let mut rng = fastrand::Rng::with_seed(1);
        let mut bulk = Bulk { subject: subject.clone(), frames: Vec::new(), expected: Vec::new() };
        for _ in 0..FRAMES {
            let ports = subject.program.interface().inputs();
            let mut inputs = Matrix::new(ports, Layout::Planes, LANES, INSTANTS);
            rng.fill(inputs.bytes_mut());
            let (frame, mut bytes) = (Frame::of_inputs(inputs), Vec::new());
            frame.write_to(&mut bytes);
            let results = replayer.feed(&frame, Checking::Off)?;
            ensure!(results.errors.is_empty(), "random inputs make the program fail");
            bulk.frames.push(bytes.into());
            bulk.expected.push(results.outputs.context("the engine gave no outputs")?);
        }
        Ok(bulk)
    }

    /// The time runs from the first byte sent until the last has been decoded and compared.
    pub async fn replay(&self, target: &Target, duration: Duration) -> Result<Report> {
        let client = target.connect().await?;
        let program = self.subject.upload(&client).await?;
        let interface = self.subject.program.interface();
        let started = Instant::now();
        let frames = self.frames.clone().into_iter().cycle();
        let frames = frames.take_while(move |_| started.elapsed() < duration);
        let input = [packed::header(interface).into()].into_iter().chain(frames).map(Ok);
        let mut replies = client.replay(&program, TraceFormat::Packed, stream::iter(input)).await?;

        let (mut decoder, mut expected) = (Decoder::new(interface), self.expected.iter().cycle());
        let mut report = Report::default();
        let summary = loop {
            match replies.next().await?.context("the replay has no summary")?.part {
                Some(Part::Summary(summary)) => break summary,
                Some(Part::Data(data)) => {
                    let bytes = &mut &data[..];
                    while let Some(frame) = decoder.next(bytes)? {
                        let outputs = frame.outputs.as_ref().map(Matrix::words);
                        ensure!(outputs == expected.next().map(Matrix::words), "a frame is wrong");
                        report.reactions += frame.reactions();
                    }
                }
                _ => {}
            }
        };
        report.elapsed = started.elapsed();
        decoder.finish()?;
        ensure!(summary.reactions == report.reactions, "the summary counts other reactions");
        Ok(report)
    }
}
