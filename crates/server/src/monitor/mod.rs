//! What the server shows of its work: the lines of the access, audit and slow logs, metrics, and health.

mod audit;
mod certificate;
mod cluster;
mod discretion;
pub mod http;
mod metrics;
mod probes;
mod request;
mod standard;
mod watch;

use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock};

use alder_directory::Directory;
use alder_directory::monitor::ACTIVITY;
pub use certificate::measure_certificate;
pub use metrics::Metrics;
pub use watch::Watch;

use crate::logging;

type Source = Box<dyn Fn(&mut Metrics) -> fmt::Result + Send + Sync>;
type Check = Box<dyn Fn() -> Result<(), String> + Send + Sync>;

/// What `/metrics`, `/healthz` and `/readyz` answer from.
pub struct Monitor {
    directory: Arc<Directory>,
    sources: RwLock<Vec<Source>>,
    checks: RwLock<Vec<(&'static str, Check)>>,
}

impl Monitor {
    /// Also starts the audit log.
    pub fn start(directory: &Arc<Directory>, data_dir: PathBuf) -> Arc<Self> {
        ACTIVITY.start();
        logging::warn_of_unused_places(&directory.snapshot().settings().logs);
        directory.on_commit(audit::record);
        let monitor = Self { directory: Arc::clone(directory), sources: RwLock::default(), checks: RwLock::default() };
        let (measured, checked) = (Arc::clone(directory), Arc::clone(directory));
        monitor.add_metrics(move |metrics| standard::write(metrics, &measured, &data_dir));
        monitor.add_readiness("suffixes", move || {
            checked.snapshot().config().served_suffixes().next().map(drop).ok_or_else(|| "none is served".to_owned())
        });
        Arc::new(monitor)
    }

    /// `source` runs at each scrape, and may block. Anybody can read what it writes.
    pub fn add_metrics(&self, source: impl Fn(&mut Metrics) -> fmt::Result + Send + Sync + 'static) {
        self.sources.write().unwrap_or_else(PoisonError::into_inner).push(Box::new(source));
    }

    /// The server is not ready while `check` fails. It must not block, and anybody can read its reason.
    pub fn add_readiness(&self, name: &'static str, check: impl Fn() -> Result<(), String> + Send + Sync + 'static) {
        self.checks.write().unwrap_or_else(PoisonError::into_inner).push((name, Box::new(check)));
    }

    /// What only a restart can mend.
    fn ailments(&self) -> Vec<String> {
        Vec::from_iter((!self.directory.has_writer()).then(|| "writer: it has stopped".to_owned()))
    }

    /// Why clients should go elsewhere for now.
    fn hindrances(&self) -> Vec<String> {
        let checks = self.checks.read().unwrap_or_else(PoisonError::into_inner);
        let failed = checks.iter().filter_map(|(name, check)| Some(format!("{name}: {}", check().err()?)));
        self.ailments().into_iter().chain(failed).collect()
    }
}
