//! The logs, the metrics, the probes and `cn=monitor`.

mod access_log;
mod audit_log;
mod console;
mod files;
mod metrics;
mod monitor_entry;
mod secrecy;

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::support::{Daemon, PATIENCE, eventually};

const CONFIG: &str = "cn=config";
const ACCESS_SWITCH: &str = "nsslapd-accesslog-logging-enabled";
const AUDIT_SWITCH: &str = "nsslapd-auditlog-logging-enabled";

/// The base entries, served with HTTP and these flags.
fn serving(flags: &[&str]) -> Daemon {
    let mut daemon = Daemon::with_base();
    daemon.stop();
    daemon.serve_with(daemon.serve_command().args(["--listen", "http://127.0.0.1:0"]).args(flags));
    daemon
}

/// Each log goes to a file of its name, as JSON.
fn with_json_logs() -> Daemon {
    serving(&["--log-format=json", "--access-log=access", "--audit-log=audit", "--slow-log=slow"])
}

fn text_of(daemon: &Daemon, file: &str) -> String {
    fs::read_to_string(daemon.folder().join(file)).unwrap_or_default()
}

fn lines_of(daemon: &Daemon, file: &str) -> Vec<Value> {
    let text = text_of(daemon, file);
    let whole = text.split_inclusive('\n').filter(|line| line.ends_with('\n'));
    whole.map(|line| serde_json::from_str(line).unwrap_or_else(|cause| panic!("{cause}: {line}"))).collect()
}

/// Waits for a line with these fields, and returns it.
#[track_caller]
fn line_with(daemon: &Daemon, file: &str, fields: Value) -> Value {
    let matches = |line: &Value| fields.as_object().unwrap().iter().all(|(name, value)| line[name] == *value);
    let line = eventually(|| lines_of(daemon, file).into_iter().find(matches));
    line.unwrap_or_else(|| panic!("no line has {fields}:\n{}", text_of(daemon, file)))
}

/// The address of a listener, also from a log in JSON.
fn url_of(log: &str, scheme: &str) -> String {
    let rest = log.split_once(&format!("listening on {scheme}://")).unwrap().1;
    format!("{scheme}://{}", rest.split(['"', '\n']).next().unwrap())
}

/// The status and the body.
pub fn get(url: &str, path: &str) -> (u16, String) {
    let (mut stream, mut answer) = (TcpStream::connect(url.strip_prefix("http://").unwrap()).unwrap(), String::new());
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes()).unwrap();
    stream.read_to_string(&mut answer).unwrap();
    (answer.split(' ').nth(1).unwrap().parse().unwrap(), answer.split_once("\r\n\r\n").unwrap().1.to_owned())
}

/// `series` is a name with its labels.
#[track_caller]
pub fn metric(url: &str, series: &str) -> f64 {
    let (_, text) = get(url, "/metrics");
    let value = text.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' '));
    value.unwrap_or_else(|| panic!("no {series} in:\n{text}")).parse().unwrap()
}
