//! Effective rights, in the letters of 389 DS.

use std::fmt::{self, Display, Formatter};

use alder_model::Description;

use super::{About, EntryAccess, RenameRules, ValueChange, Written};
use crate::Right;
use crate::syntax::Side;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct EntryRights {
    pub view: bool,
    pub add: bool,
    pub delete: bool,
    /// `moddn` with the entry as the destination; or, where `moddn` is not used, `write` on its naming attribute.
    pub rename: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct AttributeRights {
    pub read: bool,
    pub search: bool,
    pub compare: bool,
    pub add_values: bool,
    pub remove_values: bool,
    pub add_own_dn: bool,
    pub remove_own_dn: bool,
}

impl EntryAccess<'_, '_> {
    pub fn entry_rights(&self, rules: RenameRules) -> EntryRights {
        let may = |right| self.may(right, About::Entry);
        let rename = if rules.uses_moddn { may(Right::ModDn) } else { self.may_write_rdn(Side::Add, self.target.dn()) };
        EntryRights { view: may(Right::Read), add: may(Right::Add), delete: may(Right::Delete), rename }
    }

    pub fn attribute_rights(&self, attribute: &Description) -> AttributeRights {
        let may_write = |side| {
            self.may(
                Right::Write,
                About::Change(&ValueChange { attribute, side, value: Written::Arbitrary, is_naming: false }),
            )
        };
        let may_write_own_dn = |side| {
            self.evaluator
                .dn()
                .is_some_and(|own| self.may_write_values(attribute, side, false, [own.as_str().as_bytes()]))
        };
        AttributeRights {
            read: self.may_read(attribute),
            search: self.may_search(attribute),
            compare: self.may_compare(attribute),
            add_values: may_write(Side::Add),
            remove_values: may_write(Side::Delete),
            add_own_dn: may_write_own_dn(Side::Add),
            remove_own_dn: may_write_own_dn(Side::Delete),
        }
    }
}

impl EntryRights {
    /// What is left of them in a read-only backend.
    #[must_use]
    pub fn without_writing(self) -> Self {
        Self { view: self.view, ..Self::default() }
    }
}

impl AttributeRights {
    /// What is left of them in a read-only backend.
    #[must_use]
    pub fn without_writing(self) -> Self {
        Self { read: self.read, search: self.search, compare: self.compare, ..Self::default() }
    }
}

impl Display for EntryRights {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write_letters(f, "vadn", &[self.view, self.add, self.delete, self.rename])
    }
}

impl Display for AttributeRights {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { read, search, compare, add_values, remove_values, add_own_dn, remove_own_dn } = *self;
        match add_values || remove_values {
            true => write_letters(f, "rscwo", &[read, search, compare, add_values, remove_values]),
            false => write_letters(f, "rscWO", &[read, search, compare, add_own_dn, remove_own_dn]),
        }
    }
}

fn write_letters(f: &mut Formatter<'_>, letters: &str, held: &[bool]) -> fmt::Result {
    let letters: String =
        letters.chars().zip(held).filter(|(_, is_held)| **is_held).map(|(letter, _)| letter).collect();
    f.pad(if letters.is_empty() { "none" } else { &letters })
}
