//! A cluster whose leader is certain, because no other node has a vote.

use std::process::Command;

use super::Daemon;

impl Daemon {
    /// Restarts this daemon as the first node of a cluster.
    pub fn found_cluster(&mut self) {
        assert!(self.stop().success());
        self.serve_with(&mut self.member_command(None));
    }

    /// A read replica of this daemon's cluster.
    pub fn follower(&self) -> Self {
        let mut follower = Self::stopped();
        follower.serve_with(&mut follower.member_command(Some(self)));
        follower
    }

    /// `alder serve` for a cluster's first node, or for a read replica of `leader`.
    pub fn member_command(&self, leader: Option<&Self>) -> Command {
        let mut command = self.command("serve");
        command.args(["--listen", "ldap://127.0.0.1:0", "--cluster-listen", "127.0.0.1:0"]);
        command.env("ALDER_CLUSTER_SECRET", "6f1d0c7be2a94c3f8d5e7a1b9c0d2e4f6a8b0c1d3e5f7a9b");
        if let Some(leader) = leader {
            command.args(["--read-replica", "--join", leader.logged("cluster: node ").rsplit(' ').next().unwrap()]);
        }
        command
    }
}
