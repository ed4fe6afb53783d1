//! Nodes within one process, over real sockets. Crashes and partitions are tested on the daemon.

mod access;
pub mod list;
mod members;
mod writes;

use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use tempfile::TempDir;
use tokio::runtime::Runtime;

use self::list::List;
use crate::{Admin, CallError, DEFAULT_LOG_SIZE, Node, Role, Secret, Settings, StartError, Status};

static SECRET: LazyLock<Secret> = LazyLock::new(|| Secret::new("5f0c7d1e9a3b48c6a2e4f7081b9d3c5e").unwrap());
static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());

struct TestNode {
    settings: Settings,
    list: Arc<List>,
    _folder: TempDir,
}

impl TestNode {
    fn stopped() -> Self {
        let folder = TempDir::new().unwrap();
        let settings = Settings {
            directory: folder.path().join("cluster"),
            listen: free_address(),
            advertise: None,
            join: Vec::new(),
            read_replica: false,
            secret: SECRET.clone(),
            log_size: DEFAULT_LOG_SIZE,
        };
        Self { settings, list: Arc::default(), _folder: folder }
    }

    fn with(change: impl FnOnce(&mut Settings)) -> Self {
        let mut node = Self::stopped();
        change(&mut node.settings);
        node.start().unwrap();
        node
    }

    fn joining(other: &Self) -> Self {
        Self::with(|settings| (settings.join, settings.log_size) = (vec![other.address()], other.settings.log_size))
    }

    fn start(&self) -> Result<(), StartError> {
        let node = Node::start(self.settings.clone(), self.list.clone())?;
        *self.list.node.lock().unwrap() = Some(node.clone());
        RUNTIME.block_on(node.joined())
    }

    fn stop(&self) {
        let node = self.list.node.lock().unwrap().clone();
        node.inspect(Node::stop);
        self.list.node.lock().unwrap().take();
    }

    fn node(&self) -> Node {
        self.list.node.lock().unwrap().clone().unwrap()
    }

    fn address(&self) -> String {
        self.settings.listen.clone()
    }

    fn admin(&self) -> Admin {
        RUNTIME.block_on(Admin::connect(&self.address(), &SECRET)).unwrap()
    }

    fn status(&self) -> Status {
        RUNTIME.block_on(self.admin().status(true)).unwrap()
    }

    /// Goes on until the item is in this node's list. A busy machine may lose its leader at any time.
    fn write(&self, item: impl AsRef<[u8]>) {
        let (node, item) = (self.node(), item.as_ref());
        eventually(|| match RUNTIME.block_on(node.call_leader(item.into())) {
            Ok(reply) if reply.bytes == b"applied" => RUNTIME.block_on(node.wait_applied(reply.position)),
            Ok(_) | Err(CallError::Unknown | CallError::NotDone(_)) => false,
        });
        assert!(self.list.items().iter().any(|held| held == item));
    }

    fn wait_for_healthy(&self, voters: usize, others: usize) {
        eventually(|| {
            let status = self.status();
            let votes = status.members.iter().filter(|member| matches!(member.role, Role::Leader | Role::Follower));
            (votes.count(), status.members.len()) == (voters, voters + others)
                && status.members.iter().all(|member| member.report.as_ref().is_ok_and(|own| own.problem.is_none()))
                && status.leader().is_some()
                && status.digests_agree() == Some(true)
        });
    }
}

impl Drop for TestNode {
    fn drop(&mut self) {
        self.stop();
    }
}

fn three(first: TestNode) -> [TestNode; 3] {
    let second = TestNode::joining(&first);
    let third = TestNode::joining(&second);
    first.wait_for_healthy(3, 0);
    [first, second, third]
}

/// On a loopback address of its own, so that nobody takes the port while the node is down.
fn free_address() -> String {
    static HOSTS: AtomicU8 = AtomicU8::new(1);
    let [low, high, ..] = std::process::id().to_le_bytes();
    let host = std::net::Ipv4Addr::new(127, high | 0x80, low, HOSTS.fetch_add(1, Ordering::SeqCst));
    std::net::TcpListener::bind((host, 0)).unwrap().local_addr().unwrap().to_string()
}

#[track_caller]
fn eventually(mut is_so: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !is_so() {
        assert!(Instant::now() < deadline, "it never came true");
        std::thread::sleep(Duration::from_millis(20));
    }
}
