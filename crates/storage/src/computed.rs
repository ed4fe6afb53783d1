use alder_model::AttrId;
use alder_model::filter::{Item, Test};
use alder_model::matching::Matching;
use roaring::RoaringBitmap;

use crate::{StoredEntry, View, VirtualAttribute};

/// The operational attributes that follow from where an entry stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TreeFact {
    EntryDn,
    NumSubordinates,
    HasSubordinates,
    SubschemaSubentry,
}

impl TreeFact {
    pub const ALL: [Self; 4] = [Self::EntryDn, Self::NumSubordinates, Self::HasSubordinates, Self::SubschemaSubentry];
}

impl VirtualAttribute for TreeFact {
    fn attribute(&self) -> AttrId {
        match self {
            Self::EntryDn => AttrId::ENTRY_DN,
            Self::NumSubordinates => AttrId::NUM_SUBORDINATES,
            Self::HasSubordinates => AttrId::HAS_SUBORDINATES,
            Self::SubschemaSubentry => AttrId::SUBSCHEMA_SUBENTRY,
        }
    }

    fn values(&self, entry: &StoredEntry, view: View) -> Option<Vec<Vec<u8>>> {
        let value = match self {
            Self::SubschemaSubentry => "cn=schema".to_owned(),
            _ if entry.dn().is_root() => return None,
            Self::EntryDn => entry.dn().to_string(),
            Self::NumSubordinates => view.child_count(entry.dn()).to_string(),
            Self::HasSubordinates => if view.child_count(entry.dn()) > 0 { "TRUE" } else { "FALSE" }.to_owned(),
        };
        Some(vec![value.into_bytes()])
    }

    fn candidates(&self, item: &Item, view: View) -> Option<RoaringBitmap> {
        let (Self::EntryDn, Test::Equal(key), Matching::Dn) = (self, &item.test, item.matching) else { return None };
        let named = str::from_utf8(key).ok().and_then(|key| view.find_key(key));
        Some(named.iter().map(|entry| entry.id.0).collect())
    }
}
