//! What writes and binds answer.

use alder_protocol::oid;

use super::asker::{Asker, spelled};
use super::world::{ALICE, BELOW_GHOST, BOB, CABAL, GHOST, VAULT};
use crate::support::ber::{constructed, element, integer, sequence, string};
use crate::support::request::{BIND, add, attribute, bind, change, control, delete, extended, modify, rename};
use crate::support::{Outcome, PASSWORD, PEOPLE, SUFFIX};

const BACKEND: &str = "cn=userRoot,cn=ldbm database,cn=plugins,cn=config";

pub fn replace(dn: &str, name: &str, value: &str) -> Vec<u8> {
    changed(dn, "replace", name, value)
}

fn changed(dn: &str, kind: &str, name: &str, value: &str) -> Vec<u8> {
    modify(dn, [change(kind, attribute(name, &[value]))])
}

/// No reader may make any of these.
fn forbidden_writes() -> Vec<Vec<u8>> {
    let account = |dn: &str| add(dn, [attribute("objectClass", &["account"]), attribute("uid", &["ghost"])]);
    vec![
        account(GHOST),
        account(BELOW_GHOST),
        account(&format!("uid=ghost,{SUFFIX}")),
        account(&format!("uid=x,ou=abroad,ou=services,{SUFFIX}")),
        replace(GHOST, "description", "x"),
        replace(GHOST, "unknown;;", "x"),
        replace(BELOW_GHOST, "description", "x"),
        modify(GHOST, []),
        changed(ALICE, "add", "employeeType", "spy"),
        changed(ALICE, "delete", "employeeType", "spy"),
        changed(CABAL, "add", "member", ALICE),
        changed(BOB, "increment", "shadowMax", "1"),
        delete(GHOST),
        delete(BELOW_GHOST),
        delete(VAULT),
        rename(GHOST, "uid=other", None),
        rename(GHOST, "uid=ghost", Some(format!("ou=missing,{VAULT}").as_bytes())),
        rename(ALICE, "uid=ghost", None),
        rename(ALICE, "uid=alice", Some(GHOST.as_bytes())),
    ]
}

fn no_op() -> Vec<u8> {
    control(oid::NO_OP, true, None)
}

/// Those of the root DN would succeed, so they are only tried.
pub fn refusals_of_writes(asker: &mut Asker) {
    let tried: Vec<_> = asker.is_root().then(no_op).into_iter().collect();
    forbidden_writes().iter().for_each(|write| asker.ask(write, &tried));
    asker.ask(&delete(GHOST), &[tried.clone(), vec![control(oid::TREE_DELETE, true, None)]].concat());
    asker.ask(&replace(GHOST, "sn", "x"), &[tried, vec![control(oid::PERMISSIVE_MODIFY, true, None)]].concat());
}

pub fn no_op_writes(asker: &mut Asker) {
    forbidden_writes().iter().for_each(|write| asker.ask(write, &[no_op()]));
}

pub fn pre_and_post_reads(asker: &mut Asker) {
    for name in [oid::PRE_READ, oid::POST_READ] {
        let read = control(name, true, Some(&sequence([string("*"), string("+")])));
        asker.ask(&replace(ALICE, "description", "read back"), std::slice::from_ref(&read));
        // One reader may write to this entry without seeing it.
        asker.ask(&replace(CABAL, "description", "read back"), &[read]);
    }
}

/// Each fails in the end, so that nothing changes.
pub fn transactions(asker: &mut Asker) {
    for write in [delete(GHOST), changed(ALICE, "delete", "employeeType", "spy")] {
        let started = asker.exchange(&extended(oid::START_TRANSACTION, None), &[]).remove(0);
        let id = started.operation.children().pop().unwrap().content;
        let member = [control(oid::TRANSACTION, true, Some(&id))];
        let mut responses = asker.exchange(&write, &member);
        responses.extend(asker.exchange(&delete(PEOPLE), &member));
        responses.extend(asker.exchange(&extended(oid::END_TRANSACTION, Some(&sequence([string(id)]))), &[]));
        asker.note(write.escape_ascii(), &spelled(&responses));
    }
}

pub fn password_changes(asker: &mut Asker) {
    for (name, read_only) in [(GHOST, "off"), ("u:ghost", "on"), ("u:ghost", "off")] {
        asker.admin.replace(BACKEND, "nsslapd-readonly", &[read_only]).assert_success();
        let fields = sequence([element(0x80, name), element(0x81, "a guess"), element(0x82, PASSWORD)]);
        asker.ask(&extended(oid::PASSWORD_MODIFY, Some(&fields)), &[control(oid::PASSWORD_POLICY, false, None)]);
    }
}

/// Only the root DN knows the password.
pub fn binds(asker: &mut Asker) {
    let password = if asker.is_root() { PASSWORD } else { "a guess" };
    let plain = constructed(0xa3, [string("PLAIN"), string(format!("\0ghost\0{password}"))]);
    for request in [bind(GHOST, password), bind(ALICE, password), constructed(BIND, [integer(3), string(""), plain])] {
        asker.ask(&request, &[control(oid::PASSWORD_POLICY, false, None)]);
    }
    asker.wire = super::asker::bound(asker.daemon, asker.who);
}
