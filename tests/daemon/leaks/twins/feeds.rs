//! Change feeds. Their UUIDs and cookies differ between any two directories, and are left out.

use alder_protocol::oid;

use super::asker::{Asker, bound, spell, subtree, with_controls};
use super::world::{ALICE, BOB, Twin};
use crate::support::ber::{Element, boolean, enumerated, integer, sequence, string};
use crate::support::request::{control, message};
use crate::support::{Outcome, PEOPLE, Response};

const REFRESH_ONLY: i64 = 1;
const REFRESH_AND_PERSIST: i64 = 3;

fn sync(mode: i64, cookie: Option<&[u8]>) -> Vec<u8> {
    control(oid::SYNC_REQUEST, true, Some(&sequence([enumerated(mode)].into_iter().chain(cookie.map(string)))))
}

fn people() -> Vec<u8> {
    subtree(PEOPLE, "(objectClass=person)", &["*", "+"])
}

/// A line for the message: an entry with its kind of change, the kind of a notice with its count of UUIDs, or a result.
fn heard(response: &Response) -> String {
    let value_of = |holder: &Element| Element::parse(&holder.children().pop().unwrap().content);
    if response.operation.tag == 0x79 {
        let notice = value_of(&response.operation);
        let uuids = (notice.tag == 0xa3).then(|| notice.children().pop().unwrap().children().len());
        return format!("notice {:x} {uuids:?}\n", notice.tag);
    }
    let fields = response.controls.iter().flat_map(|control| value_of(control).children());
    let is_volatile = |field: &Element| field.content.len() == 16 || field.content.starts_with(b"rid=");
    let fields: String = fields.filter(|field| !is_volatile(field)).map(|field| spell(&field)).collect();
    format!("{fields} {}\n", spell(&response.operation))
}

/// A hidden value changes, and a hidden entry comes, moves and goes.
fn change_hidden_things(asker: &mut Asker) {
    let (admin, name) = (&mut asker.admin, asker.twin.pick("one", "other"));
    admin.replace(BOB, "roomNumber", &[&format!("{name} {}", asker.who)]).assert_success();
    admin.replace(BOB, "roomNumber", &[name]).assert_success();
    let classes = ("objectClass", &["residentialPerson"][..]);
    let dn = format!("cn={name},{PEOPLE}");
    admin.add(&dn, &[classes, ("sn", &[name]), ("l", &[name]), ("businessCategory", &["secret"])]).assert_success();
    admin.rename(&dn, "cn=moved", None).assert_success();
    admin.delete(&format!("cn=moved,{PEOPLE}")).assert_success();
}

pub fn content_refreshes(asker: &mut Asker) {
    let first = asker.exchange(&people(), &[sync(REFRESH_ONLY, None)]);
    asker.note("a first refresh", &first.iter().map(heard).collect::<String>());
    let done = first.last().unwrap().result().ctrls.remove(0).1.val.unwrap();
    change_hidden_things(asker);
    let cookie = Element::parse(&done).children().remove(0).content;
    let second = asker.exchange(&people(), &[sync(REFRESH_ONLY, Some(&cookie))]);
    asker.note("a refresh from a cookie", &second.iter().map(heard).collect::<String>());
}

pub fn content_streams(asker: &mut Asker) {
    follow(asker, sync(REFRESH_AND_PERSIST, None));
}

pub fn persistent_searches(asker: &mut Asker) {
    follow(asker, control(oid::PERSISTENT_SEARCH, true, Some(&sequence([integer(15), boolean(false), boolean(true)]))));
}

/// All that is heard between the first message and a change to Alice. Only in one twin does anything else happen.
fn follow(asker: &mut Asker, control: Vec<u8>) {
    // Somebody who sees nothing would wait for ever.
    if asker.who.is_empty() {
        return;
    }
    let mut wire = bound(asker.daemon, asker.who);
    wire.send(&message(1, &with_controls(&people(), &[control])));
    let mut text = heard(&wire.receive().unwrap());
    if asker.twin == Twin::One {
        change_hidden_things(asker);
    }
    asker.admin.replace(ALICE, "description", &["the last change"]).assert_success();
    while !text.contains("the last change") {
        text += &heard(&wire.receive().unwrap());
    }
    asker.admin.replace(ALICE, "description", &["none"]).assert_success();
    asker.admin.replace(BOB, "roomNumber", &[]).assert_success();
    asker.note("changes as they come", &text);
}
