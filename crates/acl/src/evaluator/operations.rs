//! The questions that each LDAP operation asks.

use alder_model::request::{Modification, ModifyKind};
use alder_model::{AttrId, Attribute, Description, Dn, RawAttribute};
use alder_storage::StoredEntry;

use super::decision::{Grant, Standing};
use super::{About, EntryAccess, Evaluator, ValueChange, Written};
use crate::Right;
use crate::syntax::Side;

/// The settings that say what a modify DN needs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RenameRules {
    /// `nsslapd-moddn-aci`. Without it, `add` takes the place of `moddn`.
    pub uses_moddn: bool,
    /// `alderRenameInPlace: write-only`.
    pub in_place_needs_only_write: bool,
    /// `alderMoveNeedsWrite`.
    pub move_needs_write: bool,
}

impl Default for RenameRules {
    fn default() -> Self {
        Self { uses_moddn: true, in_place_needs_only_write: false, move_needs_write: false }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Rename<'r> {
    pub entry: &'r StoredEntry,
    /// The new superior, or the present one for a rename in place.
    pub destination: &'r StoredEntry,
    pub new_rdn: &'r Dn,
    pub delete_old_rdn: bool,
}

impl Evaluator<'_> {
    pub fn may_rename(&self, rename: Rename, rules: RenameRules) -> bool {
        let Rename { entry, destination, new_rdn, delete_old_rdn } = rename;
        let (source, is_in_place) = (self.on(entry), destination.dn().key() == entry.dn().parent_key());
        if !(is_in_place && rules.in_place_needs_only_write) {
            let right = if rules.uses_moddn { Right::ModDn } else { Right::Add };
            match self.on(destination).grant(right, About::MoveOf(entry.dn())) {
                Grant::None => return false,
                Grant::Named if !is_in_place && !rules.move_needs_write && keeps_rdn(entry.dn(), new_rdn) => {
                    return !matches!(source.standing, Standing::NoProxyRight);
                }
                // Otherwise `all` on one subtree would be a way to pull in, and so take over, any entry.
                Grant::Named | Grant::ThroughAll => {}
            }
        }
        source.may_write_rdn(Side::Add, new_rdn) && (!delete_old_rdn || source.may_write_rdn(Side::Delete, entry.dn()))
    }
}

/// A value that is spelled differently is a change, because the entry takes the new spelling.
fn keeps_rdn(old: &Dn, new_rdn: &Dn) -> bool {
    let spellings = |dn: &Dn| {
        let mut values: Vec<_> = dn.rdn_values().into_iter().map(|part| part.values).collect();
        values.sort_unstable();
        values
    };
    old.rdn() == *new_rdn && spellings(old) == spellings(new_rdn)
}

impl EntryAccess<'_, '_> {
    /// Whether a search may return it: only with `read` on some user attribute that it has.
    pub fn is_visible(&self) -> bool {
        let schema = self.evaluator.view.schema();
        let mut attributes = self.target.entry().attributes_where(|id| !schema.attribute(id).is_operational());
        matches!(self.standing, Standing::Root) || attributes.any(|attribute| self.may_read(&attribute.description()))
    }

    #[inline]
    pub fn may_read(&self, attribute: &Description) -> bool {
        self.may(Right::Read, About::Attribute(attribute))
    }

    #[inline]
    pub fn may_search(&self, attribute: &Description) -> bool {
        self.may(Right::Search, About::Attribute(attribute))
    }

    pub fn may_compare(&self, attribute: &Description) -> bool {
        self.may(Right::Compare, About::Attribute(attribute))
    }

    /// `targetattr` does not limit the attributes of a new entry, but for its password.
    pub fn may_add(&self) -> bool {
        let mut passwords = self.target.entry().attributes_where(|id| id == AttrId::USER_PASSWORD);
        self.may(Right::Add, About::Entry)
            && passwords.all(|password| self.may(Right::Add, About::Attribute(&password.description())))
    }

    pub fn may_delete(&self) -> bool {
        self.may(Right::Delete, About::Entry)
    }

    /// Whether an operation that needs `right` may learn that an entry below this one is missing.
    pub fn may_learn_of_absence(&self, right: Right) -> bool {
        self.may(right, About::Unlisted)
    }

    /// Every change is judged on the entry as it is now. Even no change needs some right, as it leaves its author's name.
    pub fn may_modify(&self, changes: &[Modification]) -> bool {
        match changes {
            [] => self.may(Right::Write, About::Unlisted),
            _ => changes.iter().all(|change| self.may_change(change)),
        }
    }

    fn may_change(&self, Modification { kind, attribute: RawAttribute { name, values } }: &Modification) -> bool {
        let Ok(attribute) = self.evaluator.view.schema().describe(name) else {
            return self.may(Right::Write, About::Unlisted);
        };
        let present = self.target.entry().attribute(&attribute);
        let may_write_given = |side| self.may_write_values(&attribute, side, false, values.iter().map(Vec::as_slice));
        let may_clear = || {
            let values = present.into_iter().flat_map(Attribute::values);
            self.may_write_values(&attribute, Side::Delete, false, values.map(|value| value.raw))
        };
        match kind {
            _ if values.is_empty() && (present.is_none() || *kind == ModifyKind::Add) => {
                self.may(Right::Write, About::Attribute(&attribute))
            }
            ModifyKind::Add => may_write_given(Side::Add),
            ModifyKind::Delete if values.is_empty() => may_clear(),
            ModifyKind::Delete => may_write_given(Side::Delete),
            ModifyKind::Replace => may_clear() && may_write_given(Side::Add),
            ModifyKind::Increment => {
                let sum =
                    ValueChange { attribute: &attribute, side: Side::Add, value: Written::Unknown, is_naming: false };
                may_clear() && self.may(Right::Write, About::Change(&sum))
            }
        }
    }

    pub(super) fn may_write_rdn(&self, side: Side, name: &Dn) -> bool {
        name.rdn_values().iter().all(|RawAttribute { name, values }| {
            match self.evaluator.view.schema().describe(name) {
                Ok(attribute) => self.may_write_values(&attribute, side, true, values.iter().map(Vec::as_slice)),
                Err(_) => self.may(Right::Write, About::Unlisted),
            }
        })
    }

    pub(super) fn may_write_values<'v>(
        &self,
        attribute: &Description,
        side: Side,
        is_naming: bool,
        values: impl IntoIterator<Item = &'v [u8]>,
    ) -> bool {
        let do_values_matter = self.filters_values(side, attribute);
        for value in values {
            let change = ValueChange { attribute, side, value: Written::Value(value), is_naming };
            match self.may(Right::Write, About::Change(&change)) {
                true if !do_values_matter => return true,
                true => {}
                false if self.is_own_dn(attribute, value) && self.may(Right::SelfWrite, About::Change(&change)) => {}
                false => return false,
            }
        }
        true
    }

    fn is_own_dn(&self, attribute: &Description, value: &[u8]) -> bool {
        let schema = self.evaluator.view.schema();
        schema.attribute(attribute.id).holds_dns()
            && self.evaluator.dn().is_some_and(|own| Dn::from_value(value, schema).is_ok_and(|named| named == *own))
    }
}
