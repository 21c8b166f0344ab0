//! `lockstep convert`: traces from one format to another, without running them.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use lockstep_kernel::SignalId;
use lockstep_trace::{Format, Instant, Interface, Item, Writer};

use crate::input::{InputArgs, place};
use crate::output::{OutputArgs, Sink};
use crate::program::ProgramArgs;
use crate::stop::{Done, Stop};

/// Write traces in another format, with the results that they state
#[derive(Args)]
#[command(after_help = "Examples:
  lockstep convert abro.strl log.csv --output log.packed
  lockstep convert abro.strl abro.eso --format diagram")]
pub struct Convert {
    #[command(flatten)]
    program: ProgramArgs,
    /// A file of traces [default: standard input]
    #[arg(default_value = "-", hide_default_value = true)]
    trace: PathBuf,
    #[command(flatten)]
    output: OutputArgs,
    /// Leave the stated results out
    #[arg(long)]
    inputs_only: bool,
    #[command(flatten)]
    input: InputArgs,
}

/// What an instant says of the outputs. No conversion may make it say more.
#[derive(Clone, PartialEq)]
enum Stated {
    Nothing,
    AllBut(Arc<[SignalId]>),
    All,
}

impl Stated {
    fn by(instant: &Instant) -> Stated {
        match (&instant.result, &instant.unstated) {
            (None, _) => Stated::Nothing,
            (Some(_), Some(unstated)) => Stated::AllBut(unstated.clone()),
            (Some(_), None) => Stated::All,
        }
    }

    fn narrow(&self, interface: &Interface) -> Interface {
        let outputs = interface.outputs().iter().filter(|port| match self {
            Stated::Nothing => false,
            Stated::AllBut(unstated) => !unstated.contains(&port.id),
            Stated::All => true,
        });
        Interface::from_ports(interface.inputs().to_vec(), outputs.cloned().collect())
    }
}

impl Convert {
    pub fn execute(self) -> Done {
        let interface = Interface::of(&self.program.lower()?);
        let format = self.output.format();
        let has_columns =
            matches!(format, Format::Csv | Format::Tsv | Format::Vcd | Format::Diagram);
        let results = !self.inputs_only && format != Format::Esi;
        let mut file = self.input.open(&self.trace, &interface, results, drop)?;
        let name = file.name.clone();

        // The first instant decides which outputs get a column, so the traces before it wait.
        let (mut waiting, mut first) = (Vec::new(), None);
        while first.is_none() {
            match file.read()? {
                Some(Item::Trace(name)) => waiting.push(name),
                Some(Item::Instant(instant)) => first = Some(instant.clone()),
                None => break,
            }
        }
        let stated = first.as_ref().map_or(Stated::All, Stated::by);
        let shown = if has_columns { stated.narrow(&interface) } else { interface.clone() };
        let mut writer = self.output.writer(&shown)?;
        let write = |writer: &mut Writer<Sink>, instant: &Instant| {
            let lacking = match Stated::by(instant) {
                now if has_columns && now != stated => "results for only some instants",
                Stated::AllBut(_) if !has_columns => "results for only some outputs",
                _ => return Ok(writer.instant(&instant.inputs, instant.result.as_ref())?),
            };
            Err(Stop::Wrong(format!(
                "{}: the {format} format cannot hold {lacking}; --inputs-only leaves them out",
                place(&name, instant.line)
            )))
        };
        waiting.iter().try_for_each(|name| writer.trace(name.as_deref()))?;
        first.map_or(Ok(()), |first| write(&mut writer, &first))?;
        while let Some(item) = file.read()? {
            match item {
                Item::Trace(name) => writer.trace(name.as_deref())?,
                Item::Instant(instant) => write(&mut writer, instant)?,
            }
        }
        writer.finish()?.finish()
    }
}
