//! Replay: traces stream in, run as lanes, and stream out.
//!
//! Each replay has a thread of its own at low priority, on which reading, running and writing are
//! plain blocking code. `pipe` joins it to the request, with back-pressure both ways.

mod document;
mod jobs;
mod output;
mod pipe;
mod runner;
mod source;
mod summary;
mod worker;

use bytes::Bytes;
use futures_util::Stream;

pub(crate) use self::document::TraceInstant;
use self::output::Printer;
pub(crate) use self::output::{TraceError, TraceReaction};
pub use self::pipe::{Replay, Replayed};
use self::runner::Runner;
use self::source::Source;
pub(crate) use self::source::encoding;
use crate::metrics::Path;
use crate::model::ReplayOptions;
use crate::work::in_background;
use crate::{Call, Problem, Service};

impl Service {
    /// `input` may be cut anywhere. Dropping the result cancels the work.
    pub async fn replay(
        &self,
        mut call: Call,
        program: &str,
        options: ReplayOptions,
        input: impl Stream<Item = Result<Bytes, Problem>> + Send + 'static,
    ) -> Result<Replay, Problem> {
        let program = self.current_program(program).await?;
        let source = Source::new(&options, options.output.is_none())?;
        let start = self.start_state(&program, options.start).await?;
        let slot = self.workers.bulk_slot()?;
        let (mut outlet, replay) = pipe::outlet(&self.settings);
        let inlet = pipe::inlet(input, &self.settings);
        outlet.relieve(&inlet);
        let (service, cancel) = (self.clone(), replay.cancel());
        let work = move || {
            let _slot = slot;
            let plan =
                runner::Plan { start, validate: options.validate, coverage: options.coverage };
            call.starts_on([&program]);
            let mut runner = Runner::new(&service, &program, Path::Replay, plan, cancel)?;
            let interface = program.interface();
            let mut printer = options.output.map(|format| Printer::new(outlet, interface, format));
            let warnings = source.read(inlet, interface, |batch| {
                call.has_arrived();
                let results = runner.run(&batch)?;
                call.has_evaluated();
                match &mut printer {
                    Some(printer) => printer.print(batch, results),
                    None => Ok(Some(results)),
                }
                .map(|spent| runner.recycle(spent))
            })?;
            printer.map(Printer::finish).transpose()?;
            Ok(runner.finish().into_summary(&program, warnings))
        };
        Ok(replay.ending_with(in_background(work)))
    }
}
