//! Entries as readers see them: what is stored, and what is computed when it is read.

use std::borrow::Cow;
use std::fmt::Debug;
use std::ops::Deref;
use std::sync::Arc;

use alder_model::filter::Item;
use alder_model::{AttrId, Attribute, Dn, Entry};
use roaring::RoaringBitmap;
use smallvec::SmallVec;

use crate::computed::TreeFact;
use crate::{Data, IndexKinds, StoredEntry};

/// An attribute whose values are computed.
pub trait VirtualAttribute: Debug + Send + Sync {
    fn attribute(&self) -> AttrId;

    /// The values that readers see in place of any stored ones. `None` leaves the stored ones.
    fn values(&self, entry: &StoredEntry, view: View) -> Option<Vec<Vec<u8>>>;

    /// The same values, with how a search result treats them.
    fn shown(&self, entry: &StoredEntry, view: View) -> Option<(Vec<Vec<u8>>, Nature)> {
        self.values(entry, view).map(|values| (values, Nature::Real))
    }

    /// At least the entries whose computed values pass the item. `None` if any entry may.
    fn candidates(&self, _item: &Item, _view: View) -> Option<RoaringBitmap> {
        None
    }

    /// The indexes that would narrow down the candidates, and do not exist.
    fn missing_indexes(&self, _item: &Item, _view: View) -> Vec<(AttrId, IndexKinds)> {
        Vec::new()
    }

    /// The definitions by which the entry has the value with this normal form, each leading to the next.
    fn derivation(&self, _entry: &StoredEntry, _normal: &[u8], _view: View) -> Option<Vec<Dn>> {
        None
    }
}

/// What an entry's attribute is to a client.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Nature {
    /// Stored, or a fact such as `entryDN` that could as well be.
    Real,
    /// Given to the entry by a rule.
    Virtual,
    /// As `Virtual`, and selected by `+` instead of `*` whatever the schema says.
    VirtualOperational,
}

/// An entry for a search result.
#[derive(Debug)]
pub struct Shown<'e> {
    pub entry: Cow<'e, Entry>,
    natures: SmallVec<[(AttrId, Nature); 4]>,
}

impl Shown<'_> {
    pub fn nature_of(&self, attribute: Attribute) -> Nature {
        let computed = self.natures.iter().find(|(id, _)| *id == attribute.id() && attribute.description().is_plain());
        computed.map_or(Nature::Real, |(_, nature)| *nature)
    }
}

#[derive(Debug, Clone)]
pub struct Virtuals(Arc<[(AttrId, Arc<dyn VirtualAttribute>)]>);

impl Virtuals {
    /// Those that every entry has, such as `entryDN`, and these.
    pub fn new(more: impl IntoIterator<Item = Arc<dyn VirtualAttribute>>) -> Self {
        let own = TreeFact::ALL.map(|fact| Arc::new(fact) as Arc<dyn VirtualAttribute>);
        Self(own.into_iter().chain(more).map(|provider| (provider.attribute(), provider)).collect())
    }
}

#[derive(Debug, Clone, Copy)]
pub struct View<'a> {
    pub data: &'a Data,
    virtuals: &'a Virtuals,
    left_out: Option<AttrId>,
}

/// The virtual attributes that one use needs. Choosing them once keeps the others from costing anything.
#[derive(Debug, Clone, Default)]
pub struct Wanted(SmallVec<[usize; 4]>);

impl Wanted {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<'a> View<'a> {
    pub fn new(data: &'a Data, virtuals: &'a Virtuals) -> Self {
        Self { data, virtuals, left_out: None }
    }

    /// A view that does not compute this attribute. Its provider reads through one, so that it never calls itself.
    #[must_use]
    pub fn without(self, id: AttrId) -> Self {
        Self { left_out: Some(id), ..self }
    }

    pub fn wanted(self, mut is_needed: impl FnMut(AttrId) -> bool) -> Wanted {
        Wanted(self.virtuals.0.iter().enumerate().filter(|(_, (id, _))| is_needed(*id)).map(|(at, _)| at).collect())
    }

    /// The entry with the wanted attributes computed. `wanted` must come from a view with the same [`Virtuals`].
    pub fn resolve<'e>(self, entry: &'e StoredEntry, wanted: &Wanted) -> Cow<'e, Entry> {
        self.show(entry, wanted, true).entry
    }

    /// As [`Self::resolve`]. Without `with_virtual`, the entry keeps the stored values that rules would override.
    pub fn show<'e>(self, entry: &'e StoredEntry, wanted: &Wanted, with_virtual: bool) -> Shown<'e> {
        let (mut editor, mut natures) = (None, SmallVec::new());
        for (id, provider) in wanted.0.iter().filter_map(|position| self.virtuals.0.get(*position)) {
            if self.left_out != Some(*id)
                && let Some((values, nature)) = provider.shown(entry, self)
                && (with_virtual || nature == Nature::Real)
            {
                editor.get_or_insert_with(|| entry.edit(self.data.schema())).replace(&(*id).into(), &values);
                natures.extend((nature != Nature::Real).then_some((*id, nature)));
            }
        }
        Shown { entry: editor.map_or(Cow::Borrowed(&**entry), |editor| Cow::Owned(editor.finish())), natures }
    }

    /// The values that take the place of one attribute's stored ones, if any do.
    pub fn computed(self, entry: &StoredEntry, id: AttrId) -> Option<Vec<Vec<u8>>> {
        if self.left_out == Some(id) {
            return Some(Vec::new());
        }
        self.providers_of(id).find_map(|provider| provider.values(entry, self))
    }

    /// See [`VirtualAttribute::derivation`]. `None` if no provider tells.
    pub fn derivation(self, entry: &StoredEntry, id: AttrId, normal: &[u8]) -> Option<Vec<Dn>> {
        self.providers_of(id).find_map(|provider| provider.derivation(entry, normal, self))
    }

    pub(crate) fn providers_of(self, id: AttrId) -> impl Iterator<Item = &'a dyn VirtualAttribute> {
        let providers =
            self.virtuals.0.iter().filter(move |(provided, _)| *provided == id && self.left_out != Some(id));
        providers.map(|(_, provider)| &**provider)
    }
}

impl Deref for View<'_> {
    type Target = Data;

    fn deref(&self) -> &Data {
        self.data
    }
}
