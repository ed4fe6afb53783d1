use std::io::{self, ErrorKind};
use std::process::ExitCode;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use alder_protocol::client::ClientError;
use alder_protocol::oid;
use anyhow::Context;
use clap::Args;
use jiff::SignedDuration;
use serde::Serialize;

use super::connect::ConnectArgs;
use super::counted;
use super::report::{self, Page};
use crate::status;

const PAUSE_BETWEEN_TRIES: Duration = Duration::from_millis(100);

const EXAMPLES: &str = "\
The exit status is 0 if the server answers, 1 if it is stopped or does not answer in time, and 2 on an error. \
Only the root DN gets the details; on the server's machine, that is root or the server's own user.

Examples:
  alder status --data-dir /var/lib/alder
  alder status --wait --timeout 60
  alder status --json -H ldaps://ldap.example.com";

/// Tell whether a server answers, and what it serves
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Status {
    /// How long the server may take to answer
    #[arg(long, value_name = "SECONDS", default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    timeout: u32,

    /// Keep trying until the timeout, for a server that is just being started
    #[arg(long)]
    wait: bool,

    /// Print the report as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    connection: ConnectArgs,
}

#[derive(Serialize)]
#[serde(tag = "state", rename_all = "kebab-case")]
enum Report {
    Serving {
        #[serde(flatten)]
        details: Option<status::Status>,
    },
    Stopped {
        reason: String,
    },
    Unresponsive {
        reason: String,
    },
}

impl Status {
    pub fn run(self) -> ExitCode {
        let json = self.json;
        report::exit_code(self.ask_in_time().and_then(|report| {
            report::print(&report, json, show)?;
            Ok(matches!(report, Report::Serving { .. }))
        }))
    }

    /// One limit covers the lookup, the connection, the handshake and the answer.
    fn ask_in_time(self) -> anyhow::Result<Report> {
        let (seconds, (sender, reports)) = (self.timeout, mpsc::channel());
        let deadline = Instant::now() + Duration::from_secs(seconds.into());
        thread::Builder::new().spawn(move || {
            loop {
                let report = ask(&self.connection);
                let tries_again = self.wait && matches!(report, Ok(Report::Stopped { .. }));
                if sender.send(report).is_err() || !tries_again {
                    return;
                }
                thread::sleep(PAUSE_BETWEEN_TRIES);
            }
        })?;
        let reason = format!("no answer within {seconds} s; the server may still be loading its data");
        let in_time =
            std::iter::from_fn(|| reports.recv_timeout(deadline.checked_duration_since(Instant::now())?).ok());
        in_time.last().unwrap_or(Ok(Report::Unresponsive { reason }))
    }
}

fn ask(connection: &ConnectArgs) -> anyhow::Result<Report> {
    let details = connection.connect_to_running().and_then(|mut client| match client.extended(oid::STATUS, None) {
        Ok(value) => value.map(|json| serde_json::from_slice(&json)).transpose().context("cannot read the report"),
        // A refusal, as when anonymous access is off, is an answer too.
        Err(ClientError::Ldap(_)) => Ok(None),
        Err(cause) => Err(cause.into()),
    });
    match details {
        Ok(details) => Ok(Report::Serving { details }),
        Err(cause) => match transport_fault(&cause) {
            Some(ErrorKind::ConnectionRefused | ErrorKind::ConnectionReset | ErrorKind::UnexpectedEof) => {
                Ok(Report::Stopped { reason: format!("{cause:#}") })
            }
            Some(ErrorKind::TimedOut | ErrorKind::HostUnreachable | ErrorKind::NetworkUnreachable) => {
                Ok(Report::Unresponsive { reason: format!("{cause:#}") })
            }
            _ => Err(cause),
        },
    }
}

fn transport_fault(cause: &anyhow::Error) -> Option<ErrorKind> {
    match cause.downcast_ref() {
        Some(ClientError::Io(cause)) => Some(cause.kind()),
        _ => cause.downcast_ref().map(io::Error::kind),
    }
}

fn show(report: &Report, page: &mut Page) {
    match report {
        Report::Serving { details: Some(details) } => show_details(details, page),
        Report::Serving { details: None } => page.line(0, "Serving."),
        Report::Stopped { reason } => page.line(0, format!("Stopped: {reason}")),
        Report::Unresponsive { reason } => page.line(0, format!("Unresponsive: {reason}")),
    }
}

fn show_details(status: &status::Status, page: &mut Page) {
    let uptime = SignedDuration::from_secs(status.uptime_seconds.try_into().unwrap_or(i64::MAX));
    page.line(0, format!("Serving for {uptime:#}: Alder {}, process {}.", status.version, status.pid));
    let mut fact = |name: &str, value: &str| page.line(1, format!("{name:<13}{value}"));
    status.listeners.iter().for_each(|url| fact("listener", url));
    for suffix in &status.suffixes {
        let entries = counted(suffix.entries.try_into().unwrap_or(usize::MAX), "entry", "entries");
        fact("suffix", &format!("{}, {entries}", suffix.dn));
    }
    fact("commit", &status.commit.to_string());
    if let Some(certificate) = &status.certificate {
        fact("certificate", &format!("{}, valid until {}", certificate.subject, certificate.expiry()));
        if let Err(fault) = certificate.check_dates() {
            fact("warning", &format!("the certificate {fault}"));
        }
    }
    if let Some(fault) = &status.certificate_reload_fault {
        fact("warning", &format!("the old certificate stays in use: {fault}"));
    }
}
