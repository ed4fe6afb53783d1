//! What is acknowledged is on disk, whole, whatever happens to the process.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;

use ldap3::Scope;

use crate::support::request::{self, attribute, change};
use crate::support::{BASE_LDIF, Client, Daemon, GROUPS, Outcome, PEOPLE, Run, SUFFIX, Wire, eventually};

#[test]
fn sigkill_loses_no_acknowledged_write_and_leaves_no_half_of_one() {
    const ROUNDS: u64 = 25;
    let mut daemon = Daemon::with_entries(&seed());
    let mut stored = [0; WORKLOADS.len()];
    for round in 0..ROUNDS {
        let acknowledged = write_until_killed(&mut daemon, stored, Duration::from_micros(round * round * 170));
        daemon.serve();
        let mut admin = daemon.bind_as_root();
        stored = WORKLOADS.map(|workload| (workload.count_whole)(&mut admin));
        for ((workload, acknowledged), stored) in WORKLOADS.iter().zip(acknowledged).zip(stored) {
            // The write that was under way may have lasted or not.
            assert!(
                (acknowledged..=acknowledged + 1).contains(&stored),
                "round {round}: {acknowledged} {} were acknowledged, and {stored} are stored",
                workload.name,
            );
        }
    }
}

#[test]
fn sigterm_stops_the_daemon_cleanly_although_clients_are_connected() {
    let mut daemon = Daemon::with_base();
    let ada = daemon.bind_as_root().add_person("ada");
    let _idle = daemon.wire_as_root();
    let mut halfway = daemon.wire();
    halfway.send(&request::message(1, &request::who_am_i())[..5]);

    assert_eq!(daemon.stop().code(), Some(0));

    daemon.serve();
    assert!(daemon.bind_as_root().exists(&ada));
}

#[test]
fn a_second_process_on_the_same_data_directory_is_refused() {
    let mut daemon = Daemon::with_base();
    let ada = daemon.bind_as_root().add_person("ada");

    daemon.serve_command().run().assert_failure("in use");
    daemon.command("import").arg("-").run_with_input(BASE_LDIF).assert_failure("in use");

    let bob = daemon.bind_as_root().add_person("bob");
    daemon.restart();
    assert_eq!(daemon.bind_as_root().find(SUFFIX, "(uid=*)"), [ada, bob]);
}

/// Runs every workload on from `stored`. Once each has had a write acknowledged, waits for `delay` and kills.
/// Returns the number of the last acknowledged write of each.
fn write_until_killed(daemon: &mut Daemon, stored: Counts, delay: Duration) -> Counts {
    let acknowledged = stored.map(AtomicUsize::new);
    let counts = || acknowledged.each_ref().map(|count| count.load(Ordering::SeqCst));
    let connections: Vec<Wire> = WORKLOADS.iter().map(|_| daemon.wire_as_root()).collect();
    thread::scope(|scope| {
        for ((workload, count), mut wire) in WORKLOADS.iter().zip(&acknowledged).zip(connections) {
            scope.spawn(move || {
                while let Some(result) = wire.try_ask(&(workload.write)(count.load(Ordering::SeqCst) + 1)) {
                    result.assert_success();
                    count.fetch_add(1, Ordering::SeqCst);
                }
            });
        }
        let all_busy = eventually(|| counts().iter().zip(&stored).all(|(now, before)| now > before).then_some(()));
        thread::sleep(delay);
        daemon.kill();
        all_busy.expect("a workload made no progress");
    });
    counts()
}

/// A series of writes, numbered from 1, whose effect tells how many of them were applied.
struct Workload {
    name: &'static str,
    write: fn(usize) -> Vec<u8>,
    /// Fails unless the directory is exactly as some number of whole writes leave it, and returns that number.
    count_whole: fn(&mut Client) -> usize,
}

const WORKLOADS: [Workload; 4] = [
    Workload { name: "adds", write: add_device, count_whole: count_devices },
    Workload { name: "modifies", write: modify_record, count_whole: count_modifies },
    Workload { name: "moves", write: move_branch, count_whole: count_moves },
    Workload { name: "group changes", write: shift_members, count_whole: count_shifts },
];

type Counts = [usize; WORKLOADS.len()];

const RECORD: &str = "o=record,dc=example,dc=com";
const RECORD_ATTRIBUTES: [&str; 3] = ["l", "street", "description"];
const LEAVES: usize = 20;
const GROUP: &str = "cn=large,ou=groups,dc=example,dc=com";
const MEMBERS: usize = 2000;
const MEMBERS_PER_SHIFT: usize = 100;

fn seed() -> String {
    let mut ldif = format!("dn: {RECORD}\nobjectClass: organization\n");
    ldif.extend(RECORD_ATTRIBUTES.map(|name| format!("{name}: {}\n", long_value(0))));
    ldif += &format!("\ndn: {}\nobjectClass: locality\n\n", branch(0));
    ldif.extend((0..LEAVES).map(|leaf| format!("dn: l=leaf{leaf},{}\nobjectClass: locality\n\n", branch(0))));
    ldif += &format!("dn: {GROUP}\nobjectClass: groupOfNames\n");
    ldif.extend(members(0, MEMBERS).iter().map(|dn| format!("member: {dn}\n")));
    ldif
}

/// Longer than one record of the store, and different throughout for each number.
fn long_value(number: usize) -> String {
    format!("{number:07}-").repeat(700)
}

fn add_device(number: usize) -> Vec<u8> {
    let attributes = [attribute("objectClass", &["device"]), attribute("description", &[long_value(number)])];
    request::add(format!("cn={number},{PEOPLE}"), attributes)
}

fn count_devices(admin: &mut Client) -> usize {
    let devices = admin.search(PEOPLE, Scope::OneLevel, "(objectClass=device)", &["cn", "description"]);
    let mut numbers = BTreeSet::new();
    for device in &devices {
        let number = device.attrs["cn"][0].parse().unwrap();
        assert!(device.attrs["description"] == [long_value(number)], "{} is damaged", device.dn);
        numbers.insert(number);
    }
    assert_eq!(numbers, (1..=devices.len()).collect());
    devices.len()
}

fn modify_record(number: usize) -> Vec<u8> {
    request::modify(RECORD, RECORD_ATTRIBUTES.map(|name| change("replace", attribute(name, &[long_value(number)]))))
}

fn count_modifies(admin: &mut Client) -> usize {
    let record = admin.read(RECORD, &RECORD_ATTRIBUTES).attrs;
    let number = record["l"][0][..7].parse().unwrap();
    for name in RECORD_ATTRIBUTES {
        assert!(record[name] == [long_value(number)], "`{name}` is not as modify {number} left it");
    }
    number
}

/// Each move changes both the name and the parent.
fn branch(number: usize) -> String {
    format!("st={number},{}", [PEOPLE, GROUPS][number % 2])
}

fn move_branch(number: usize) -> Vec<u8> {
    let destination = branch(number);
    let (rdn, parent) = destination.split_once(',').unwrap();
    request::rename(branch(number - 1), rdn, Some(parent.as_bytes()))
}

fn count_moves(admin: &mut Client) -> usize {
    let tops = admin.search(SUFFIX, Scope::Subtree, "(st=*)", &["st"]);
    let number = tops[0].attrs["st"][0].parse().unwrap();
    assert_eq!(tops[0].attrs["st"].len(), 1);
    let mut whole: Vec<_> = (0..LEAVES).map(|leaf| format!("l=leaf{leaf},{}", branch(number))).collect();
    whole.push(branch(number));
    whole.sort();
    assert_eq!(admin.find(SUFFIX, "(objectClass=locality)"), whole);
    number
}

/// `count` members, which sort in the order of their numbers.
fn members(first: usize, count: usize) -> Vec<String> {
    (first..first + count).map(|number| format!("uid={number:09},{PEOPLE}")).collect()
}

/// The oldest members leave, and as many join.
fn shift_members(number: usize) -> Vec<u8> {
    let oldest = (number - 1) * MEMBERS_PER_SHIFT;
    let leave = change("delete", attribute("member", &members(oldest, MEMBERS_PER_SHIFT)));
    let join = change("add", attribute("member", &members(oldest + MEMBERS, MEMBERS_PER_SHIFT)));
    request::modify(GROUP, [leave, join])
}

fn count_shifts(admin: &mut Client) -> usize {
    let stored = admin.values(GROUP, "member");
    let number = stored[0]["uid=".len()..][..9].parse::<usize>().unwrap() / MEMBERS_PER_SHIFT;
    assert!(stored == members(number * MEMBERS_PER_SHIFT, MEMBERS), "the group is not as change {number} left it");
    number
}
