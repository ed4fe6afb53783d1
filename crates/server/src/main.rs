//! The `alder` program: the server and its commands.

mod administration;
mod admission;
mod api;
mod certificate;
mod cli;
mod cluster;
mod cluster_options;
mod file_size_limit;
mod http;
mod listen;
mod logging;
mod memory;
mod monitor;
mod options;
mod populate;
mod schema_watch;
mod server;
mod session;
mod status;
mod systemd;
mod tls;

use std::process::ExitCode;

use clap::Parser;
use rustix::fs::Mode;

fn main() -> ExitCode {
    // Whatever this program writes may hold password hashes or keys.
    rustix::process::umask(Mode::RWXG | Mode::RWXO);
    let run = |command: cli::Cli| file_size_limit::survive().map_err(Into::into).and_then(|()| command.run());
    run(cli::Cli::parse()).unwrap_or_else(|cause| {
        eprintln!("alder: {cause:#}");
        ExitCode::FAILURE
    })
}
