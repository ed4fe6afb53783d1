//! Pre-read and post-read (RFC 4527).

use alder_model::control::ReadEntries;
use alder_model::{LdapError, RawAttribute, RawEntry};

use super::{Control, list_of};
use crate::ber::{OCTET_STRING, Reader, SEQUENCE, SET, Writer};
use crate::{MAX_REQUESTED_ATTRIBUTES, oid, tag};

pub fn attributes_to_read(control: &Control) -> Result<Vec<String>, LdapError> {
    attribute_list(control.sequence("the value of the pre-read or post-read control")?)
}

pub fn read_responses(ReadEntries { before, after }: &ReadEntries) -> impl Iterator<Item = Control> {
    let entries = [(oid::PRE_READ, before), (oid::POST_READ, after)];
    entries.into_iter().filter_map(|(oid, entry)| entry.as_ref().map(|entry| read_response(oid, entry)))
}

fn read_response(oid: &str, entry: &RawEntry) -> Control {
    let mut value = Vec::new();
    Writer::new(&mut value).nested(tag::SEARCH_ENTRY, |fields| {
        fields.string(OCTET_STRING, &entry.dn);
        fields.nested(SEQUENCE, |list| write_attributes(list, &entry.attributes));
    });
    Control { oid: oid.to_owned(), critical: false, value: Some(value) }
}

pub(super) fn attribute_list(list: Reader<'_>) -> Result<Vec<String>, LdapError> {
    list_of(list, MAX_REQUESTED_ATTRIBUTES, "attributes", |list| {
        Ok(list.string(OCTET_STRING, "the name of an attribute")?.to_owned())
    })
}

pub(super) fn write_attributes(list: &mut Writer<'_>, attributes: &[RawAttribute]) {
    for RawAttribute { name, values } in attributes {
        list.nested(SEQUENCE, |attribute| {
            attribute.string(OCTET_STRING, name);
            attribute.nested(SET, |set| values.iter().for_each(|value| set.bytes(OCTET_STRING, value)));
        });
    }
}
