//! One's own SSH keys.

use alder_model::RawAttribute;
use alder_model::request::{Modification, ModifyKind, ModifyRequest, WriteRequest};
use askama::Template;

use super::Heading;
use super::public_key::{PublicKey, is_private, tidy};
use crate::digest::digest;
use crate::field::{Fault, Field};
use crate::form::Form;
use crate::pages::editor;
use crate::reply::{Notice, Outcome, Reply};
use crate::rights::Opened;
use crate::visit::Visit;

/// Each with the class that allows it.
const ATTRIBUTES: [(&str, &str); 3] =
    [("sshPublicKey", "ldapPublicKey"), ("ipaSshPubKey", "ipaSshUser"), ("nsSshPublicKey", "nsAccount")];

#[derive(Template)]
#[template(path = "account/keys.html")]
struct KeysPage<'a> {
    visit: &'a Visit<'a>,
    heading: Heading,
    notice: Option<Notice>,
    keys: Vec<Key<'a>>,
    addition: Option<Field>,
}

struct Key<'a> {
    attribute: &'static str,
    value: &'a [u8],
    parsed: Option<PublicKey<'a>>,
    id: String,
    is_removable: bool,
}

pub fn show(visit: &Visit) -> Outcome {
    page(visit, &editor::open(visit, &visit.own_dn())?, None)
}

pub fn submit(visit: &Visit) -> Outcome {
    let entry = editor::open(visit, &visit.own_dn())?;
    let (changes, field, done) = match visit.form.get("remove") {
        "" => (addition(&entry, visit.form.get("key")), "key", "the key is added"),
        id => (removal(&entry, id), "", "the key is removed"),
    };
    let write = |changes| {
        let request = WriteRequest::Modify(ModifyRequest { dn: entry.dn().to_string(), changes });
        visit.write(request).map_err(|refusal| Fault::new(field, refusal))
    };
    match changes.map_err(|cause| Fault::new(field, cause)).and_then(write) {
        Ok(warnings) => Reply::done("/account/keys", done, warnings),
        Err(fault) => page(visit, &entry, Some(&fault)),
    }
}

fn addition(entry: &Opened, text: &str) -> Result<Vec<Modification>, &'static str> {
    let fingerprint = PublicKey::parse(text)?.fingerprint;
    if keys(entry).iter().filter_map(|key| key.parsed.as_ref()).any(|key| key.fingerprint == fingerprint) {
        return Err("you have this key already");
    }
    let (attribute, class) = home_of_keys(entry);
    let class = (!entry.seen.has_class(class)).then(|| RawAttribute::new("objectClass", [class]));
    let added = class.into_iter().chain([RawAttribute::new(attribute, [tidy(text)])]);
    Ok(added.map(|attribute| Modification { kind: ModifyKind::Add, attribute }).collect())
}

fn removal(entry: &Opened, id: &str) -> Result<Vec<Modification>, &'static str> {
    let key = keys(entry).into_iter().find(|key| key.id == id).ok_or("that key is gone already")?;
    Ok(vec![Modification { kind: ModifyKind::Delete, attribute: RawAttribute::new(key.attribute, [key.value]) }])
}

/// The first attribute that the entry's classes allow and its owner may write.
fn home_of_keys(entry: &Opened) -> (&'static str, &'static str) {
    let is_usable = |(attribute, class): &(&str, &str)| entry.seen.has_class(class) && entry.may_write(attribute);
    ATTRIBUTES.into_iter().find(is_usable).unwrap_or(ATTRIBUTES[0])
}

fn keys<'a>(entry: &'a Opened) -> Vec<Key<'a>> {
    let of = |(attribute, _): (&'static str, &str)| {
        entry.seen.attribute(attribute).into_iter().flat_map(|seen| &seen.values).map(move |value| Key {
            attribute,
            value,
            parsed: str::from_utf8(value).ok().and_then(|text| PublicKey::parse(text).ok()),
            id: digest([attribute.as_bytes(), value]),
            is_removable: entry.may_write(attribute),
        })
    };
    ATTRIBUTES.into_iter().flat_map(of).collect()
}

fn page(visit: &Visit, entry: &Opened, fault: Option<&Fault>) -> Outcome {
    let empty = Form::default();
    let field = Field::lines(if is_private(visit.form.get("key")) { &empty } else { &visit.form }, "key", "Public key");
    let field = field.hint("the one line of a file such as `~/.ssh/id_ed25519.pub`").required().checked(fault);
    let addition = entry.may_write(home_of_keys(entry).0).then_some(field);
    let page = KeysPage {
        visit,
        heading: Heading::new(visit, "SSH keys"),
        notice: Notice::beside(addition.as_ref(), fault),
        keys: keys(entry),
        addition,
    };
    Reply::form("My SSH keys", &page, fault.is_some())
}

impl Key<'_> {
    /// For one in a form that is not understood.
    fn excerpt(&self) -> String {
        crate::words::shortened(&String::from_utf8_lossy(self.value), 80)
    }
}
