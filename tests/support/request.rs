//! The requests of RFC 4511, as bytes. Nothing is checked, so a part may be as wrong as a test likes.

use ldap3::asn1::{ASNTag, StructureTag, write};

use super::ber::{SET, boolean, constructed, element, enumerated, integer, number, sequence, string};

pub const BIND: u8 = 0x60;
pub const MODIFY: u8 = 0x66;
pub const RENAME: u8 = 0x6c;
pub const CONTROLS: u8 = 0xa0;

/// The envelope. `request` is an operation, and may go on with its [`controls`].
pub fn message(id: i64, request: &[u8]) -> Vec<u8> {
    sequence([integer(id), request.to_vec()])
}

pub fn bind(dn: &str, password: impl AsRef<[u8]>) -> Vec<u8> {
    constructed(BIND, [integer(3), string(dn), element(0x80, password)])
}

pub fn add(dn: impl AsRef<[u8]>, attributes: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    constructed(0x68, [string(dn), sequence(attributes)])
}

pub fn attribute(name: &str, values: &[impl AsRef<[u8]>]) -> Vec<u8> {
    sequence([string(name), constructed(SET, values.iter().map(string))])
}

pub fn modify(dn: impl AsRef<[u8]>, changes: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    constructed(MODIFY, [string(dn), sequence(changes)])
}

/// The kinds of change in a modify, by their numbers on the wire.
pub const CHANGES: [&str; 4] = ["add", "delete", "replace", "increment"];

pub fn change(kind: &str, attribute: Vec<u8>) -> Vec<u8> {
    sequence([enumerated(CHANGES.iter().position(|&known| known == kind).unwrap() as i64), attribute])
}

pub fn delete(dn: impl AsRef<[u8]>) -> Vec<u8> {
    element(0x4a, dn)
}

pub fn rename(dn: impl AsRef<[u8]>, new_rdn: impl AsRef<[u8]>, new_superior: Option<&[u8]>) -> Vec<u8> {
    let new_superior = new_superior.map(|dn| element(0x80, dn));
    constructed(RENAME, [string(dn), string(new_rdn), boolean(true)].into_iter().chain(new_superior))
}

pub fn compare(dn: impl AsRef<[u8]>, attribute: &str, value: &str) -> Vec<u8> {
    constructed(0x6e, [string(dn), sequence([string(attribute), string(value)])])
}

pub fn abandon(id: i64) -> Vec<u8> {
    number(0x50, id)
}

pub fn extended(oid: &str, value: Option<&[u8]>) -> Vec<u8> {
    constructed(0x77, [element(0x80, oid)].into_iter().chain(value.map(|value| element(0x81, value))))
}

pub fn who_am_i() -> Vec<u8> {
    extended("1.3.6.1.4.1.4203.1.11.3", None)
}

pub fn controls(controls: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    constructed(CONTROLS, controls)
}

pub fn control(oid: &str, critical: bool, value: Option<&[u8]>) -> Vec<u8> {
    sequence([string(oid)].into_iter().chain(critical.then(|| boolean(true))).chain(value.map(string)))
}

/// Encodes a filter that is written as in RFC 4515.
pub fn filter(text: &str) -> Vec<u8> {
    encode(ldap3::parse_filter(text).unwrap_or_else(|()| panic!("`{text}` is no filter")).into_structure())
}

pub fn encode(tree: StructureTag) -> Vec<u8> {
    let mut bytes = Default::default();
    write::encode_into(&mut bytes, tree).unwrap();
    bytes.to_vec()
}

pub struct Search {
    pub base: Vec<u8>,
    pub scope: i64,
    pub size_limit: i64,
    pub time_limit: i64,
    pub filter: Vec<u8>,
    pub attributes: &'static [&'static str],
}

impl Search {
    /// For the whole subtree, with its user attributes.
    pub fn below(base: impl AsRef<[u8]>) -> Self {
        let (base, filter) = (base.as_ref().to_vec(), filter("(objectClass=*)"));
        Self { base, scope: 2, size_limit: 0, time_limit: 0, filter, attributes: &[] }
    }

    pub fn encode(self) -> Vec<u8> {
        let place = [string(self.base), enumerated(self.scope), enumerated(0)];
        let limits = [integer(self.size_limit), integer(self.time_limit), boolean(false)];
        constructed(0x63, [place.concat(), limits.concat(), self.filter, sequence(self.attributes.iter().map(string))])
    }
}
