use std::io::{self, IsTerminal};

use clap::ValueEnum;
use serde::Deserialize;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

#[derive(Debug, Clone, Copy, Default, ValueEnum, Deserialize)]
#[serde(try_from = "String")]
pub enum LogLevel {
    Error,
    Warn,
    #[default]
    Info,
    Debug,
}

/// In any case, as on the command line.
impl TryFrom<String> for LogLevel {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, &'static str> {
        Self::from_str(&text, true).map_err(|_| "expected `error`, `warn`, `info` or `debug`")
    }
}

/// Sends the log to standard error.
pub fn start(level: LogLevel) {
    let level = match level {
        LogLevel::Error => LevelFilter::ERROR,
        LogLevel::Warn => LevelFilter::WARN,
        LogLevel::Info => LevelFilter::INFO,
        LogLevel::Debug => LevelFilter::DEBUG,
    };
    // `ldap3_proto` logs raw requests, with their passwords.
    let targets = Targets::new().with_default(level).with_target("ldap3_proto", LevelFilter::OFF);
    // `nsslapd-errorlog-level` alone decides whether access decisions are logged.
    let targets = targets.with_target("acl", LevelFilter::INFO);
    let lines = tracing_subscriber::fmt::layer().with_writer(io::stderr).with_target(false);
    let lines = lines.with_ansi(io::stderr().is_terminal()).log_internal_errors(false);
    let _ = tracing_subscriber::registry().with(lines).with(targets).try_init();
}
