//! Backups while writes go on.

use std::io::Read;
use std::process::Stdio;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread;

use super::*;

const WRITERS: usize = 3;

/// Each commit also takes a number, makes a private group, and changes a department's group and `memberOf`.
fn hire(admin: &mut Client, uid: &str) {
    let (classes, padding) = (["inetOrgPerson", "posixAccount"], "x".repeat(20_000));
    let values = [
        ("cn", uid),
        ("sn", uid),
        ("departmentNumber", "sales"),
        ("homeDirectory", "/home"),
        ("uidNumber", "-1"),
        ("gidNumber", "-1"),
        ("description", &padding),
    ];
    let attributes = values.iter().map(|(name, value)| (*name, std::slice::from_ref(value)));
    let attributes: Vec<_> = attributes.chain([("objectClass", &classes[..])]).collect();
    admin.add(&format!("uid={uid},{PEOPLE}"), &attributes).assert_success();
}

#[test]
fn a_backup_under_write_load_restores_to_a_consistent_directory() {
    let daemon = sample();
    let (hired, is_over) = (AtomicUsize::new(0), AtomicBool::new(false));
    let wait_for = |count| eventually(|| (hired.load(SeqCst) >= count).then_some(())).is_some();
    let (bytes, at_least) = thread::scope(|scope| {
        for writer in 0..WRITERS {
            let (mut admin, hired, is_over) = (daemon.bind_as_root(), &hired, &is_over);
            scope.spawn(move || {
                for number in (0..2000).take_while(|_| !is_over.load(SeqCst)) {
                    hire(&mut admin, &format!("new-{writer}-{number}"));
                    hired.fetch_add(1, SeqCst);
                }
            });
        }
        assert!(wait_for(60));
        let at_least = hired.load(SeqCst);
        // The backup is several times what a pipe holds, so it stands half done until it is read.
        let mut child = daemon.command("backup").arg("-").stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let (mut pipe, mut bytes) = (child.stdout.take().unwrap(), vec![0; 1000]);
        pipe.read_exact(&mut bytes).unwrap();
        let writes_went_on = wait_for(hired.load(SeqCst) + 20);
        pipe.read_to_end(&mut bytes).unwrap();
        is_over.store(true, SeqCst);
        assert!(child.wait().unwrap().success() && writes_went_on);
        (bytes, at_least)
    });

    let mut copy = restored(daemon.write("alder.backup", bytes));
    copy.serve();
    let mut admin = copy.bind_as_root();
    let people = admin.find(PEOPLE, "(uid=new-*)");
    assert!((at_least..hired.load(SeqCst)).contains(&people.len()));
    assert_eq!(admin.find(GROUPS, "(cn=new-*)").len(), people.len());
    assert_eq!(admin.find(PEOPLE, &format!("(&(uid=new-*)(memberOf=cn=staff,{GROUPS}))")), people);
    let members = admin.values(&format!("cn=sales,{GROUPS}"), "member");
    assert_eq!(Vec::from_iter(members.into_iter().filter(|dn| dn.starts_with("uid=new-"))), people);
    assert_eq!(admin.values(crate::plugin_tools::NUMBERS, "dnaNextValue"), [(10_013 + people.len()).to_string()]);
    copy.run("doctor", &[]).assert_success();
}
