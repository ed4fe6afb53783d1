//! Requests as a client or an LDIF file words them, before any name or value is checked against the schema.

use serde::{Deserialize, Serialize};

use crate::{Dn, Filter};

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RawEntry {
    pub dn: String,
    pub attributes: Vec<RawAttribute>,
}

impl RawEntry {
    /// The values under this exact description, in any case.
    pub fn values<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a [u8]> {
        let named = self.attributes.iter().filter(move |attribute| attribute.name.eq_ignore_ascii_case(name));
        named.flat_map(|attribute| attribute.values.iter().map(Vec::as_slice))
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct RawAttribute {
    /// An attribute description: a name or OID, then any options.
    pub name: String,
    pub values: Vec<Vec<u8>>,
}

impl RawAttribute {
    pub fn new<V: Into<Vec<u8>>>(name: impl Into<String>, values: impl IntoIterator<Item = V>) -> Self {
        Self { name: name.into(), values: values.into_iter().map(Into::into).collect() }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum WriteRequest {
    Add(RawEntry),
    Modify(ModifyRequest),
    Delete { dn: String },
    Rename(RenameRequest),
}

impl WriteRequest {
    pub fn dn(&self) -> &str {
        match self {
            Self::Add(RawEntry { dn, .. })
            | Self::Modify(ModifyRequest { dn, .. })
            | Self::Delete { dn }
            | Self::Rename(RenameRequest { dn, .. }) => dn,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct ModifyRequest {
    pub dn: String,
    pub changes: Vec<Modification>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Modification {
    pub kind: ModifyKind,
    pub attribute: RawAttribute,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum ModifyKind {
    Add,
    Delete,
    Replace,
    Increment,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct RenameRequest {
    pub dn: String,
    pub new_rdn: String,
    pub delete_old_rdn: bool,
    pub new_superior: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SearchRequest {
    pub base: String,
    pub scope: Scope,
    /// Entries; 0 is no limit.
    pub size_limit: u32,
    /// Seconds; 0 is no limit.
    pub time_limit: u32,
    pub types_only: bool,
    pub filter: Filter,
    pub attributes: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Base,
    OneLevel,
    Subtree,
    /// The subtree without its base.
    Children,
}

impl Scope {
    /// Whether `dn` is in this scope of `base`.
    pub fn holds(self, base: &Dn, dn: &Dn) -> bool {
        match self {
            Self::Base => dn == base,
            Self::OneLevel => dn.parent_key() == base.key() && !dn.is_root(),
            Self::Subtree => dn.is_within(base),
            Self::Children => dn.is_within(base) && dn != base,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CompareRequest {
    pub dn: String,
    pub attribute: String,
    pub value: Vec<u8>,
}
