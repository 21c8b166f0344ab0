//! The `lockstep` command. Each subcommand is one file: its flags, its help and its work.

mod bench;
mod check;
mod completions;
mod convert;
mod copy;
mod examples;
mod explain;
mod export;
mod input;
mod inputs_read;
mod junit;
mod output;
mod program;
mod progress;
mod remote;
mod replay;
mod report;
mod reproduce;
mod run;
mod serve;
mod simulator;
mod stop;
mod suites;
mod summary;
mod test;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::stop::Done;

/// Run, test, prove and serve Esterel programs.
#[derive(Parser)]
#[command(
    name = "lockstep",
    version,
    max_term_width = 100,
    after_help = "\
Example:
  lockstep examples --write demo
  echo '; A; B; R;' | lockstep run demo/abro.strl

Exit status: 0 done; 1 the program, a reaction or an expectation is wrong; 2 wrong usage."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Run),
    Test(test::Test),
    Replay(replay::Replay),
    Check(check::Check),
    Explain(explain::Explain),
    Bench(bench::Bench),
    Export(export::Export),
    Convert(convert::Convert),
    Reproduce(reproduce::Reproduce),
    Serve(serve::Serve),
    Copy(copy::Copy),
    Examples(examples::Examples),
    Completions(completions::Completions),
}

impl Command {
    fn execute(self) -> Done {
        match self {
            Command::Run(command) => command.execute(),
            Command::Test(command) => command.execute(),
            Command::Replay(command) => command.execute(),
            Command::Check(command) => command.execute(),
            Command::Explain(command) => command.execute(),
            Command::Bench(command) => command.execute(),
            Command::Export(command) => command.execute(),
            Command::Convert(command) => command.execute(),
            Command::Reproduce(command) => command.execute(),
            Command::Serve(command) => command.execute(),
            Command::Copy(command) => command.execute(),
            Command::Examples(command) => command.execute(),
            Command::Completions(command) => command.execute(),
        }
    }
}

fn main() -> ExitCode {
    Cli::parse().command.execute().map_or_else(stop::Stop::exit, |()| ExitCode::SUCCESS)
}
