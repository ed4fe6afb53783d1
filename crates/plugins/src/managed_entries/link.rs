//! The two ends of the link between an origin and its managed entry.

use std::sync::Arc;

use alder_model::request::{Modification, ModifyKind};
use alder_model::{AttrId, Dn, Editor, Entry, RawAttribute, Schema};
use alder_storage::{Data, StoredEntry};

#[derive(Debug, Clone, Copy)]
pub struct End {
    pub class: &'static str,
    /// Names the entry at the other end.
    pub attribute: &'static str,
}

pub const ORIGIN: End = End { class: "mepOriginEntry", attribute: "mepManagedEntry" };
pub const MANAGED: End = End { class: "mepManagedEntry", attribute: "mepManagedBy" };

impl End {
    pub fn target(self, entry: &Entry, schema: &Schema) -> Option<Dn> {
        Dn::from_value(entry.values_named(self.attribute, schema).next()?.raw, schema).ok()
    }

    pub fn names(self, entry: &Entry, other: &Dn, schema: &Schema) -> bool {
        entry.values_named(self.attribute, schema).any(|value| value.normal == other.key().as_bytes())
    }

    pub fn attach(self, editor: &mut Editor, other: &Dn) {
        editor.add(&AttrId::OBJECT_CLASS.into(), self.class.as_bytes());
        if let Ok(attribute) = editor.schema().describe(self.attribute) {
            editor.replace(&attribute, &[other.as_str()]);
        }
    }

    pub fn detach(self, editor: &mut Editor) {
        editor.remove(&AttrId::OBJECT_CLASS.into(), self.class.as_bytes());
        if let Ok(attribute) = editor.schema().describe(self.attribute) {
            editor.clear(&attribute);
        }
    }
}

/// The origin's managed entry, if both ends agree. Whoever can write one end must gain nothing by pointing it at a
/// stranger's entry.
pub fn managed_entry_of<'a>(origin: &Entry, data: &'a Data) -> Option<&'a Arc<StoredEntry>> {
    let managed = data.find(&ORIGIN.target(origin, data.schema())?)?;
    is_managed_by(managed, origin.dn(), data.schema()).then_some(managed)
}

/// The changes after which a managed entry may be deleted. None for any other entry.
pub fn unlinking(entry: &Entry, schema: &Schema) -> Vec<Modification> {
    if !entry.has_class(MANAGED.class) {
        return Vec::new();
    }
    let link = RawAttribute::new(MANAGED.attribute, entry.values_named(MANAGED.attribute, schema).map(|it| it.raw));
    let both = [link, RawAttribute::new("objectClass", [MANAGED.class])].into_iter();
    both.filter(|it| !it.values.is_empty())
        .map(|attribute| Modification { kind: ModifyKind::Delete, attribute })
        .collect()
}

pub fn is_managed_by(managed: &Entry, origin: &Dn, schema: &Schema) -> bool {
    managed.has_class(MANAGED.class) && MANAGED.names(managed, origin, schema)
}
