//! What the server has been doing, and how its cluster is, for whoever may read `cn=monitor`.

use std::time::Duration;

use alder_cluster::{MemberStatus, Role, Status};
use alder_directory::monitor::{ACTIVITY, MONITOR, OperationFigures};
use alder_directory::{Requester, State};
use askama::Template;
use http::StatusCode;
use jiff::Timestamp;

use crate::reading::Seen;
use crate::reply::{Outcome, Problem, Reply};
use crate::visit::Visit;
use crate::words::{Sentence, counted, grouped};

/// The right to read this attribute opens the page.
const KEY: &str = "opsCompleted";
const COUNTS: [(&str, &str); 3] =
    [("Open connections", "currentConnections"), ("Operations", KEY), ("Entries sent", "entriesSent")];

#[derive(Template)]
#[template(path = "status.html")]
struct StatusPage {
    version: String,
    /// Each with its label and its figure.
    tiles: Vec<(&'static str, String)>,
    operations: Vec<Line>,
    cluster: Option<Cluster>,
}

struct Line {
    name: &'static str,
    count: String,
    failures: String,
    median: String,
    slow: String,
}

struct Cluster {
    summary: Sentence,
    nodes: Vec<NodeLine>,
}

struct NodeLine {
    address: String,
    is_own: bool,
    role: &'static str,
    state: &'static str,
    tone: &'static str,
    problem: Option<Sentence>,
    lag: String,
    version: String,
}

/// Whether the navigation offers the page.
pub fn is_open_to(requester: &Requester, state: State) -> bool {
    let monitor = state.parse_dn(MONITOR).ok().and_then(|dn| state.find(&dn));
    let key = state.schema().describe(KEY).ok();
    monitor.zip(key).is_some_and(|(monitor, key)| state.evaluator(requester).on(monitor).may_read(&key))
}

pub fn show(visit: &Visit) -> Outcome {
    let monitor = visit.read(&visit.state().parse_dn(MONITOR)?, &["*", "+"])?;
    let monitor = monitor.filter(|monitor| monitor.attribute(KEY).is_some());
    let refusal = || Problem::new(StatusCode::FORBIDDEN, "the status is only for those who may read `cn=monitor`");
    let (monitor, figures) = (monitor.ok_or_else(refusal)?, ACTIVITY.figures());
    let age = monitor.attribute("startTime").map(|_| Timestamp::now().duration_since(figures.started).unsigned_abs());
    let counts = COUNTS.into_iter().filter_map(|(label, name)| Some((label, count_in(&monitor, name)?)));
    let page = StatusPage {
        version: monitor.texts("version").next().unwrap_or("This server").replace('/', " "),
        tiles: age.map(|age| ("Running for", roughly(age))).into_iter().chain(counts).collect(),
        operations: figures.operations.iter().filter(|kind| kind.count() > 0).map(Line::of).collect(),
        cluster: visit.host.cluster().map(|(own, status)| Cluster::of(&own, status.as_ref())),
    };
    Reply::page("Status", &page)
}

fn count_in(monitor: &Seen, attribute: &str) -> Option<String> {
    monitor.texts(attribute).next()?.parse().ok().map(grouped)
}

impl Line {
    fn of(figures: &OperationFigures) -> Self {
        let quantile = |share| figures.quantile(share).map(latency).unwrap_or_default();
        Self {
            name: figures.operation.name(),
            count: grouped(figures.count() as usize),
            failures: grouped(figures.failures() as usize),
            median: quantile(0.5),
            slow: quantile(0.99),
        }
    }
}

impl Cluster {
    fn of(own: &str, status: Option<&Status>) -> Self {
        let Some(status) = status else {
            return Self { summary: Sentence::new("the nodes did not all answer in time"), nodes: Vec::new() };
        };
        let nodes = counted(status.members.len(), "node", "nodes");
        let summary = match status.leader() {
            Some(_) => format!("{nodes}, with a leader in term {}", status.term),
            None => format!("{nodes}, with no leader, so nothing can be written"),
        };
        let nodes = status.members.iter().map(|member| NodeLine::of(member, own, status)).collect();
        Self { summary: Sentence::new(summary), nodes }
    }
}

impl NodeLine {
    fn of(member: &MemberStatus, own: &str, status: &Status) -> Self {
        let report = member.report.as_ref();
        let (state, tone, problem) = match report.map(|report| report.problem.as_ref()) {
            Ok(None) => ("ready", "good", None),
            Ok(problem) => ("not ready", "warn", problem),
            Err(cause) => ("unreachable", "bad", Some(cause)),
        };
        Self {
            address: member.address.clone(),
            is_own: member.address == own,
            role: if member.role == Role::ReadReplica { "read replica" } else { member.role.name() },
            state,
            tone,
            problem: problem.map(Sentence::new),
            lag: report.map(|report| grouped(status.lag(report) as usize)).unwrap_or_default(),
            version: report.map(|report| report.version.clone()).unwrap_or_default(),
        }
    }
}

fn latency(time: Duration) -> String {
    match time.as_micros() {
        micros @ ..1000 => format!("{micros} µs"),
        1000..9950 => format!("{:.1} ms", time.as_secs_f64() * 1e3),
        9950..999_500 => format!("{:.0} ms", time.as_secs_f64() * 1e3),
        _ => format!("{:.1} s", time.as_secs_f64()),
    }
}

fn roughly(time: Duration) -> String {
    match time.as_secs() as usize {
        seconds @ ..60 => counted(seconds, "second", "seconds"),
        seconds @ 60..7200 => counted(seconds / 60, "minute", "minutes"),
        seconds @ 7200..172_800 => counted(seconds / 3600, "hour", "hours"),
        seconds => counted(seconds / 86_400, "day", "days"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_take_the_unit_that_suits_them() {
        let latencies = [37, 1500, 9990, 250_000, 999_900].map(|micros| latency(Duration::from_micros(micros)));
        assert_eq!(latencies, ["37 µs", "1.5 ms", "10 ms", "250 ms", "1.0 s"]);
        let ages = [1, 150, 7200, 200_000].map(|seconds| roughly(Duration::from_secs(seconds)));
        assert_eq!(ages, ["1 second", "2 minutes", "2 hours", "2 days"]);
    }
}
