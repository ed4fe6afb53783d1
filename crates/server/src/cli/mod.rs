//! The command line: one module for each command.

mod access;
mod backup;
mod cluster;
mod config;
mod connect;
mod data_dir;
mod delegation;
mod diff;
mod doctor;
mod effects;
mod export;
mod first_start;
mod generate;
mod history;
mod import;
mod input;
mod migrate;
mod output;
mod passwd;
mod preview;
mod report;
mod root_password;
mod serve;
mod status;
mod undo;
mod welcome;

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
    Status(status::Status),
    Import(import::Import),
    Export(export::Export),
    Backup(backup::Backup),
    Restore(backup::Restore),
    Verify(backup::Verify),
    History(history::History),
    Undo(undo::Undo),
    Passwd(passwd::Passwd),
    Migrate(migrate::Migrate),
    Diff(diff::Diff),
    Config(config::Config),
    Cluster(cluster::Cluster),
    Explain(access::Explain),
    WhoCan(access::WhoCan),
    Aci(access::Aci),
    Permission(delegation::Permission),
    Privilege(delegation::Privilege),
    Role(delegation::Role),
    Preview(preview::Preview),
    Doctor(doctor::Doctor),
    Generate(generate::Generate),
}

impl Cli {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        match self.command {
            Command::Serve(command) => command.run(),
            Command::Status(command) => Ok(command.run()),
            Command::Import(command) => command.run(),
            Command::Export(command) => command.run(),
            Command::Backup(command) => command.run(),
            Command::Restore(command) => command.run(),
            Command::Verify(command) => Ok(command.run()),
            Command::History(command) => Ok(command.run()),
            Command::Undo(command) => Ok(command.run()),
            Command::Passwd(command) => command.run(),
            Command::Migrate(command) => command.run(),
            Command::Diff(command) => Ok(command.run()),
            Command::Config(command) => command.run(),
            Command::Cluster(command) => Ok(command.run()),
            Command::Explain(command) => Ok(command.run()),
            Command::WhoCan(command) => Ok(command.run()),
            Command::Aci(command) => Ok(command.run()),
            Command::Permission(command) => command.run(),
            Command::Privilege(command) => command.run(),
            Command::Role(command) => command.run(),
            Command::Preview(command) => Ok(command.run()),
            Command::Doctor(command) => Ok(command.run()),
            Command::Generate(command) => command.run(),
        }
    }
}

/// Such as "1 entry" or "3 entries".
fn counted(count: usize, one: &str, several: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { several })
}
