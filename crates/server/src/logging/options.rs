//! How the logs look and where they go.

use std::path::{Path, PathBuf};
use std::{env, io};

use clap::{Args, ValueEnum};
use serde::Deserialize;
use tracing::level_filters::LevelFilter;

use crate::options::ConfigFile;

/// In place of a file's name.
const STANDARD_ERROR: &str = "stderr";

#[derive(Args, Debug, Default)]
pub struct LogOptions {
    /// How much to log [default: info]
    #[arg(long, value_name = "LEVEL", env = "ALDER_LOG_LEVEL", ignore_case = true)]
    pub(super) log_level: Option<LogLevel>,

    /// How lines look [default: journal if standard error is systemd's journal, and else text]
    #[arg(long, value_name = "FORMAT", env = "ALDER_LOG_FORMAT", ignore_case = true)]
    pub(super) log_format: Option<LogFormat>,

    /// Log each operation to this file, or to `stderr`
    #[arg(long, value_name = "FILE", env = "ALDER_ACCESS_LOG")]
    pub(super) access_log: Option<PathBuf>,

    /// Log each change to this file, or to `stderr`
    #[arg(long, value_name = "FILE", env = "ALDER_AUDIT_LOG")]
    pub(super) audit_log: Option<PathBuf>,

    /// Log slow searches to this file [default: stderr]
    #[arg(long, value_name = "FILE", env = "ALDER_SLOW_LOG")]
    pub(super) slow_log: Option<PathBuf>,
}

#[derive(Debug, Clone, Copy, Default, ValueEnum, Deserialize)]
#[serde(try_from = "String")]
pub enum LogLevel {
    Error,
    Warn,
    #[default]
    Info,
    Debug,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Deserialize)]
#[serde(try_from = "String")]
pub enum LogFormat {
    Text,
    Json,
    Journal,
}

impl LogOptions {
    pub fn or(self, file: &ConfigFile) -> Self {
        Self {
            log_level: self.log_level.or(file.log_level),
            log_format: self.log_format.or(file.log_format),
            access_log: self.access_log.or_else(|| file.access_log.clone()),
            audit_log: self.audit_log.or_else(|| file.audit_log.clone()),
            slow_log: self.slow_log.or_else(|| file.slow_log.clone()),
        }
    }
}

pub fn names_a_file(place: &Path) -> bool {
    place.as_os_str() != STANDARD_ERROR
}

impl LogLevel {
    pub(super) fn filter(self) -> LevelFilter {
        match self {
            Self::Error => LevelFilter::ERROR,
            Self::Warn => LevelFilter::WARN,
            Self::Info => LevelFilter::INFO,
            Self::Debug => LevelFilter::DEBUG,
        }
    }
}

impl LogFormat {
    /// Children inherit systemd's variable, so it counts only if it describes this very stream.
    pub(super) fn for_standard_error() -> Self {
        let own = rustix::fs::fstat(io::stderr()).map(|stream| format!("{}:{}", stream.st_dev, stream.st_ino));
        let is_journal = own.is_ok_and(|own| env::var("JOURNAL_STREAM").is_ok_and(|journal| journal == own));
        if is_journal { Self::Journal } else { Self::Text }
    }
}

/// In any case, as on the command line.
impl TryFrom<String> for LogLevel {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, &'static str> {
        Self::from_str(&text, true).map_err(|_| "expected `error`, `warn`, `info` or `debug`")
    }
}

impl TryFrom<String> for LogFormat {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, &'static str> {
        Self::from_str(&text, true).map_err(|_| "expected `text`, `json` or `journal`")
    }
}
