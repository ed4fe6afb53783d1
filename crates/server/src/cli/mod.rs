//! The command line: one module for each command.

mod serve;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// A standalone LDAP directory server.
#[derive(Parser)]
#[command(name = "alder", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "\
Examples:
  alder serve --populate sample     Serve a small directory to try things on
  alder import export.ldif          Load another server's export
  alder help serve                  Read about one command";

#[derive(Subcommand)]
enum Command {
    Serve(serve::Serve),
}

impl Cli {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        match self.command {
            Command::Serve(command) => command.run(),
        }
    }
}
