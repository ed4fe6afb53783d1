//! Three daemons that reach each other only through proxies.

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::ops::{Deref, DerefMut};
use std::process::Command;
use std::sync::atomic::{AtomicU8, Ordering};
use std::time::Duration;

use serde_json::Value;

use super::proxy::Proxy;
use crate::support::{Daemon, Finished, Run, eventually};

pub const SECRET: &str = "c81f5a0e7d3b4962a8e05c7f1d9b3e64";
pub const ALL: [usize; 3] = [0, 1, 2];

pub struct Cluster {
    pub nodes: Vec<Member>,
}

/// It has a loopback address to itself, and keeps its ports when it restarts.
pub struct Member {
    daemon: Daemon,
    pub ldap: SocketAddr,
    pub listen: SocketAddr,
    pub proxy: Proxy,
    pub flags: Vec<String>,
}

impl Cluster {
    /// `first` is a single server so far. The second node joins through it, and the third through the second.
    pub fn around(mut first: Daemon) -> Self {
        assert!(first.stop().success());
        let mut cluster = Self { nodes: vec![Member::stopped(first)] };
        cluster.nodes[0].start();
        for seed in [0, 1] {
            let mut node = Member::joining(&cluster.nodes[seed]);
            node.start();
            cluster.nodes.push(node);
        }
        cluster.wait_until_healthy();
        cluster
    }

    /// Waits until all nodes vote, are ready, and have the same digest.
    #[track_caller]
    pub fn wait_until_healthy(&self) -> Value {
        self.nodes[0].wait_until_healthy(self.nodes.len())
    }

    /// The leader, and the two others.
    pub fn roles(&self) -> (usize, [usize; 2]) {
        let status = self.wait_until_healthy();
        let leader = self.nodes.iter().position(|node| status["leader"] == node.address()).unwrap();
        (leader, [(leader + 1) % 3, (leader + 2) % 3])
    }

    pub fn cut_link(&self, one: usize, other: usize) {
        self.nodes[one].proxy.cut_off(self.nodes[other].listen.ip());
        self.nodes[other].proxy.cut_off(self.nodes[one].listen.ip());
    }

    pub fn isolate(&self, node: usize) {
        ALL.into_iter().filter(|other| *other != node).for_each(|other| self.cut_link(node, other));
    }

    pub fn heal(&self) {
        self.nodes.iter().for_each(|node| node.proxy.heal());
    }
}

impl Member {
    pub fn stopped(daemon: Daemon) -> Self {
        let host = own_host();
        let ports = [(); 2].map(|()| TcpListener::bind((host, 0)).unwrap());
        let [ldap, listen] = ports.each_ref().map(|port| port.local_addr().unwrap());
        Self { daemon, ldap, listen, proxy: Proxy::to(listen), flags: Vec::new() }
    }

    pub fn joining(seed: &Self) -> Self {
        Self { flags: vec!["--join".into(), seed.address()], ..Self::stopped(Daemon::stopped()) }
    }

    /// As the other nodes know it.
    pub fn address(&self) -> String {
        self.proxy.address.to_string()
    }

    pub fn member_command(&self) -> Command {
        let mut command = self.command("serve");
        command.args(["--listen", &format!("ldap://{}", self.ldap), "--listen", "http://127.0.0.1:0"]);
        command.args(["--cluster-listen", &self.listen.to_string(), "--cluster-advertise", &self.address()]);
        command.args(&self.flags).env("ALDER_CLUSTER_SECRET", SECRET);
        command
    }

    pub fn start(&mut self) {
        let mut command = self.member_command();
        self.serve_with(&mut command);
    }

    pub fn wipe(&self) {
        std::fs::remove_dir_all(self.data_dir()).unwrap();
    }

    /// `alder cluster`, past the proxy.
    pub fn admin(&self, arguments: &[&str]) -> Finished {
        let mut command = self.command("cluster");
        command.args(arguments).args(["--node", &self.listen.to_string()]).env("ALDER_CLUSTER_SECRET", SECRET).run()
    }

    pub fn status(&self) -> Value {
        let status = self.admin(&["status", "--json"]);
        serde_json::from_str(&status.stdout).unwrap_or_else(|_| Value::from(status.stderr))
    }

    #[track_caller]
    pub fn wait_until_healthy(&self, voters: usize) -> Value {
        self.wait_for_status(|status| {
            let members = status["members"].as_array().into_iter().flatten();
            let votes = members.filter(|member| member["role"] == "leader" || member["role"] == "follower");
            status["healthy"] == true && status["digests_agree"] == true && votes.count() == voters
        })
    }

    #[track_caller]
    pub fn wait_for_status(&self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        let wanted = eventually(|| {
            let status = self.status();
            assert_ne!(status["digests_agree"], false, "{status:#}");
            is_wanted(&status).then_some(status).or_else(|| {
                std::thread::sleep(Duration::from_millis(200));
                None
            })
        });
        wanted.unwrap_or_else(|| panic!("the status stays {:#}", self.status()))
    }
}

impl Deref for Member {
    type Target = Daemon;

    fn deref(&self) -> &Daemon {
        &self.daemon
    }
}

impl DerefMut for Member {
    fn deref_mut(&mut self) -> &mut Daemon {
        &mut self.daemon
    }
}

fn own_host() -> Ipv4Addr {
    static HOSTS: AtomicU8 = AtomicU8::new(1);
    let [low, high, ..] = std::process::id().to_le_bytes();
    Ipv4Addr::new(127, high | 0x80, low, HOSTS.fetch_add(1, Ordering::SeqCst))
}
