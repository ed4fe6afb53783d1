//! Writes whose effect tells how many of them were applied, and whether each was applied whole.

use std::collections::BTreeSet;

use ldap3::Scope;

use crate::support::request::{self, attribute, change};
use crate::support::{Client, Daemon, GROUPS, Outcome, PEOPLE, SUFFIX, eventually};

/// A series of writes, numbered from 1.
pub struct Workload {
    name: &'static str,
    pub write: fn(usize) -> Vec<u8>,
    /// Fails unless the directory is exactly as some number of whole writes leave it, and returns that number.
    count_whole: fn(&mut Client) -> usize,
}

pub const WORKLOADS: [Workload; 4] = [
    Workload { name: "adds", write: add_device, count_whole: count_devices },
    Workload { name: "modifies", write: modify_record, count_whole: count_modifies },
    Workload { name: "moves", write: move_branch, count_whole: count_moves },
    Workload { name: "group changes", write: shift_members, count_whole: count_shifts },
];

pub type Counts = [usize; WORKLOADS.len()];

const RECORD: &str = "o=record,dc=example,dc=com";
const RECORD_ATTRIBUTES: [&str; 3] = ["l", "street", "description"];
const LEAVES: usize = 20;
const GROUP: &str = "cn=large,ou=groups,dc=example,dc=com";
const MEMBERS: usize = 2000;
const MEMBERS_PER_SHIFT: usize = 100;

pub fn daemon() -> Daemon {
    Daemon::with_entries(&entries())
}

/// With the smallest log, a compaction is due after about three writes of each workload.
pub fn daemon_that_compacts_often() -> Daemon {
    let daemon = daemon();
    daemon.bind_as_root().replace("cn=config", "alderCommitLogSize", &["1"]).assert_success();
    daemon
}

/// How many have ended since the start.
pub fn compactions(daemon: &Daemon) -> usize {
    daemon.log().matches("compacted the store").count()
}

/// It may also have ended.
pub fn wait_for_compaction_to_begin(daemon: &Daemon, earlier: usize) {
    let draft = daemon.data_dir().join("generation-1/checkpoint-0");
    eventually(|| (draft.exists() || compactions(daemon) > earlier).then_some(())).expect("no compaction began");
}

pub fn count_all(daemon: &Daemon) -> Counts {
    let mut admin = daemon.bind_as_root();
    WORKLOADS.map(|workload| (workload.count_whole)(&mut admin))
}

pub fn require_between(stored: Counts, least: Counts, most: Counts) -> Result<(), String> {
    for (place, Workload { name, .. }) in WORKLOADS.iter().enumerate() {
        let (stored, least, most) = (stored[place], least[place], most[place]);
        if stored < least {
            return Err(format!("{least} {name} were acknowledged, but only {stored} are stored"));
        }
        if stored > most {
            return Err(format!("{stored} {name} are stored, but all after the first {most} were refused or not sent"));
        }
    }
    Ok(())
}

fn entries() -> String {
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
