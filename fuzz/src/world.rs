//! A small directory in memory, on which whatever parses is then put to work.

use std::sync::{Arc, LazyLock};

use alder_model::ldif::Reader;
use alder_model::request::WriteRequest;
use alder_model::{Dn, Editor, Entry, LdapError, RawEntry, Schema};
use alder_storage::{Applied, Data, IndexKinds, Transaction};

pub static SCHEMA: LazyLock<Arc<Schema>> = LazyLock::new(|| Arc::new(Schema::new(Default::default()).unwrap()));

/// With indexes of every kind.
pub static DATA: LazyLock<Data> = LazyLock::new(|| {
    let mut data = with(&Data::empty(Arc::clone(&SCHEMA)), include_str!("../seeds/world.ldif"));
    let indexed = ["cn", "sn", "uid", "uidNumber", "telephoneNumber", "manager", "createTimestamp", "aci", "memberURL"];
    let kinds = IndexKinds::EQUALITY | IndexKinds::ORDERING | IndexKinds::SUBSTRINGS;
    data.set_indexes(indexed.map(|name| (SCHEMA.find_attribute(name).unwrap().id, kinds)));
    data
});

pub fn dn(text: &str) -> Dn {
    Dn::parse(text, &SCHEMA).unwrap()
}

pub fn entries_in(ldif: &str) -> impl Iterator<Item = RawEntry> {
    Reader::new(ldif.as_bytes()).filter_map(|record| match record.unwrap().request {
        WriteRequest::Add(entry) => Some(entry),
        _ => None,
    })
}

pub fn entry(raw: &RawEntry) -> Entry {
    let mut editor = Editor::new(dn(&raw.dn), &SCHEMA);
    for attribute in &raw.attributes {
        editor.replace(&SCHEMA.describe(&attribute.name).unwrap(), &attribute.values);
    }
    editor.add_superclasses();
    editor.finish()
}

pub fn add(transaction: &mut Transaction, entry: Entry) -> Result<Applied, LdapError> {
    let parent = entry.dn().parent();
    let parent = transaction.data().find(&parent).filter(|_| !parent.is_root()).map(|parent| parent.id);
    transaction.add(entry, parent)
}

pub fn with(data: &Data, ldif: &str) -> Data {
    let mut transaction = Transaction::new(data.clone());
    entries_in(ldif).for_each(|raw| _ = add(&mut transaction, entry(&raw)).unwrap());
    transaction.commit(Default::default()).0
}

/// Makes these the values of one attribute.
pub fn replace(transaction: &mut Transaction, name: &str, attribute: &str, values: &[impl AsRef<[u8]>]) {
    let old = Arc::clone(transaction.data().find(&dn(name)).unwrap());
    let mut editor = old.edit(&SCHEMA);
    editor.replace(&SCHEMA.describe(attribute).unwrap(), values);
    transaction.modify(old.id, editor.finish()).unwrap();
}
