//! What the ppolicy overlay has left on accounts. One that could not bind there must not be able to here.

use alder_model::matching::time;
use alder_model::{AttrId, Entry};
use jiff::Timestamp;

use crate::migrate::{Kind, Target};

pub fn adapt(entry: &mut Entry, Target { snapshot, report, .. }: &mut Target) {
    let (schema, now) = (snapshot.schema(), Timestamp::now());
    let time_of = |name| entry.values_named(name, schema).find_map(|value| time::parse(value.raw));
    let (start, end) = (time_of("pwdStartTime"), time_of("pwdEndTime"));
    if start.is_some_and(|start| now < start) || end.is_some_and(|end| end <= now) {
        let mut editor = entry.edit(schema);
        editor.set(AttrId::NS_ACCOUNT_LOCK, "true");
        *entry = editor.finish();
    } else if end.is_some() {
        report.note(Kind::NotCarried, "`pwdEndTime` has no effect: lock the account when the time comes", entry.dn());
    }
    if entry.contains(AttrId::NS_ACCOUNT_LOCK, b"true") {
        let message = "the account was locked or out of date, and stays locked until you delete its `nsAccountLock`";
        report.note(Kind::Check, message, entry.dn());
    }
    if entry.contains(AttrId::PWD_RESET, b"true") {
        report.note(Kind::NotCarried, "the password was reset, but Alder does not force a change", entry.dn());
    }
}
