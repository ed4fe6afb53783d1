//! Values that name entries: finding them from either end, and keeping them right.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use ahash::AHashSet;
use alder_model::matching::Matching;
use alder_model::request::ModifyKind;
use alder_model::{AttrId, Dn, Editor, Entry, LdapError, RawAttribute, Schema, Value};
use alder_storage::{Data, EntryId, StoredEntry};

use crate::{Context, Event};

/// The entries whose attribute names `dn`.
pub fn holders<'a>(data: &'a Data, attribute: AttrId, dn: &Dn) -> Vec<&'a Arc<StoredEntry>> {
    data.holders_of(attribute, &normal_form(attribute, dn, data.schema()))
}

/// Whether the entry's attribute names `dn`.
pub fn names(entry: &Entry, attribute: AttrId, dn: &Dn, schema: &Schema) -> bool {
    entry.contains(attribute, &normal_form(attribute, dn, schema))
}

/// The key of the name in a value. An attribute of text can hold names too, and then they must be parsed.
pub fn key_in<'v>(attribute: AttrId, value: Value<'v>, schema: &Schema) -> Option<Cow<'v, str>> {
    if compares_as_dn(attribute, schema) {
        return value.normal_text().map(Cow::Borrowed);
    }
    Dn::from_value(value.raw, schema).ok().map(|dn| dn.key().to_owned().into())
}

/// The entry that a value names.
pub fn target<'a>(data: &'a Data, attribute: AttrId, value: Value) -> Option<&'a Arc<StoredEntry>> {
    data.find_key(&key_in(attribute, value, data.schema())?)
}

fn normal_form<'d>(attribute: AttrId, dn: &'d Dn, schema: &Schema) -> Cow<'d, [u8]> {
    if compares_as_dn(attribute, schema) {
        return dn.key().as_bytes().into();
    }
    schema.attribute(attribute).equality.normal_form(dn.as_str().as_bytes(), schema).into()
}

fn compares_as_dn(attribute: AttrId, schema: &Schema) -> bool {
    matches!(schema.attribute(attribute).equality, Matching::Dn | Matching::UniqueMember)
}

/// An entry that has lost its name to a rename or a delete.
pub struct Departure<'a> {
    pub old: &'a StoredEntry,
    /// As it is now, since a plugin earlier in the chain may have renamed it again. `None` if it is gone.
    pub now: Option<Arc<StoredEntry>>,
}

impl<'a> Departure<'a> {
    /// All of one operation at once, so that a group of a thousand moved entries is written once.
    pub fn all_in(event: &Event<'a>, data: &Data) -> Vec<Self> {
        let departure = |old: &'a StoredEntry| Self { old, now: data.get(old.id).cloned() };
        match *event {
            Event::Deleted { old } => vec![departure(old)],
            Event::Renamed { old, new, descendants } if old.dn() != new.dn() => {
                [old].into_iter().chain(descendants.iter().map(|(old, _)| &**old)).map(departure).collect()
            }
            _ => Vec::new(),
        }
    }

    pub fn new_dn(&self) -> Option<&Dn> {
        self.now.as_ref().map(|now| now.dn())
    }
}

/// Changes to references, gathered so that each holder is written once.
#[derive(Default)]
pub struct Rewrites(BTreeMap<EntryId, Vec<(AttrId, Dn, Option<Dn>)>>);

impl Rewrites {
    /// Without `new` the value is removed. A new value that is already there is no error.
    pub fn push(&mut self, holder: EntryId, attribute: AttrId, old: &Dn, new: Option<&Dn>) {
        self.0.entry(holder).or_default().push((attribute, old.clone(), new.cloned()));
    }

    pub fn apply(self, write: &mut Context) -> Result<(), LdapError> {
        self.0.into_iter().try_for_each(|(holder, rewrites)| {
            write
                .edit(holder, |editor| {
                    for (attribute, old, new) in rewrites {
                        editor.remove(&attribute.into(), old.as_str().as_bytes());
                        new.into_iter().for_each(|new| _ = editor.add(&attribute.into(), new.as_str().as_bytes()));
                    }
                })
                .map_err(failure_in("an entry that refers to this one"))
        })
    }
}

/// Tells that a write to another entry has failed. It names none: the requester may have no right to know of it.
pub fn failure_in(whom: &'static str) -> impl Fn(LdapError) -> LdapError {
    move |cause| LdapError::new(cause.code, format_args!("cannot update {whom}: {cause}"))
}

/// How the values of an attribute differ from the names that it should hold.
pub struct Correction {
    attribute: AttrId,
    pub missing: Vec<Vec<u8>>,
    pub surplus: Vec<Vec<u8>>,
}

impl Correction {
    /// `None` if the entry has exactly these names.
    pub fn of(entry: &Entry, attribute: AttrId, wanted: &[&Dn], schema: &Schema) -> Option<Self> {
        let mut unseen: AHashSet<_> = wanted.iter().map(|dn| normal_form(attribute, dn, schema)).collect();
        let surplus = entry.values(attribute).filter(|value| !unseen.remove(value.normal));
        let surplus: Vec<_> = surplus.map(|value| value.raw.to_vec()).collect();
        if surplus.is_empty() && unseen.is_empty() {
            return None;
        }
        let missing = wanted.iter().filter(|dn| unseen.contains(&normal_form(attribute, dn, schema)));
        Some(Self { attribute, missing: missing.map(|dn| dn.as_str().into()).collect(), surplus })
    }

    pub fn apply(&self, editor: &mut Editor) {
        self.surplus.iter().for_each(|value| _ = editor.remove(&self.attribute.into(), value));
        self.missing.iter().for_each(|value| _ = editor.add(&self.attribute.into(), value));
    }

    /// For the repair of a [`Finding`](crate::Finding).
    pub fn into_changes(self, schema: &Schema) -> impl Iterator<Item = (ModifyKind, RawAttribute)> {
        let name = schema.attribute(self.attribute).name();
        let changes = [(ModifyKind::Delete, self.surplus), (ModifyKind::Add, self.missing)].into_iter();
        changes
            .filter(|(_, values)| !values.is_empty())
            .map(move |(kind, values)| (kind, RawAttribute::new(name, values)))
    }

    /// For the message of a [`Finding`](crate::Finding).
    pub fn describe(&self, schema: &Schema) -> String {
        let parts = [("lacks", &self.missing), ("should not have", &self.surplus)].into_iter();
        let parts =
            parts.filter(|(_, values)| !values.is_empty()).map(|(verb, values)| format!("{verb} {}", sample(values)));
        format!("`{}` {}", schema.attribute(self.attribute).name(), parts.collect::<Vec<_>>().join(", and "))
    }
}

/// The first of some values, and how many more there are.
pub fn sample(values: &[Vec<u8>]) -> String {
    let first = String::from_utf8_lossy(values.first().map_or(&[][..], Vec::as_slice));
    match values.len() {
        0 | 1 => format!("{first:?}"),
        count => format!("{first:?} and {} more", count - 1),
    }
}
