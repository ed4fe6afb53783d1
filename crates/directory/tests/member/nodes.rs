use std::sync::{Arc, Mutex, MutexGuard, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use alder_directory::{
    Answered, Capabilities, Cluster, ClusterError, Directory, Identity, Replica, Requester, Snapshot, Update,
    own_origin,
};
use alder_model::{LdapError, RawAttribute, ldif};
use alder_storage::disk::DataDir;
use tempfile::TempDir;

pub const ADA: &str = "cn=ada";

/// Three members. The first leads, and holds [`ADA`] with the password `right`.
pub struct Nodes {
    pub all: Vec<Node>,
    log: Arc<Mutex<Log>>,
}

#[derive(Clone)]
pub struct Node {
    pub directory: Arc<Directory>,
    pub replica: Replica,
    pub folder: DataDir,
    _place: Arc<TempDir>,
}

#[derive(Default)]
pub struct Log {
    lead: Lead,
    /// Without one, proposals end in `undecided`.
    pub has_majority: bool,
    pub undecided: Vec<(u64, Vec<u8>)>,
    /// Whether the leader falls once it has committed one more batch.
    pub is_last_batch: bool,
    length: u64,
    nodes: Vec<Node>,
}

/// The term, and who believes that it leads in it. It can be read while a batch is applied.
type Lead = Arc<Mutex<(u64, Option<usize>)>>;

struct Seat(usize, Arc<Mutex<Log>>, Lead);

impl Nodes {
    pub fn start() -> Self {
        let seeded = Snapshot::initial(Capabilities::default()).unwrap().write(own_origin("test"), |write| {
            let ada = write.state().parse_dn(ADA)?;
            write.add_suffix(&ada)?;
            let values = [("objectClass", "inetOrgPerson"), ("sn", "Byron"), ("userPassword", "right")];
            write.add(&ada, &values.map(|(name, value)| RawAttribute::new(name, [value])))
        });
        let all = vec![Node::open(Some(seeded.unwrap().0)), Node::open(None), Node::open(None)];
        all[0].replica.apply(std::iter::empty(), b"0").unwrap();
        let lead = Arc::new(Mutex::new((1, Some(0))));
        let log = Log { lead: Arc::clone(&lead), has_majority: true, nodes: all.clone(), ..Log::default() };
        let log = Arc::new(Mutex::new(log));
        all[1..].iter().for_each(|node| node.replica.install(&mut all[0].image().as_slice(), b"0").unwrap());
        all.iter()
            .enumerate()
            .for_each(|(number, node)| node.replica.attach(Seat(number, Arc::clone(&log), Arc::clone(&lead))));
        Self { all, log }
    }

    pub fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap()
    }

    pub fn elect(&self, number: usize) {
        let mut log = self.log();
        let term = log.lead.lock().unwrap().0 + 1;
        *log.lead.lock().unwrap() = (term, Some(number));
        (log.has_majority, log.is_last_batch) = (true, false);
        drop(log);
        self.all[number].replica.take_the_lead();
    }

    #[track_caller]
    pub fn assert_alike(&self) {
        let _quiet = self.log();
        assert!(self.all.iter().all(|node| node.replica.image().digest() == self.all[0].replica.image().digest()));
    }
}

impl Drop for Nodes {
    fn drop(&mut self) {
        self.all.iter().for_each(|node| node.directory.close().unwrap());
        self.log.clear_poison();
        let nodes = std::mem::take(&mut self.log().nodes);
        drop(nodes);
    }
}

impl Node {
    pub fn open(content: Option<Snapshot>) -> Self {
        let place = TempDir::new().unwrap();
        let folder = DataDir::lock(place.path()).unwrap();
        content.into_iter().for_each(|snapshot| drop(snapshot.data().write_generation(&folder).unwrap()));
        let (directory, replica) = Directory::open_member(&folder, Capabilities::default()).unwrap();
        Self { directory: Arc::new(directory), replica, folder, _place: Arc::new(place) }
    }

    pub fn image(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.replica.image().write_to(&mut bytes).unwrap();
        bytes
    }

    /// Submits one LDIF record as the root DN.
    pub fn submit(&self, record: &str) -> mpsc::Receiver<Result<(), LdapError>> {
        let request = ldif::Reader::new(record.as_bytes()).next().unwrap().unwrap().request;
        let identity = Identity::Root(self.directory.snapshot().settings().root_dn.clone());
        let requester = Arc::new(Requester { identity, ..Requester::default() });
        let (sender, outcome) = mpsc::channel();
        let update = Update { request, controls: Default::default(), requester };
        self.directory.submit_update(update, false, move |outcome| drop(sender.send(outcome.map(drop))));
        outcome
    }

    pub fn change(&self, dn: &str, kind: &str, name: &str, value: &str) -> Result<(), LdapError> {
        self.submit(&format!("dn: {dn}\nchangetype: modify\n{kind}: {name}\n{name}: {value}\n")).recv().unwrap()
    }

    pub fn value(&self, key: &str, name: &str) -> String {
        let snapshot = self.directory.snapshot();
        let values = snapshot.data().find_key(key).unwrap().values_named(name, snapshot.schema());
        values.filter_map(|value| value.text()).collect::<Vec<_>>().join(" ")
    }

    #[track_caller]
    pub fn wait_for(&self, key: &str, name: &str, value: &str) {
        let deadline = Instant::now() + Duration::from_secs(60);
        while self.value(key, name) != value {
            assert!(Instant::now() < deadline, "`{name}` stays {:?}", self.value(key, name));
            thread::sleep(Duration::from_millis(2));
        }
    }
}

impl Log {
    /// Returns whether the batch counted, on which all nodes must agree.
    pub fn commit(&mut self, term: u64, batch: &[u8]) -> bool {
        self.length += 1;
        let marker = self.length.to_string();
        let apply = |node: &Node| node.replica.apply([(term, batch)].into_iter(), marker.as_bytes()).unwrap();
        let verdicts: Vec<_> = self.nodes.iter().flat_map(apply).collect();
        assert_eq!(verdicts, [verdicts[0]; 3]);
        verdicts[0]
    }
}

impl Cluster for Seat {
    fn leading(&self) -> Option<u64> {
        let (term, leader) = *self.2.lock().unwrap();
        (leader == Some(self.0)).then_some(term)
    }

    fn propose(&self, term: u64, batch: Vec<u8>) -> Result<(), ClusterError> {
        let mut log = self.1.lock().unwrap();
        if !log.has_majority {
            log.undecided.push((term, batch));
            return Err(ClusterError::Unknown);
        }
        self.2.lock().unwrap().1.take_if(|_| log.is_last_batch);
        let term = self.2.lock().unwrap().0;
        log.commit(term, &batch).then_some(()).ok_or_else(|| ClusterError::NotWritten("skipped".into()))
    }

    fn confirm(&self, _term: u64) -> Result<(), ClusterError> {
        self.1.lock().unwrap().has_majority.then_some(()).ok_or_else(no_majority)
    }

    fn forward(&self, order: Vec<u8>, reply: Answered) {
        let log = self.1.lock().unwrap();
        let leader = self
            .2
            .lock()
            .unwrap()
            .1
            .filter(|_| log.has_majority)
            .map(|leader| Arc::clone(&log.nodes[leader].directory));
        drop(log);
        match leader {
            Some(leader) => leader.obey(&order, |answer| reply(answer.ok_or_else(no_majority))),
            None => reply(Err(no_majority())),
        }
    }

    fn stop(&self) {}
}

fn no_majority() -> ClusterError {
    ClusterError::NotWritten("no majority".into())
}
