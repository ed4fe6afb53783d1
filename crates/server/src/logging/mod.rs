//! The four logs. All are `tracing` events, told apart by their target; each becomes a line, and waits in a queue.

mod line;
mod options;
mod output;
mod queue;

use std::cell::Cell;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use alder_directory::config::LogSettings;
use anyhow::Context as _;
use line::Style;
pub use options::{LogFormat, LogLevel, LogOptions, names_a_file};
use output::Output;
use queue::Queue;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::Context;
use tracing_subscriber::prelude::*;

pub const ACCESS: &str = "access";
pub const AUDIT: &str = "audit";
pub const SLOW: &str = "slow";
/// It takes every other target.
const ERROR: &str = "error";
/// What a thread keeps of the memory that its longest line took.
const RESTING_BYTES: usize = 16 << 10;

static LOGS: OnceLock<Logs> = OnceLock::new();

struct Logs {
    error: Log,
    access: Log,
    audit: Log,
    slow: Log,
}

struct Log {
    name: &'static str,
    is_asked_for: bool,
    style: Style,
    queue: Arc<Queue>,
    dropped: Arc<AtomicU64>,
}

/// Flushes the logs when it is dropped, so that they come before the program's last words.
pub struct Flush;

/// For a command: the log goes straight to standard error.
pub fn start(level: LogLevel) {
    let lines = tracing_subscriber::fmt::layer().with_writer(io::stderr).with_target(false);
    let lines = lines.with_ansi(io::stderr().is_terminal()).log_internal_errors(false);
    let _ = tracing_subscriber::registry().with(lines).with(targets(level)).try_init();
}

/// For the server, which must never wait for a log.
pub fn start_queued(options: &LogOptions) -> anyhow::Result<Flush> {
    let format = options.log_format.unwrap_or_else(LogFormat::for_standard_error);
    let open = |name, place: Option<&Path>| {
        let (file, dropped) = (place.filter(|place| names_a_file(place)), Arc::<AtomicU64>::default());
        let context = || format!("cannot open the {name} log `{}`", file.unwrap_or(Path::new("")).display());
        let queue = Queue::start(name, Output::open(file).with_context(context)?, Arc::clone(&dropped))?;
        let style = match format {
            LogFormat::Json => Style::Json,
            LogFormat::Journal if file.is_none() => Style::Journal,
            _ => Style::Text { has_colour: file.is_none() && io::stderr().is_terminal() },
        };
        anyhow::Ok(Log { name, is_asked_for: place.is_some(), style, queue, dropped })
    };
    let logs = Logs {
        error: open(ERROR, None)?,
        access: open(ACCESS, options.access_log.as_deref())?,
        audit: open(AUDIT, options.audit_log.as_deref())?,
        slow: open(SLOW, options.slow_log.as_deref())?,
    };
    let targets = targets(options.log_level.unwrap_or_default());
    tracing_subscriber::registry().with(LOGS.get_or_init(|| logs)).with(targets).try_init()?;
    Ok(Flush)
}

fn targets(level: LogLevel) -> Targets {
    // `ldap3_proto` logs raw requests, with their passwords.
    let targets = Targets::new().with_default(level.filter()).with_target("ldap3_proto", LevelFilter::OFF);
    // `openraft` reports each heartbeat that fails; the cluster tells in its own words what has changed.
    let is_debug = level.filter() >= LevelFilter::DEBUG;
    let targets = targets.with_target("openraft", if is_debug { LevelFilter::INFO } else { LevelFilter::OFF });
    // `cn=config` alone decides whether these are logged.
    targets.with_targets(["acl", ACCESS, AUDIT, SLOW].map(|target| (target, LevelFilter::INFO)))
}

pub fn logs_access(settings: &LogSettings) -> bool {
    LOGS.get().is_some_and(|logs| settings.access.unwrap_or(logs.access.is_asked_for))
}

pub fn logs_changes(settings: &LogSettings) -> bool {
    LOGS.get().is_some_and(|logs| settings.audit.unwrap_or(logs.audit.is_asked_for))
}

pub fn warn_of_unused_places(settings: &LogSettings) {
    let Some(logs) = LOGS.get() else { return };
    for (Log { name, is_asked_for, .. }, switch) in [(&logs.access, settings.access), (&logs.audit, settings.audit)] {
        if *is_asked_for && switch == Some(false) {
            tracing::warn!("the {name} log stays empty while cn=config has `nsslapd-{name}log-logging-enabled: off`");
        }
    }
}

/// By log, how many lines found no room or could not be written.
pub fn dropped_lines() -> impl Iterator<Item = (&'static str, u64)> {
    all().map(|log| (log.name, log.dropped.load(Ordering::Relaxed)))
}

/// Waits until what has been logged is written, unless its reader has stopped reading.
pub fn flush() {
    all().for_each(|log| log.queue.flush());
}

/// The error log is the last, since it hears of the others' troubles.
fn all() -> impl Iterator<Item = &'static Log> {
    LOGS.get().into_iter().flat_map(|logs| [&logs.audit, &logs.access, &logs.slow, &logs.error])
}

impl Drop for Flush {
    fn drop(&mut self) {
        flush();
    }
}

impl<S: Subscriber> Layer<S> for &'static Logs {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        thread_local!(static SPARE: Cell<String> = const { Cell::new(String::new()) });
        let log = match event.metadata().target() {
            ACCESS => &self.access,
            AUDIT => &self.audit,
            SLOW => &self.slow,
            _ => &self.error,
        };
        let mut text = SPARE.try_with(Cell::take).unwrap_or_default();
        line::write(&mut text, event, log.name, log.style);
        log.queue.push(&text);
        text.clear();
        text.shrink_to(RESTING_BYTES);
        let _ = SPARE.try_with(|spare| spare.set(text));
    }
}
