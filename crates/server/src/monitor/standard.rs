//! The metrics that every server has. None holds a name or a value from a suffix.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::{fmt, fs};

use alder_directory::Directory;
use alder_directory::monitor::{ACTIVITY, Figures};

use super::Metrics;
use crate::logging;

pub fn write(metrics: &mut Metrics, directory: &Directory, data_dir: &Path) -> fmt::Result {
    let version = [("version", env!("CARGO_PKG_VERSION"))];
    metrics.gauges("build_info", "The version of the server.", [(version, 1_u64)])?;
    let figures = ACTIVITY.figures();
    of_clients(metrics, &figures)?;
    of_directory(metrics, directory, &figures)?;
    of_machine(metrics, data_dir)?;
    let dropped = logging::dropped_lines().map(|(log, count)| ([("log", log)], count));
    metrics.counters("log_lines_dropped", "Lines that found no room or could not be written.", dropped)
}

fn of_clients(metrics: &mut Metrics, figures: &Figures) -> fmt::Result {
    let results = figures.operations.iter().flat_map(|own| {
        own.results.iter().map(|(result, count)| {
            let result = result.map_or_else(|| "unanswered".to_owned(), |code| code.to_string());
            ([("op", own.operation.name().to_owned()), ("result", result)], *count)
        })
    });
    let under_way = figures.begun.saturating_sub(figures.completed());
    metrics.gauge("start_time_seconds", "When the server started, in Unix time.", figures.started.as_second())?;
    metrics.counters("operations", "Operations that have ended, by result code or HTTP status.", results)?;
    metrics.durations("operation_duration_seconds", "From start to result.", &figures.operations)?;
    metrics.gauge("operations_in_progress", "Operations under way, change feeds included.", under_way)?;
    metrics.gauge("open_connections", "LDAP connections that are open.", figures.connections)?;
    metrics.counter("connections", "LDAP connections that were accepted.", figures.total_connections)?;
    metrics.counter("sent_entries", "Entries in search results.", figures.entries_sent)?;
    metrics.counter("sent_bytes", "Bytes of LDAP responses.", figures.bytes_sent)
}

fn of_directory(metrics: &mut Metrics, directory: &Directory, figures: &Figures) -> fmt::Result {
    let snapshot = directory.snapshot();
    let failures = snapshot.state().chain().failures().map(|(plugin, count)| ([("plugin", plugin)], count));
    metrics.gauge("entries", "Entries, the server's own included.", snapshot.data().entry_count())?;
    metrics.counter("commits", "The number of the last commit.", snapshot.data().head().commit)?;
    metrics.counter("commit_failures", "Batches of writes that were not made durable.", figures.commit_failures)?;
    metrics.counters("plugin_failures", "Pieces of a plugin's work that failed.", failures)
}

fn of_machine(metrics: &mut Metrics, data_dir: &Path) -> fmt::Result {
    metrics.gauge("disk_used_bytes", "What the data directory takes.", size_of_folder(data_dir))?;
    if let Ok(disk) = rustix::fs::statvfs(data_dir) {
        let free = disk.f_bavail.saturating_mul(disk.f_frsize);
        metrics.gauge("disk_free_bytes", "What is left on the data directory's file system.", free)?;
    }
    resident_bytes().map_or(Ok(()), |bytes| metrics.gauge("resident_memory_bytes", "Memory in use.", bytes))
}

/// Links are not followed, and a file that has just gone counts for nothing.
fn size_of_folder(folder: &Path) -> u64 {
    const BLOCK_BYTES: u64 = 512;
    let size = |entry: fs::DirEntry| match entry.metadata() {
        Ok(metadata) if metadata.is_dir() => size_of_folder(&entry.path()),
        other => other.map_or(0, |metadata| metadata.blocks() * BLOCK_BYTES),
    };
    fs::read_dir(folder).into_iter().flatten().flatten().map(size).sum()
}

fn resident_bytes() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let size = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    Some(size.trim().strip_suffix(" kB")?.parse::<u64>().ok()? << 10)
}
