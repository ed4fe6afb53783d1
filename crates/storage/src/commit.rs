//! The record of one commit: the only unit of change. Replaying it needs no plugin, no access check and no clock.
//!
//! Its encoding is a version byte and then these types in postcard's format, so their fields and variants can never
//! be reordered. To change one, add a version.

use serde::{Deserialize, Serialize, Serializer};

const VERSION: u8 = 1;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Commit {
    /// Counts from 1, without gaps.
    pub number: u64,
    pub origin: Origin,
    pub changes: Vec<Change>,
}

/// Who asked, and when.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Origin {
    /// Microseconds since 1970.
    pub time: i64,
    /// The bound DN; empty for anonymous.
    pub requester: String,
    /// The identity whose rights were used, if it was another.
    pub proxied: Option<String>,
    /// The client's address, or what the server itself was doing.
    pub source: String,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Change {
    pub entry: u64,
    pub uuid: String,
    /// The name before the change, or that of a new entry.
    pub dn: String,
    pub kind: ChangeKind,
    /// An add brings every value, and a delete takes every value.
    pub attributes: Vec<AttributeChange>,
    /// `None` for what the requester asked for.
    pub cause: Option<Cause>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum ChangeKind {
    Add {
        parent: Option<u64>,
    },
    Modify,
    /// The entry's descendants move along.
    Rename {
        new_dn: String,
        new_parent: Option<u64>,
    },
    Delete,
}

/// `removed` goes first, then `added` is appended.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct AttributeChange {
    pub name: String,
    #[serde(serialize_with = "as_byte_strings")]
    pub removed: Vec<Vec<u8>>,
    #[serde(serialize_with = "as_byte_strings")]
    pub added: Vec<Vec<u8>>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cause {
    pub plugin: String,
    /// The DN of the definition or rule that the plugin followed.
    pub rule: Option<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum CommitFormatError {
    #[error("the commit record has version {0}, which is newer than this program")]
    Version(u8),
    #[error("the commit record is malformed: {0}")]
    Malformed(#[from] postcard::Error),
}

impl Commit {
    pub fn encode(&self) -> Result<Vec<u8>, CommitFormatError> {
        Ok(postcard::to_extend(&(VERSION, self), Vec::with_capacity(1024))?)
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, CommitFormatError> {
        match postcard::take_from_bytes(bytes)? {
            (VERSION, rest) => Ok(postcard::from_bytes(rest)?),
            (version, _) => Err(CommitFormatError::Version(version)),
        }
    }
}

/// In postcard these are the same bytes as a list of lists, but copied whole instead of one by one.
fn as_byte_strings<S: Serializer>(values: &[Vec<u8>], serializer: S) -> Result<S::Ok, S::Error> {
    struct Bytes<'a>(&'a [u8]);

    impl Serialize for Bytes<'_> {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.serialize_bytes(self.0)
        }
    }

    serializer.collect_seq(values.iter().map(|value| Bytes(value)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Logs of earlier releases hold these bytes.
    #[test]
    fn the_format_stays_as_it_is() {
        let change = Change {
            entry: 7,
            uuid: "u".into(),
            dn: "o=a".into(),
            kind: ChangeKind::Rename { new_dn: "o=b".into(), new_parent: Some(4) },
            attributes: vec![AttributeChange {
                name: "o".into(),
                removed: vec![b"a".into()],
                added: vec![b"b".into()],
            }],
            cause: Some(Cause { plugin: "p".into(), rule: None }),
        };
        let origin = Origin { time: 3, requester: "r".into(), proxied: None, source: "s".into() };
        let commit = Commit { number: 9, origin, changes: vec![change] };
        let bytes = b"\x01\x09\x06\x01r\x00\x01s\x01\x07\x01u\x03o=a\x02\x03o=b\x01\x04\x01\x01o\x01\x01a\x01\x01b\x01\x01p\x00";
        assert_eq!(commit.encode().unwrap(), bytes);
        assert_eq!(Commit::decode(bytes).unwrap(), commit);
        assert!(matches!(Commit::decode(b"\x02"), Err(CommitFormatError::Version(2))));
    }
}
