//! Clients that write to every node while things break, and the check of all that they were told.

use std::collections::{HashMap, HashSet};
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use ldap3::{LdapConn, LdapResult, Mod, Scope, SearchEntry};

use super::harness::{ALL, Cluster};
use super::linearizability::{Operation, Step, is_linearizable};
use crate::support::plugin::DNA;
use crate::support::{Daemon, Outcome, PASSWORD, PATIENCE, PEOPLE, ROOT_DN, ResultCode, SUFFIX, eventually};

/// Its `description` is the register. A modify that deletes one value and adds another is a compare-and-set.
const REGISTER: &str = PEOPLE;
const CLIENTS_PER_NODE: usize = 2;
/// More answers than can have been on their way when a wait began.
const ENOUGH: u64 = 2 * CLIENTS_PER_NODE as u64 + 1;
const PAUSE: Duration = Duration::from_millis(20);

pub struct Load {
    record: Arc<Record>,
    clients: Vec<JoinHandle<()>>,
}

struct Record {
    start: Instant,
    is_over: AtomicBool,
    numbers: AtomicU64,
    /// The value of the last swap that any client was told had succeeded.
    newest_value: AtomicU64,
    history: Mutex<Vec<Operation>>,
    /// Each person's name, and what the client was told.
    people: Mutex<Vec<(String, Told)>>,
    /// By node.
    successes: [AtomicU64; 3],
    refusals: [AtomicU64; 3],
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Told {
    Done,
    NotWritten,
    Mismatch,
    Unknown,
}

impl Load {
    pub fn on_new_cluster() -> (Cluster, Self) {
        let first = Daemon::with_base();
        let mut admin = first.bind_as_root();
        admin.replace(REGISTER, "description", &["0"]).assert_success();
        admin.replace(DNA, "nsslapd-pluginEnabled", &["on"]).assert_success();
        let range: [(&str, &[&str]); 6] = [
            ("objectClass", &["extensibleObject"]),
            ("dnaType", &["uidNumber"]),
            ("dnaScope", &[SUFFIX]),
            ("dnaFilter", &["(objectClass=account)"]),
            ("dnaNextValue", &["5000"]),
            ("dnaMagicRegen", &["-1"]),
        ];
        admin.add(&format!("cn=numbers,{DNA}"), &range).assert_success();

        let cluster = Cluster::around(first);
        let record = Arc::new(Record {
            start: Instant::now(),
            is_over: false.into(),
            numbers: 1.into(),
            newest_value: 0.into(),
            history: Mutex::default(),
            people: Mutex::default(),
            successes: Default::default(),
            refusals: Default::default(),
        });
        let clients = ALL.repeat(CLIENTS_PER_NODE).into_iter().map(|node| {
            let (record, address) = (Arc::clone(&record), cluster.nodes[node].ldap);
            thread::spawn(move || record.keep_writing(node, address))
        });
        let load = Self { clients: clients.collect(), record };
        load.wait_for_writes(ALL);
        (cluster, load)
    }

    /// Waits until each of these nodes has acknowledged some more writes.
    #[track_caller]
    pub fn wait_for_writes(&self, nodes: impl IntoIterator<Item = usize>) {
        let counts = &self.record.successes;
        let goals: Vec<_> = nodes.into_iter().map(|node| (node, counts[node].load(SeqCst) + ENOUGH)).collect();
        self.wait(|| goals.iter().all(|(node, goal)| counts[*node].load(SeqCst) >= *goal), "writes do not go on");
    }

    #[track_caller]
    pub fn wait_for_refusals(&self, node: usize) {
        let count = &self.record.refusals[node];
        let goal = count.load(SeqCst) + ENOUGH;
        self.wait(|| count.load(SeqCst) >= goal, "writes are not refused");
    }

    #[track_caller]
    fn wait(&self, is_so: impl Fn() -> bool, otherwise: &str) {
        let reached = eventually(|| {
            assert!(!self.clients.iter().any(JoinHandle::is_finished), "a client has failed");
            is_so().then_some(())
        });
        assert!(reached.is_some(), "{otherwise}");
    }

    /// Stops the clients, and holds every node to what they were told.
    pub fn verify(mut self, cluster: &Cluster) {
        self.wait_for_writes(ALL);
        self.record.is_over.store(true, SeqCst);
        self.clients.drain(..).for_each(|client| client.join().unwrap());
        cluster.wait_until_healthy();

        let mut history = self.record.history.lock().unwrap().clone();
        for node in &cluster.nodes {
            let mut admin = node.bind_as_root();
            let found = admin.search(PEOPLE, Scope::OneLevel, "(objectClass=account)", &["uidNumber"]);
            let numbers: HashMap<_, _> = found.iter().map(|entry| (&entry.dn, &entry.attrs["uidNumber"][0])).collect();
            assert_eq!(numbers.values().collect::<HashSet<_>>().len(), numbers.len(), "a number was given twice");
            for (dn, told) in self.record.people.lock().unwrap().iter().filter(|(_, told)| *told != Told::Unknown) {
                assert_eq!(numbers.contains_key(dn), *told == Told::Done, "{dn} was {told:?}");
            }
            let (now, value) = (self.record.start.elapsed(), admin.values(REGISTER, "description")[0].parse().unwrap());
            history.push(Operation { began: now, ended: Some(now), step: Step::Was(value) });
        }
        assert!(is_linearizable(0, &history), "{history:?}");

        // The check must be able to fail on this very history.
        let swap = |operation: &Operation| matches!(operation.step, Step::Swap { .. }) && operation.ended.is_some();
        history.remove(history.iter().rposition(swap).unwrap());
        assert!(!is_linearizable(0, &history));
    }
}

impl Drop for Load {
    fn drop(&mut self) {
        self.record.is_over.store(true, SeqCst);
    }
}

impl Record {
    fn keep_writing(&self, node: usize, address: SocketAddr) {
        while !self.is_over.load(SeqCst) {
            // An error is a node that is down, or has just gone down.
            let _ = self.use_connection(node, address);
            thread::sleep(PAUSE * 5);
        }
    }

    fn use_connection(&self, node: usize, address: SocketAddr) -> ldap3::result::Result<()> {
        let mut ldap = LdapConn::new(&format!("ldap://{address}"))?;
        ldap.with_timeout(PATIENCE).simple_bind(ROOT_DN, PASSWORD)?.success()?;
        while !self.is_over.load(SeqCst) {
            self.add_person(node, &mut ldap)?;
            self.swap(node, &mut ldap)?;
            thread::sleep(PAUSE);
        }
        Ok(())
    }

    fn add_person(&self, node: usize, ldap: &mut LdapConn) -> ldap3::result::Result<()> {
        let dn = format!("uid=p{},{PEOPLE}", self.numbers.fetch_add(1, SeqCst));
        let attributes = vec![("objectClass", ["account", "extensibleObject"].into()), ("uidNumber", ["-1"].into())];
        let result = ldap.with_timeout(PATIENCE).add(&dn, attributes);
        let told = self.count(node, result.as_ref().ok());
        self.people.lock().unwrap().push((dn.clone(), told));
        if told == Told::Done {
            assert!(read(ldap, &dn)?.is_some(), "node {node} does not show {dn} to the client that added it");
        }
        result.map(drop)
    }

    fn swap(&self, node: usize, ldap: &mut LdapConn) -> ldap3::result::Result<()> {
        let to = self.numbers.fetch_add(1, SeqCst);
        // What another node has acknowledged would catch a deposed leader that still judges by its own copy.
        let from = match to % 2 {
            0 => self.newest_value.load(SeqCst),
            _ => read(ldap, REGISTER)?.unwrap().attrs["description"][0].parse().unwrap(),
        };
        let (old, new, began) = (from.to_string(), to.to_string(), self.start.elapsed());
        let changes = vec![Mod::Delete("description", [&*old].into()), Mod::Add("description", [&*new].into())];
        let result = ldap.with_timeout(PATIENCE).modify(REGISTER, changes);
        let ended = Some(self.start.elapsed());
        let operation = match self.count(node, result.as_ref().ok()) {
            Told::Done => {
                self.newest_value.store(to, SeqCst);
                Operation { began, ended, step: Step::Swap { from, to } }
            }
            Told::Mismatch => Operation { began, ended, step: Step::WasNot(from) },
            Told::Unknown => Operation { began, ended: None, step: Step::Swap { from, to } },
            Told::NotWritten => return Ok(()),
        };
        self.history.lock().unwrap().push(operation);
        result.map(drop)
    }

    fn count(&self, node: usize, result: Option<&LdapResult>) -> Told {
        let Some(result) = result else { return Told::Unknown };
        let is = |code: ResultCode| result.rc == code as u32;
        if is(ResultCode::Success) {
            self.successes[node].fetch_add(1, SeqCst);
            Told::Done
        } else if is(ResultCode::Unavailable) {
            self.refusals[node].fetch_add(1, SeqCst);
            Told::NotWritten
        } else if is(ResultCode::NoSuchAttribute) {
            Told::Mismatch
        } else {
            assert!(is(ResultCode::Other), "node {node} answered {result}");
            Told::Unknown
        }
    }
}

fn read(ldap: &mut LdapConn, dn: &str) -> ldap3::result::Result<Option<SearchEntry>> {
    let found = ldap.with_timeout(PATIENCE).search(dn, Scope::Base, "(objectClass=*)", ["description"])?;
    if found.1.rc == ResultCode::NoSuchObject as u32 {
        return Ok(None);
    }
    Ok(found.success()?.0.pop().map(SearchEntry::construct))
}
