//! A running server, from its first connection to its last.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use alder_cluster::Node;
use alder_directory::Directory;
use tokio::signal::unix::{Signal as Signals, SignalKind, signal};
use tokio::task::{JoinSet, spawn_blocking};

use crate::admission;
use crate::listen::{ListenUrl, Listener, Protocol};
use crate::memory;
use crate::monitor::{Monitor, measure_certificate};
use crate::status::Listening;
use crate::systemd;
use crate::tls::Tls;

/// How long open connections get to send the answers to the last writes.
const TIME_FOR_LAST_ANSWERS: Duration = Duration::from_millis(50);

/// What every session shares.
pub struct Server {
    pub directory: Arc<Directory>,
    /// `None` outside a cluster.
    pub node: Option<Node>,
    pub tls: Tls,
    pub listening: Listening,
}

/// The signals that ask the server to stop. One that comes during start-up is kept until it is over.
pub struct Stop([Signals; 2]);

impl Stop {
    pub fn listen() -> std::io::Result<Self> {
        Ok(Self([signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?]))
    }

    pub async fn wait(&mut self) {
        let [terminate, interrupt] = &mut self.0;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    }
}

impl Server {
    pub async fn run(
        self,
        listeners: Vec<Listener>,
        data_dir: &Path,
        monitor: &Arc<Monitor>,
        mut stop: Stop,
    ) -> anyhow::Result<()> {
        admission::allow_all_open_files();
        monitor.add_metrics(admission::measure);
        let tls = self.tls.clone();
        monitor.add_metrics(move |metrics| measure_certificate(metrics, &tls));
        memory::trim();
        tokio::spawn(memory::keep_trimming());
        let (server, mut accepting) = (Arc::new(self), JoinSet::new());
        let routes = crate::http::routes(Arc::clone(&server.directory), server.node.clone()).merge(monitor.routes());
        for listener in listeners {
            tracing::info!("listening on {}", listener.url);
            let is_for_metrics = matches!(listener.url, ListenUrl::Tcp { protocol: Protocol::Metrics, .. });
            let routes = if is_for_metrics { monitor.routes() } else { routes.clone() };
            accepting.spawn(listener.serve(Arc::clone(&server), routes));
        }
        tracing::info!("ready");
        systemd::ready(data_dir, &server.tls)?;

        stop.wait().await;
        systemd::stopping();
        accepting.shutdown().await;
        let directory = Arc::clone(&server.directory);
        spawn_blocking(move || directory.close()).await??;
        if Arc::strong_count(&server) > 1 {
            tokio::time::sleep(TIME_FOR_LAST_ANSWERS).await;
        }
        tracing::info!("stopped");
        Ok(())
    }
}
