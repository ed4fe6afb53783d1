//! What a member of a cluster adds to the metrics and to `/readyz`.

use std::fmt;

use alder_cluster::{Figures, Node, Role};

use super::Monitor;
use super::metrics::Metrics;

impl Monitor {
    pub fn watch_cluster(&self, node: &Node) {
        let (measured, probed) = (node.clone(), node.clone());
        self.add_metrics(move |metrics| write(&measured.figures(), metrics));
        self.add_readiness("cluster", move || probed.readiness());
    }
}

fn write(figures: &Figures, metrics: &mut Metrics) -> fmt::Result {
    let roles = Role::ALL.map(|role| ([("role", role.name())], u64::from(role == figures.role)));
    metrics.gauges("cluster_role", "1 for the role that this node has.", roles)?;
    metrics.gauge("cluster_has_leader", "1 if a write would find a leader.", u64::from(figures.has_leader))?;
    metrics.gauge("cluster_applied_index", "The last entry of the cluster's log that is applied.", figures.applied)?;
    metrics.gauge("cluster_lag_entries", "Entries that are known to be committed, and not applied.", figures.lag)?;
    metrics.gauge("cluster_term", "Raft's term.", figures.term)?;
    metrics.counter("cluster_elections", "New leaders that this process has seen.", figures.elections)?;
    metrics.gauge("cluster_members", "Nodes in the cluster.", figures.members)?;
    metrics.gauge("cluster_voters", "Nodes that have a vote.", figures.voters)
}
