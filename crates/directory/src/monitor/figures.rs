//! The counts at one moment. All run from the start of the process.

use std::time::Duration;

use alder_model::ResultCode;
use jiff::Timestamp;

use super::Operation;

macro_rules! microseconds {
    ($($count:literal)*) => { [$(Duration::from_micros($count)),*] };
}

/// The upper ends of the buckets for durations. One more takes the rest.
pub(super) const BOUNDS: [Duration; 18] = microseconds![
    25 50 100 250 500 1_000 2_500 5_000 10_000 25_000 50_000 100_000 250_000 500_000 1_000_000 2_500_000 5_000_000 10_000_000
];

#[derive(Debug, Clone)]
pub struct Figures {
    pub started: Timestamp,
    /// LDAP connections that are open.
    pub connections: u64,
    pub total_connections: u64,
    /// Operations, whether they have ended or not.
    pub begun: u64,
    pub entries_sent: u64,
    /// Over LDAP, before TLS.
    pub bytes_sent: u64,
    /// Batches of writes that the store did not take.
    pub commit_failures: u64,
    /// Those that have ended, of every kind.
    pub operations: Vec<OperationFigures>,
}

#[derive(Debug, Clone)]
pub struct OperationFigures {
    pub operation: Operation,
    /// Each result code or HTTP status that has occurred, and how often. `None` stands for no answer.
    pub results: Vec<(Option<u16>, u64)>,
    /// Of all together.
    pub time: Duration,
    pub(super) buckets: [u64; BOUNDS.len() + 1],
}

impl Figures {
    pub fn completed(&self) -> u64 {
        self.operations.iter().map(OperationFigures::count).sum()
    }
}

impl OperationFigures {
    pub fn count(&self) -> u64 {
        self.buckets.iter().sum()
    }

    /// How many were refused.
    pub fn failures(&self) -> u64 {
        use ResultCode::{CompareFalse, CompareTrue, NoOperation, Referral, SaslBindInProgress, Success};
        let harmless = [Success, CompareFalse, CompareTrue, Referral, SaslBindInProgress, NoOperation];
        let is_failure = |result: u16| match self.operation {
            Operation::Http => result >= 400,
            _ => !harmless.map(ResultCode::number).contains(&result),
        };
        self.results.iter().filter(|(result, _)| result.is_some_and(is_failure)).map(|(_, count)| count).sum()
    }

    /// The upper end of each bucket in seconds, with how many fell into it.
    pub fn buckets(&self) -> impl Iterator<Item = (f64, u64)> {
        BOUNDS.iter().map(Duration::as_secs_f64).chain([f64::INFINITY]).zip(self.buckets)
    }

    /// The time within which this share of them ended, estimated from the buckets as Prometheus does.
    pub fn quantile(&self, share: f64) -> Option<Duration> {
        let (mut rank, mut lower) = (share * self.count() as f64, Duration::ZERO);
        for (upper, count) in BOUNDS.into_iter().zip(self.buckets) {
            if count > 0 && rank <= count as f64 {
                return Some(lower + (upper - lower).mul_f64(rank.max(0.0) / count as f64));
            }
            (rank, lower) = (rank - count as f64, upper);
        }
        (self.count() > 0).then_some(lower)
    }
}
