//! `lockstep-load`: puts a running service under load.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use clap::Parser;
use lockstep_load::{Load, Plan, Report, Subject, Target};

/// Put a Lockstep service under load, and check every reply against the engine
///
/// It makes sessions of its own, and deletes them at the end. The exit status is 1 if a reply was
/// wrong or a request was lost.
#[derive(Parser)]
#[command(after_help = "Examples:
  lockstep-load examples/abro.strl --connections 256
  lockstep-load examples/abro.strl --protocol grpc --connections 4 --batch 10000
  lockstep-load examples/abro.strl --rate 5000 --duration 1m --json")]
struct Arguments {
    /// Esterel source
    program: PathBuf,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    plan: Plan,
    /// How long to measure
    #[arg(long, default_value = "10s", value_parser = duration)]
    duration: Duration,
    /// How long to run before measuring
    #[arg(long, default_value = "1s", value_parser = duration)]
    warm_up: Duration,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

fn duration(text: &str) -> Result<Duration> {
    match humantime::parse_duration(text)? {
        duration if duration > Duration::from_secs(7 * 24 * 3600) => bail!("the most is a week"),
        duration => Ok(duration),
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    match run(Arguments::parse()).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

async fn run(arguments: Arguments) -> Result<()> {
    let subject = Arc::new(Subject::read(&arguments.program)?);
    let mut load = Load::prepare(&arguments.target, &subject, &arguments.plan).await?;
    let measured = tokio::select! {
        measured = measure(&mut load, &arguments) => measured,
        _ = tokio::signal::ctrl_c() => Err(anyhow::anyhow!("interrupted")),
    };
    let finished = load.finish().await;
    let report = measured?;
    match arguments.json {
        true => println!("{}", report.to_json()),
        false => println!("{report}"),
    }
    report.ensure_right().and(finished)
}

async fn measure(load: &mut Load, arguments: &Arguments) -> Result<Report> {
    load.run(arguments.warm_up).await?.ensure_right()?;
    load.run(arguments.duration).await
}
